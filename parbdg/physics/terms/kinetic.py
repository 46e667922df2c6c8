"""∫ Σ_j |∇φ_j|²/2m_j."""

from collections.abc import Sequence

import numpy as np

from ..._types import Array
from ...spaces.space import Space
from ..pointwise import Entries
from .term import Term


class Kinetic(Term):
    name = "kinetic"
    dilation = 2

    def add_derivatives(self, space: Space, fields: Array, out: Array) -> None:
        masses = self.model.masses * self.model.parts
        if any(mass != 1 for mass in masses):
            fields = fields / np.reshape(masses, (-1,) + (1,) * len(space.axes))
        space.add_kinetic(fields, out)

    def symbol(self, k: Sequence[Array]) -> Entries:
        square = sum((k_a**2 for k_a in k), np.zeros(1))
        return {(j, j): square / (2 * mass) for j, mass in enumerate(self.model.masses)}

    def largest(self, space: Space) -> float:
        return sum(axis.k_max**2 / 2 for axis in space.axes) / min(self.model.masses)
