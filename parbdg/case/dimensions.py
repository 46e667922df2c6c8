"""Physical dimensions in a formula: the units and constants that it may name, and their algebra."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import pi
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from . import trees, units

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


class Turns(NamedTuple):
    """The powers that tell an ω from an f. Among the constants, h is J/Hz and ħ is J s/rad."""

    hertz: float = 0
    radians: float = 0
    pi: float = 0


NO_TURNS = Turns()
_AMBIGUOUS = (
    "is ambiguous by a factor of 2π; write a frequency as `1 kHz` and an angular one as "
    "`2*pi*1 kHz` or `6283 rad/s`, as in `h*1 kHz` and `mass*(2*pi*30 Hz)^2*x^2/2`"
)


@dataclass(frozen=True)
class Quantity:
    """A function of the coordinates, in SI."""

    value: Callable[[tuple[Array, ...]], Any]
    tree: trees.Tree
    dimension: Dimension = PURE
    turns: Turns = NO_TURNS
    is_zero: bool = False  # a plain 0, which suits any dimension

    @classmethod
    def constant(
        cls, number: float, dimension: Dimension = PURE, turns: Turns = NO_TURNS
    ) -> "Quantity":
        return cls(
            lambda _: number, float(number), dimension, turns, number == 0 and dimension == PURE
        )

    def scaled(self, factor: float, dimension: Dimension = PURE) -> "Quantity":
        tree = trees.product(float(factor), self.tree)
        return Quantity(lambda x: factor * self.value(x), tree, dimension)

    def as_energy(self) -> "Quantity | None":
        """E, k_B T, h f or ħ ω; None for anything else. Raises ValueError if 2π is in doubt."""
        if self.dimension == ENERGY or self.is_zero:
            _require_no_slip(self.turns)
            return replace(self, dimension=ENERGY, turns=NO_TURNS)
        if self.dimension not in (TEMPERATURE, FREQUENCY):
            return None
        factor = units.constant("k_B" if self.dimension == TEMPERATURE else _quantum(self.turns))
        return self.scaled(factor, ENERGY)


def _quantum(frequency: Turns) -> str:
    """The constant that turns a frequency into an energy."""
    if frequency.hertz == 1 and 1 not in (frequency.radians, frequency.pi):
        return "planck_constant"
    if frequency.hertz == 0 and frequency.radians > 0 and frequency.pi != -1:
        return "hbar"
    raise ValueError(_AMBIGUOUS)


def _require_no_slip(turns: Turns) -> None:
    """Refuse an f where an ω belongs, as in ħf and m f² x², and the reverse in hω."""
    if not turns.pi and (turns.hertz > 0 or turns.hertz == -turns.radians < 0):
        raise ValueError(_AMBIGUOUS)


def named(name: str) -> Quantity | None:
    """A unit or a constant."""
    if name == "two_pi":  # before a frequency, which it makes angular
        return Quantity.constant(2 * pi, turns=Turns(hertz=-1, radians=1))
    unit = units.base_units("T" if name in _GAUSS else _CONSTANTS.get(name, name))
    if not unit or not unit.powers.keys() <= set(Dimension._fields):
        return None
    turns = Turns(hertz=unit.name.endswith("hertz"), radians=unit.radians)
    turns = {"planck_constant": Turns(hertz=-1), "dirac_constant": Turns(radians=-1)}.get(
        unit.name, turns
    )
    return Quantity.constant(unit.size * _GAUSS.get(name, 1), Dimension(**unit.powers), turns)


def product(operands: list[Quantity], powers: list[float]) -> tuple[Dimension, Turns]:
    """Those of a product of powers."""
    rows = np.array([(*operand.dimension, *operand.turns) for operand in operands])
    *dimension, hertz, radians, pis = (np.dot(powers, rows).round(9) + 0).tolist()
    return Dimension(*dimension), Turns(hertz, radians, pis)


def alike(operands: list[Quantity]) -> list[Quantity]:
    """In one dimension, to be added or compared. Raises ValueError if they have none."""
    real = [operand for operand in operands if not operand.is_zero] or operands
    dimension, turns = real[0].dimension, real[0].turns
    if all(operand.dimension == dimension for operand in real):
        if all(operand.turns == turns for operand in real):
            return [replace(operand, dimension=dimension, turns=turns) for operand in operands]
        if dimension != FREQUENCY:
            for term in real:
                _require_no_slip(term.turns)
            return [replace(operand, dimension=dimension, turns=NO_TURNS) for operand in operands]
    if any(operand.dimension not in (ENERGY, FREQUENCY, TEMPERATURE) for operand in real):
        raise ValueError(f"cannot add or compare {dimension} and {real[-1].dimension}")
    return list(filter(None, map(Quantity.as_energy, operands)))
