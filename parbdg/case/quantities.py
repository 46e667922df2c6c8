"""The value of a key that holds one number, with or without a unit."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

from . import dimensions, units, values
from .dimensions import PURE, Dimension, Quantity
from .formula import Scope, parse_constant
from .frequencies import as_energy, in_hertz
from .grammar import Expression, tidied, tokens_of
from .values import KeyProblem

# The grammar reads these as arithmetic, but in a key they are more likely something else.
_PLAIN = r"([0-9.]+(?:[eE][-+]?[0-9]+)?)"
_SLIPS = {
    r"\+ ?[-−]": "an uncertainty",
    rf"^{_PLAIN} ?\w* ?× ?(?!10(?:\^|\*\*|[⁻⁰¹²³⁴-⁹])){_PLAIN} ?\w*(?: ?×|$)": "a list",
    r"[0-9.] [-+−][0-9.]": "a list",
}
_SECONDS = {"ms": 1e-3, "s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60}
_SECONDS |= {"h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}
_TIMES = {f"{name}s": n for name, n in _SECONDS.items()} | _SECONDS
_CLOCK = Scope(None, {name: Quantity.constant(n) for name, n in _TIMES.items()})


class Kind(NamedTuple):
    dimension: Dimension
    example: str
    own_unit: tuple[str, str] | None = None  # a symbol that means a unit only here, and pint's name


FREQUENCY = Kind(
    dimensions.FREQUENCY,
    "a frequency such as `20 Hz`, or the same as `2*pi*20 Hz` or `125.66 rad/s`",
)
ENERGY = Kind(dimensions.ENERGY, "a frequency such as `20 Hz`, a temperature or an energy")
LENGTH = Kind(dimensions.LENGTH, "a length such as `100 a0`, `5.3 nm` or `30 um`")
MASS = Kind(
    dimensions.MASS, "an isotope such as `87Rb`, or a mass such as `86.909 u`", ("g", "gram")
)
MOMENT = Kind(
    Dimension(length=2, current=1),
    "a magnetic moment such as `9.93 mu_B`, or an electric one such as `1.3 debye`",
    ("d", "debye"),
)
ELECTRIC_MOMENT = Dimension(length=1, time=1, current=1)
SPEED = Kind(Dimension(length=1, time=-1), "a velocity such as `0.5 mm/s`")
WAVE_NUMBER = Kind(Dimension(length=-1), "a wave number such as `5.5 /um`")


def quantity_of(value: Any, scope: Scope) -> Quantity:
    """In SI. Raises ValueError."""
    if not isinstance(value, str):
        return Quantity.constant(values.number(value))
    quantity, text = parse_constant(value, scope), " ".join(value.split())
    ends = re.fullmatch(rf"{_PLAIN}[-–]{_PLAIN}", text)
    slips = [what for pattern, what in _SLIPS.items() if re.search(pattern, text)]
    if ends and quantity.number < 0:
        slips.append("a range")
    if slips and not re.match("2 ?×? ?(?:π|pi)", text):
        raise ValueError(
            f"{values.show(value)} looks like {slips[0]}; write a list as [1, 2], and arithmetic "
            "as 1 - 2 or 1*2"
        )
    return quantity


def standard_form(text: str) -> str:
    """`20Hz` as `20.0 Hz`, which is how a case is written back. All else stays as it is."""
    with suppress(ValueError):
        tokens = tokens_of(tidied(text))[:-1]
        kinds = [token.kind for token in tokens]
        if kinds in (["number", "name"], ["-", "number", "name"]):
            amount = Expression("number", tokens[-2].text).number
            if amount < inf and not units.looks_like_isotope(text):
                return f"{'-' * (len(kinds) - 2)}{amount!r} {tokens[-1].text}"
    return text


def plain_numbers(value: Any, scope: Scope) -> Any:
    """A value or nested lists, with each text worked out. Raises ValueError."""
    if isinstance(value, list):
        return [plain_numbers(entry, scope) for entry in value]
    if not isinstance(value, str):
        return value
    try:
        quantity = quantity_of(value, scope)
    except ValueError as error:
        raise ValueError(f"needs a finite number: {error}") from None
    if quantity.dimension != PURE:
        raise ValueError(f"needs a plain number, but {values.show(value)} is {quantity.dimension}")
    return quantity.number


def duration(value: Any) -> float:
    """Seconds, from a number, `10 min`, or `1:30:00`. Raises ValueError."""
    if clock := re.fullmatch(r"([0-9]{1,6}):([0-9]{2}):([0-9]{2})", str(value)):
        return 3600.0 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
    try:
        seconds = quantity_of(value, _CLOCK).number
    except ValueError:
        raise ValueError(
            f"needs a time such as 90 s, 10 min, 1.5 h or 1:30:00, not {values.show(value)}"
        ) from None
    return values.not_negative(seconds)


@contextmanager
def reading(key: str) -> Iterator[None]:
    """Name the key in what goes wrong."""
    try:
        yield
    except ValueError as error:
        raise KeyProblem(key, str(error)) from None


def of_kind(value: Any, kind: Kind, scope: Scope, also: Dimension | None = None) -> Quantity:
    """In SI, and of the kind's dimension or `also` another. 0 needs no unit. Raises ValueError."""
    if kind.own_unit and (unit := units.from_pint(kind.own_unit[1])):
        scope = replace(scope, parameters={kind.own_unit[0]: unit, **scope.parameters})
    try:
        if kind == MASS and units.looks_like_isotope(str(value)):
            if not (mass := units.isotope_mass(value)):
                raise ValueError(f"{value!r} is no known isotope")
            value = f"{mass!r} u"
        quantity = quantity_of(value, scope)
        if kind == FREQUENCY and quantity.dimension == kind.dimension:
            quantity = Quantity.constant(in_hertz(quantity), kind.dimension)
        elif kind == ENERGY:
            quantity = as_energy(quantity) or quantity
        if quantity.dimension not in (kind.dimension, also) and not quantity.is_zero:
            what = "has no unit" if quantity.dimension == PURE else f"is {quantity.dimension}"
            raise ValueError(f"{value} {what}")
    except ValueError as error:
        raise ValueError(f"{error}; it needs {kind.example}") from None
    return quantity


def in_si(value: Any, kind: Kind, scope: Scope, key: str, least: str = "any") -> float:
    """A frequency is in Hz. `least` is `any`, `zero` or `positive`. Raises KeyProblem."""
    with reading(key):
        number = values.number(of_kind(value, kind, scope).number)
        if least != "any" and (number < 0 or (number == 0 and least == "positive")):
            must = "be positive" if least == "positive" else "not be negative"
            raise ValueError(f"must {must}, but is {value}")
    return number


def energy_in_hertz(value: Any, scope: Scope, key: str) -> float:
    """E/h, from a frequency or an energy. Raises KeyProblem."""
    with reading(key):
        energy = of_kind(value, ENERGY, scope).number
        if (quantity := quantity_of(value, scope)).dimension == FREQUENCY.dimension:
            return values.number(in_hertz(quantity))
        return values.number(energy / units.constant("planck_constant"))


def in_model_units(
    value: Any,
    kind: Kind,
    scope: Scope,
    key: str,
    check: Callable[[Any], float] = values.number,
    may_be_plain: bool = False,
) -> float:
    """A plain number in a model; in an experiment, a quantity of this kind. Raises KeyProblem."""
    with reading(key):
        if not (lab := scope.laboratory):
            return check(plain_numbers(value, scope))
        quantity = of_kind(value, kind, scope, PURE if may_be_plain else None)
        length, mass, time = quantity.dimension[:3]
        second = units.constant("hbar") / lab.energy
        kilograms = lab.energy * (second / lab.length) ** 2
        unit = lab.energy if kind == ENERGY else lab.length**length * kilograms**mass * second**time
        return check(quantity.number / unit)
