"""The Lee-Huang-Yang term: in Petrov's form, and in full for a mixture."""

import numpy as np

from ..._types import Array
from ...case.model import Model
from ...spaces.space import Space
from ..pointwise import Entries, entries_of
from .fluctuations import energy_density
from .term import Interaction


class LeeHuangYang(Interaction):
    """(2/5) ∫ (Σ_j γ_j^(2/5) n_j)^(5/2): exact for one component, and where g₁₂² = g₁₁g₂₂."""

    name = "lhy"
    degree = 2.5

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._shares = np.array(model.lhy) ** 0.4
        self.stops_collapse = bool(self._shares.all())

    @staticmethod
    def is_in(model: Model) -> bool:
        return any(model.lhy) and not model.fluctuations

    def potential(self, density: Array, space: Space | None = None) -> Array:
        total = np.tensordot(self._shares, density, 1)
        return np.multiply.outer(self._shares, total * np.sqrt(total))

    def curvature(self, density: Array) -> Entries:
        root = np.sqrt(np.tensordot(self._shares, density, 1))
        pairs = entries_of(1.5 * np.outer(self._shares, self._shares))
        return {jk: factor * root for jk, factor in pairs.items()}


class MixtureLeeHuangYang(Interaction):
    """∫ e(n₁, n₂, …), with the e of `fluctuations`."""

    name = "lhy"
    degree = 2.5

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        gas = model.fluctuations
        assert gas is not None
        self._e, moments = energy_density(gas, model.masses), np.sqrt(gas.dipolar)
        softest = np.linalg.eigvalsh(gas.contact - np.outer(moments, moments))
        self.is_convex = bool(softest[0] >= -1e-12 * softest[-1])
        self.stops_collapse = all(model.lhy)

    @staticmethod
    def is_in(model: Model) -> bool:
        return model.fluctuations is not None

    def potential(self, density: Array, space: Space | None = None) -> Array:
        return self._e.potential(density.reshape(len(density), -1)).reshape(density.shape)

    def curvature(self, density: Array) -> Entries:
        matrix = self._e.curvature(density.reshape(len(density), -1))
        matrix = matrix.reshape(len(density), *density.shape)
        return {(j, k): matrix[j, k] for j, k in np.ndindex(len(density), len(density))}

    def repulsion(self, density: Array) -> Entries:
        """The curvature of the Petrov form that has this potential."""
        w = self.potential(density).clip(0)
        scale = 1.5 / (np.sum(w * density, axis=0) + 1e-200)
        return {(j, k): scale * w[j] * w[k] for j, k in np.ndindex(len(w), len(w))}
