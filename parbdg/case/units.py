"""Quantities with units, through pint; and isotopes, through periodictable."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from math import pi
from typing import Any, NamedTuple

from . import values

_SI = {"frequency": "Hz", "length": "m", "mass": "kg", "moment": "J/T", "wave number": "1/m"}
_SI["electric dipole"] = "C*m"
DEBYE = ("d", "debye")
_EXAMPLE = {
    "frequency": "a frequency such as `20 Hz`, or the same as `2*pi*20 Hz` or `125.66 rad/s`",
    "length": "a length such as `100 a0`, `5.3 nm` or `30 um`",
    "mass": "an isotope such as `87Rb`, or a mass such as `86.909 u`",
    "moment": "a magnetic moment such as `9.93 mu_B`, or an electric one such as `1.3 debye`",
    "electric dipole": "an electric dipole such as `1.3 debye`",
    "wave number": "a wave number such as `5.5 /um`",
}
_SPELLINGS = {
    "hz": "Hz",
    "khz": "kHz",
    "amu": "u",
    "u": "u",
    "µm": "um",
    "μm": "um",
    "å": "angstrom",
}
_SPELLINGS |= dict.fromkeys(("a0", "a_0", "a₀", "a_b", "ab", "bohr", "au", "a.u."), "bohr")
_SPELLINGS |= dict.fromkeys(("mu_b", "mub", "µ_b", "μ_b", "µb", "μb"), "mu_B")
_ANGULAR = {"rad/s": 1.0, "krad/s": 1e3, "rad/ms": 1e3}
_ISOTOPE = r"(?:(\d{1,3})[- ]?([A-Z][a-z]?)|([A-Z][a-z]?)[- ]?(\d{1,3}))"
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")


@cache
def _registry() -> Any:
    import pint  # a quarter of a second, which cases without units need not pay

    return pint.UnitRegistry()


class BaseUnits(NamedTuple):
    name: str  # in full, such as kilohertz
    size: float  # in SI
    powers: dict[str, float]  # of the base dimensions
    radians: float  # their power, which is no dimension


@cache
def base_units(name: str) -> BaseUnits | None:
    """None if there is no such unit."""
    import pint

    name = _SPELLINGS.get(name.lower(), name)
    # One plain name only: pint would evaluate an expression, and take rad/s for Hz.
    if re.fullmatch(r"[A-Za-zµμ_][A-Za-z_0]{0,29}", name):
        with suppress(pint.PintError, ValueError, TypeError):
            unit = _registry().Unit(name)
            zero, one = (_registry().Quantity(n, unit).to_base_units() for n in (0.0, 1.0))
            powers = {key.strip("[]"): float(n) for key, n in one.dimensionality.items()}
            radians = dict(one.to_tuple()[1]).get("radian", 0)
            if not zero.magnitude:  # as that of °C is
                return BaseUnits(str(unit), float(one.magnitude), powers, float(radians))
    return None


@cache
def unit_in_si(unit: str, kind: str) -> float:
    if kind == "frequency" and unit.replace(" ", "") in _ANGULAR:
        return _ANGULAR[unit.replace(" ", "")] / (2 * pi)
    if kind == "electric dipole" and unit.lower() in DEBYE:
        return constant("debye")
    inverse = re.fullmatch(r"(?:1|rad)? ?/ ?(\w+)|(\w+?)(?:\^?-1|⁻¹)", unit)
    if kind == "wave number" and inverse:
        return 1 / unit_in_si(inverse[1] or inverse[2], "length")
    name = _SPELLINGS.get(unit.lower(), unit)
    wanted = {key.strip("[]"): n for key, n in _registry().Unit(_SI[kind]).dimensionality.items()}
    is_clear = kind != "frequency" or name.endswith(("Hz", "hertz"))
    found = base_units(name)
    # pint knows parsecs and tonnes too, which here can only be slips of the pen.
    is_plausible = found and (kind not in ("length", "mass") or found.size <= 1)
    if is_clear and is_plausible and found and found.powers == wanted:
        return float(_registry().Quantity(1.0, name).to(_SI[kind]).magnitude)
    raise ValueError(f"{values.show(unit)} is not a unit of {kind}; write {_EXAMPLE[kind]}")


def in_si(quantity: str, kind: str) -> float:
    if kind == "mass" and (mass := _isotope_mass(quantity)):
        return mass * unit_in_si("u", kind)
    amount, unit = values.with_unit(quantity)
    return amount * unit_in_si(unit, kind)


def _isotope_mass(name: Any) -> float | None:
    """In u; None unless the text is laid out like `87Rb`, `Rb87` or `Rb-87`."""
    found = re.fullmatch(_ISOTOPE, str(name).strip().translate(_SUPERSCRIPTS))
    if not found or (symbol := found[2] or found[3]) in ("U", "Da"):  # the units of mass
        return None
    import periodictable

    try:
        return float(periodictable.elements.symbol(symbol)[int(found[1] or found[4])].mass)
    except (KeyError, TypeError, ValueError):
        raise ValueError(f"{name!r} is no known isotope; write {_EXAMPLE['mass']}") from None


def constant(name: str) -> float:
    return float(_registry().Quantity(1.0, name).to_base_units().magnitude)


def reader(kind: str, check: Callable[[Any], float] | None = None) -> Callable[[Any], str]:
    """A reader of quantities of one kind; they are positive unless `check` allows more."""

    def read(value: Any) -> str:
        if kind == "mass" and _isotope_mass(value):
            return str(value).strip()
        amount, unit = values.with_unit(value)
        if not unit:
            raise ValueError(f"{amount:g} has no unit; write {_EXAMPLE[kind]}")
        unit_in_si(unit, kind)
        if check:
            check(amount)
        elif amount <= 0:
            raise ValueError(f"must be positive, not {amount:g} {unit}")
        return f"{amount!r} {unit}"

    return read
