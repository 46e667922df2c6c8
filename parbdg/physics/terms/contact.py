"""½ ∫ Σ_jl β_jl n_j n_l, where β may vary in space."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from ..._types import Array
from ...case.entries import Profile, matrix_of
from ...case.model import Model
from ...spaces.space import Space
from ..pointwise import Entries, Pointwise, added, diagonal, entries_of, lowest_eigenvalue
from .profiles import WithProfiles


class Contact(WithProfiles):
    name = "interaction"

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._beta, betas = np.array(model.beta), model.betas
        self._placed: Entries | None = None  # β at the points, if it varies
        values, vectors = np.linalg.eigh(self._beta)
        self._repulsion = (vectors * values.clip(0)) @ vectors.T
        self.is_convex = bool(self.least_curvature >= -1e-12 * np.abs(betas[0]).max())
        self.attracts = bool(betas.min() < 0)
        self.separates = not self.is_convex and bool(np.any(np.triu(betas, 1) > 0))

    @staticmethod
    def is_in(model: Model) -> bool:
        return bool(np.any(model.betas) or not (model.nonlinearity or model.kernel))

    @property
    def profiles(self) -> list[Profile]:
        entries = self.model.varying_beta.entries if self.model.varying_beta else ()
        return [entry.profile for entry in entries if entry.profile]

    def at(self, coordinates: Sequence[Array]) -> "Contact":
        if not (varying := self.model.varying_beta):
            return self
        placed = copy(self)
        placed._placed = matrix_of(varying.entries, coordinates, self.model.centre)
        return placed

    def potential(self, density: Array, space: Space | None = None) -> Array:
        if self._placed:
            return Pointwise(self._placed).product(density[None])[0]
        return np.dot(self._beta, density.reshape(len(density), -1)).reshape(density.shape)

    def curvature(self, density: Array) -> Entries:
        return self._placed or entries_of(self._beta)

    @property
    def least_curvature(self) -> float:
        return float(np.linalg.eigvalsh(self.model.betas[0])[0])

    def repulsion(self, density: Array) -> Entries:
        if not self._placed:
            return entries_of(self._repulsion)
        lack = (-lowest_eigenvalue(self._placed, len(density))).clip(0)
        return added([self._placed, diagonal(np.array([lack] * len(density)))])
