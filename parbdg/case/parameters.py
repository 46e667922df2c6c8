"""A case's named numbers."""

from math import isnan, nan
from typing import Any

from .dimensions import Quantity
from .formula import RESERVED, Laboratory, Scope, parse_parameter
from .grammar import is_name, plain_name
from .quantities import reading
from .values import KeyProblem, number


class Parameters:
    """Each may use those before it, and `mass`, so they are worked out anew for each mass."""

    def __init__(self, given: Any, has_units: bool) -> None:
        if not isinstance(given, dict):
            raise KeyProblem("parameters", "needs names with their values, such as {depth: 5}")
        for name in given:
            is_taken = plain_name(name).lower() in RESERVED
            if is_taken or not is_name(name):
                why = "has a meaning of its own in formulas" if is_taken else "is no plain name"
                raise KeyProblem(f"parameters.{name}", f"{name!r} {why}; choose another")
        self._given, self._has_units = given, has_units
        self._used: set[str] = set()
        self._by_mass: dict[float | None, dict[str, Quantity]] = {}

    def in_si(self, mass: float = nan) -> Scope:
        """The scope for keys that are read before the model's units are known."""
        return self.scope(Laboratory(1.0, 1.0, mass) if self._has_units else None)

    def scope(self, laboratory: Laboratory | None) -> Scope:
        mass = None if laboratory is None or isnan(laboratory.mass) else laboratory.mass
        if mass not in self._by_mass:
            self._by_mass[mass] = self._worked_out(laboratory)
        return Scope(laboratory, self._by_mass[mass], self._used)

    @property
    def unused(self) -> tuple[str, ...]:
        """By the keys that have been read so far."""
        return tuple(name for name in self._given if plain_name(name) not in self._used)

    def _worked_out(self, laboratory: Laboratory | None) -> dict[str, Quantity]:
        found: dict[str, Quantity] = {}
        for name, value in self._given.items():
            with reading(f"parameters.{name}"):
                text = value if isinstance(value, str) else repr(number(value))
                found[plain_name(name)] = parse_parameter(text, Scope(laboratory, found))
        return found
