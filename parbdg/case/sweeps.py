"""The values of a sweep, as numbers in one unit."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .dimensions import FREQUENCY, PURE, Quantity
from .formula import RESERVED, Scope, parse_constant
from .frequencies import in_hertz
from .grammar import ANGULAR, tidied, tokens_of
from .problem import Problem, Sweep
from .quantities import quantity_of, reading
from .schema import SweepKeys
from .text import split_key
from .units import isotope_mass
from .values import KeyProblem, number

MOST_POINTS = 10_000


class SweepValues(NamedTuple):
    numbers: list[float]
    unit: str  # that of the first value
    typed: list[Any]  # what the key is set to at each point
    written: Callable[[float], Any]  # the same for any other number


def read_sweep(keys: SweepKeys, scope: Scope) -> SweepValues:
    """Raises KeyProblem."""
    if [keys.start, keys.stop, keys.count].count(None) != (0 if keys.values is None else 3):
        raise KeyProblem("sweep", "needs either `values`, or all of `start`, `stop` and `count`")
    listed = keys.values if isinstance(keys.values, tuple) else (keys.values,)
    if (keys.count or len(listed)) > MOST_POINTS:
        raise KeyProblem("sweep", f"may have at most {MOST_POINTS} points")
    names = ["start", "stop"] if keys.count else ["values"] * len(listed)
    typed = [keys.start, keys.stop] if keys.count else list(listed)
    plain = list(map(_as_mass, typed)) if "mass" in split_key(keys.key)[1:2] else typed
    first = next((n for n, value in enumerate(plain) if value != 0), 0)  # a bare 0 has any unit
    with reading(f"sweep.{names[first]}"):
        factor, unit = _unit_of(plain[first], scope)
    numbers = []
    for name, value in zip(names, plain):
        with reading(f"sweep.{name}"):
            numbers.append(0.0 if value == 0 else number(_in_unit(value, factor, unit, scope)))

    def written(amount: float) -> Any:
        return f"{factor}{amount!r} {unit}" if unit else amount

    if keys.count:
        numbers = np.linspace(numbers[0], numbers[1], keys.count).tolist()
    return SweepValues(numbers, unit, list(map(written, numbers)) if keys.count else typed, written)


def checked_sweep(
    keys: SweepKeys, values: SweepValues, points: list[Problem], at: Callable[[float], Problem]
) -> Sweep:
    """Raises KeyProblem if `arclength` has no range in which to follow a branch."""
    steps, key = np.diff(values.numbers), split_key(keys.key)
    is_continuous = key[0] not in ("solver", "state") and key[1:2] != ("points",)
    try:
        if is_continuous and len(steps):
            at(values.numbers[0] + float(steps[0]) / np.pi)
    except KeyProblem:
        is_continuous = False
    if keys.arclength and points[0].model.has_round_wall:
        raise KeyProblem("sweep.arclength", "branches cannot be followed in a disc")
    if keys.arclength and any(p.thermal and p.thermal.is_popov for p in points):
        raise KeyProblem("sweep.arclength", "branches cannot be followed with thermal.popov")
    if keys.arclength and not is_continuous:
        raise KeyProblem("sweep.arclength", f"{keys.key} is no physical number that varies freely")
    if keys.arclength and not (len(steps) and (np.all(steps > 0) or np.all(steps < 0))):
        raise KeyProblem("sweep.arclength", "needs two values or more, which all rise or all fall")
    spacing = float(np.abs(steps).mean()) if len(steps) else 0.0
    return Sweep(keys.key, values.numbers, values.unit, points, at, spacing, is_continuous)


def _as_mass(value: Any) -> Any:
    """With an isotope, or grams, in other words: elsewhere, 41K is a temperature and g gravity."""
    mass = isotope_mass(str(value))
    return f"{mass!r} u" if mass else re.sub(r"(?<=[0-9] )g$", "gram", str(value))


def _unit_of(value: Any, scope: Scope) -> tuple[str, str]:
    """What stands before and after the number: `2*pi*20 Hz` is listed as 20, in Hz."""
    quantity, text = quantity_of(value, scope), tidied(str(value))
    names = [token for token in tokens_of(text) if token.kind == "name"]
    factor = "2*pi*" if any(name.text == ANGULAR for name in names) else ""
    starts = [name.start for name in names if name.text.lower() not in (*RESERVED, ANGULAR)]
    for unit in (f"{over}{text[start:]}" for start in starts for over in ("", "/")):
        with suppress(ValueError):
            one, two = (parse_constant(f"{n} {unit}", scope) for n in (1, 2))
            is_unit = one.dimension != PURE or not one.names  # as `deg` is, and no parameter
            if is_unit and one.dimension == quantity.dimension and two.number == 2 * one.number:
                return factor, unit
    if quantity.dimension != PURE:
        raise ValueError(f"write {value} as a number and then its unit")
    return "", ""


def _in_unit(value: Any, factor: str, unit: str, scope: Scope) -> float:
    given = quantity_of(value, scope)
    one = parse_constant(f"{factor}1 {unit}", scope) if unit else Quantity.constant(1)
    if given.dimension != one.dimension or not one.number:
        raise ValueError("the values need units of one kind, or none at all")
    if not unit:
        return given.number
    if given.dimension == FREQUENCY and given.turns != one.turns:
        ratio = in_hertz(given) / in_hertz(one)
    else:
        ratio = given.number / one.number
    return float(f"{ratio:.15g}")  # which gives back the number that was typed
