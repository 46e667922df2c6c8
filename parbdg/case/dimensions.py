"""Physical dimensions in a formula, and their algebra."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from . import trees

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


@dataclass(frozen=True)
class Quantity:
    """A function of a formula's variables, in SI."""

    value: Callable[[tuple[Any, ...]], Any]
    tree: trees.Tree
    dimension: Dimension = PURE
    turns: Turns = NO_TURNS
    is_zero: bool = False  # a plain 0, which suits any dimension
    names: frozenset[str] = frozenset()  # the parameters that it depends on, and `mass`

    @classmethod
    def constant(
        cls, number: float, dimension: Dimension = PURE, turns: Turns = NO_TURNS
    ) -> "Quantity":
        is_zero = number == 0 and dimension == PURE
        return cls(lambda _: number, float(number), dimension, turns, is_zero)

    @property
    def number(self) -> float:
        """Of a constant."""
        assert isinstance(self.tree, float)
        return self.tree

    def scaled(self, factor: float, dimension: Dimension = PURE) -> "Quantity":
        tree = trees.product(float(factor), self.tree)
        return Quantity(lambda x: factor * self.value(x), tree, dimension, names=self.names)


def product(operands: list[Quantity], powers: list[float]) -> tuple[Dimension, Turns]:
    """Those of a product of powers."""
    rows = np.array([(*operand.dimension, *operand.turns) for operand in operands])
    *dimension, hertz, radians, pis = (np.dot(powers, rows).round(9) + 0).tolist()
    return Dimension(*dimension), Turns(hertz, radians, pis)
