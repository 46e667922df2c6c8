"""Quantities with units, through pint."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

from . import values

_SI = {"frequency": "Hz", "length": "m", "mass": "kg"}
_EXAMPLE = {
    "frequency": "an ordinary frequency, without 2π, such as `20 Hz` or `1 kHz`",
    "length": "a length such as `100 a0`, `5.3 nm` or `30 um`",
    "mass": "a mass such as `86.909 u`",
}
_SPELLINGS = {"hz": "Hz", "khz": "kHz", "a0": "bohr", "a_0": "bohr", "a₀": "bohr", "amu": "u"}
_SPELLINGS |= {"u": "u", "µm": "um", "μm": "um", "å": "angstrom"}


@cache
def _registry() -> Any:
    import pint  # a quarter of a second, which cases without units need not pay

    return pint.UnitRegistry()


@cache
def unit_in_si(unit: str, kind: str) -> float:
    import pint

    name = _SPELLINGS.get(unit.lower(), unit)
    # One plain name only: pint would evaluate an expression, and take rad/s for Hz.
    if re.fullmatch(r"[A-Za-z_]{1,30}", name) and (
        kind != "frequency" or name.endswith(("Hz", "hertz"))
    ):
        try:
            return float(_registry().Quantity(1.0, _registry().Unit(name)).to(_SI[kind]).magnitude)
        except (pint.PintError, ValueError):
            pass
    raise ValueError(f"{values.show(unit)} is not a unit of {kind}; write {_EXAMPLE[kind]}")


def in_si(quantity: str, kind: str) -> float:
    amount, unit = values.with_unit(quantity)
    return amount * unit_in_si(unit, kind)


def constant(name: str) -> float:
    return float(_registry().Quantity(1.0, name).to_base_units().magnitude)


def reader(kind: str, check: Callable[[Any], float] | None = None) -> Callable[[Any], str]:
    """A reader of quantities of one kind; they are positive unless `check` allows more."""

    def read(value: Any) -> str:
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
