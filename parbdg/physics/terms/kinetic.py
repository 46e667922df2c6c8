"""∫ Σ_j |∇φ_j|²/2m_j."""

import numpy as np

from ..._types import Array
from ...spaces.space import Space
from .term import Term


class Kinetic(Term):
    name = "kinetic"
    dilation = 2

    def add_derivatives(self, space: Space, fields: Array, out: Array) -> None:
        masses = self.model.masses * self.model.parts
        if any(mass != 1 for mass in masses):
            fields = fields / np.reshape(masses, (-1,) + (1,) * len(space.axes))
        space.add_kinetic(fields, out)

    def largest(self, space: Space) -> float:
        return sum(axis.k_max**2 / 2 for axis in space.axes) / min(self.model.masses)
