"""The Lee-Huang-Yang term in Petrov's form: (2/5) ∫ (Σ_j γ_j^(2/5) n_j)^(5/2)."""

import numpy as np

from ..._types import Array
from ...case.model import Model
from ...spaces.space import Space
from ..pointwise import Entries, entries_of
from .term import Interaction


class LeeHuangYang(Interaction):
    name = "lhy"
    degree = 2.5

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._shares = np.array(model.lhy) ** 0.4
        self.stops_collapse = bool(self._shares.all())

    @staticmethod
    def is_in(model: Model) -> bool:
        return any(model.lhy)

    def potential(self, density: Array, space: Space | None = None) -> Array:
        total = np.tensordot(self._shares, density, 1)
        return np.multiply.outer(self._shares, total * np.sqrt(total))

    def curvature(self, density: Array) -> Entries:
        root = np.sqrt(np.tensordot(self._shares, density, 1))
        pairs = entries_of(1.5 * np.outer(self._shares, self._shares))
        return {jk: factor * root for jk, factor in pairs.items()}
