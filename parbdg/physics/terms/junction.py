"""A drive between two components: ∫ Ω φ₁φ₂ + (δ/2)(φ₁² - φ₂²)."""

import numpy as np

from ..._types import Array
from ...spaces.space import Space
from ..pointwise import Entries, entries_of
from .term import Term


class Rabi(Term):
    name = "rabi"

    @property
    def converts(self) -> bool:  # type: ignore[override]
        return self.model.rabi != 0

    @property
    def signs(self) -> Array:
        return np.array([1.0, -1.0]) if self.model.rabi > 0 else super().signs

    def pointwise(self, coordinates: tuple[Array, ...]) -> Entries:
        return entries_of(self.model.rabi / 2 * np.array([[0, 1], [1, 0]]))

    def largest(self, space: Space) -> float:
        return abs(self.model.rabi)


class Detuning(Term):
    name = "detuning"

    def pointwise(self, coordinates: tuple[Array, ...]) -> Entries:
        return entries_of(self.model.detuning / 2 * np.diag([1, -1]))

    def largest(self, space: Space) -> float:
        return abs(self.model.detuning)
