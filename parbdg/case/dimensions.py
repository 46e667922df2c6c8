"""Physical dimensions in a formula: the units and constants that it may name, and their algebra."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import pi
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from . import units

_CONSTANTS = {"g": "standard_gravity", "hbar": "hbar", "ħ": "hbar", "h": "planck_constant"}
_CONSTANTS |= {"kB": "k_B", "kb": "k_B", "k_b": "k_B", "muB": "mu_B", "mu_b": "mu_B"}
_GAUSS = {"G": 1e-4, "gauss": 1e-4, "mG": 1e-7}  # pint's gauss belongs to another system of units
_SYMBOLS = "m", "kg", "s", "K", "A"


class Dimension(NamedTuple):
    length: float = 0
    mass: float = 0
    time: float = 0
    temperature: float = 0
    current: float = 0

    def __str__(self) -> str:
        named = {ENERGY: "an energy", LENGTH: "a length", PURE: "a pure number"}
        named |= {FREQUENCY: "a frequency", TEMPERATURE: "a temperature"}
        powers = (f"{name}^{n:g}".removesuffix("^1") for name, n in zip(_SYMBOLS, self) if n)
        return named.get(self) or f"a quantity in {' '.join(powers)}"


PURE, LENGTH, MASS = Dimension(), Dimension(length=1), Dimension(mass=1)
ENERGY, FREQUENCY, TEMPERATURE = Dimension(2, 1, -2), Dimension(time=-1), Dimension(temperature=1)


@dataclass(frozen=True)
class Quantity:
    """A function of the coordinates, in SI."""

    value: Callable[[tuple[Array, ...]], Any]
    dimension: Dimension = PURE
    radians: float = 0  # their power, which tells an ω from an f
    is_zero: bool = False  # a plain 0, which suits any dimension

    @classmethod
    def constant(cls, number: float, dimension: Dimension = PURE, radians: float = 0) -> "Quantity":
        return cls(lambda _: number, dimension, radians, number == 0 and dimension == PURE)

    def as_energy(self) -> "Quantity | None":
        """E, k_B T, h f or ħ ω; None for anything else."""
        if self.dimension == ENERGY or self.is_zero:
            return replace(self, dimension=ENERGY, radians=0)
        if self.dimension not in (TEMPERATURE, FREQUENCY):
            return None
        name = (
            "k_B"
            if self.dimension == TEMPERATURE
            else "hbar"
            if self.radians
            else "planck_constant"
        )
        factor = units.constant(name)
        return Quantity(lambda x: factor * self.value(x), ENERGY)


def named(name: str) -> Quantity | None:
    """A unit or a constant."""
    if name in ("rad", "two_pi"):
        return Quantity.constant(1 if name == "rad" else 2 * pi, radians=1)
    if found := units.base_units("T" if name in _GAUSS else _CONSTANTS.get(name, name)):
        size, powers = found
        if powers.keys() <= set(Dimension._fields):
            return Quantity.constant(size * _GAUSS.get(name, 1), Dimension(**powers))
    return None


def product(operands: list[Quantity], powers: list[float]) -> tuple[Dimension, float]:
    """The dimension of a product of powers, and its power of radians."""
    rows = np.array([(*each.dimension, each.radians) for each in operands])
    *dimension, radians = (np.dot(powers, rows).round(9) + 0).tolist()
    return Dimension(*dimension), radians


def alike(operands: list[Quantity]) -> list[Quantity]:
    """In one dimension, to be added or compared. Raises ValueError if they have none."""
    real = [each for each in operands if not each.is_zero] or operands
    kinds = {(each.dimension, each.radians * (each.dimension == FREQUENCY)) for each in real}
    if len(kinds) == 1:
        return [replace(e, dimension=real[0].dimension, radians=real[0].radians) for e in operands]
    energies = [each.as_energy() for each in operands]
    if None in energies:
        raise ValueError(f"cannot add or compare {real[0].dimension} and {real[-1].dimension}")
    return list(filter(None, energies))
