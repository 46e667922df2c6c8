"""½ ∫ Σ_jl β_jl n_j n_l."""

import numpy as np

from ..._types import Array
from ...case.model import Model
from ...spaces.space import Space
from ..pointwise import Entries, entries_of
from .term import Interaction


class Contact(Interaction):
    name = "interaction"

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._beta = beta = np.array(model.beta)
        values, vectors = np.linalg.eigh(beta)
        self._repulsion = (vectors * values.clip(0)) @ vectors.T
        self.is_convex = bool(values[0] >= -1e-12 * np.abs(beta).max())
        self.attracts = bool(beta.min() < 0)
        self.separates = not self.is_convex and bool(np.any(np.triu(beta, 1) > 0))

    @staticmethod
    def is_in(model: Model) -> bool:
        return bool(np.any(model.beta) or not (model.nonlinearity or model.kernel))

    def potential(self, density: Array, space: Space | None = None) -> Array:
        return np.dot(self._beta, density.reshape(len(density), -1)).reshape(density.shape)

    def curvature(self, density: Array) -> Entries:
        return entries_of(self._beta)

    @property
    def least_curvature(self) -> float:
        return float(np.linalg.eigvalsh(self._beta)[0])

    def repulsion(self, density: Array) -> Entries:
        return entries_of(self._repulsion)
