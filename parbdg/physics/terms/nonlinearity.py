"""∫ e(n₁, n₂, …), for the user's own local energy density."""

import numpy as np

from ..._types import Array
from ...case.model import Model
from ...spaces.space import Space
from ..pointwise import Entries
from .term import Interaction


class Nonlinearity(Interaction):
    """What it does to a gas is judged on samples of the densities, with the contact term's help."""

    name, dilation = "nonlinearity", None

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        assert model.nonlinearity is not None
        self._e = model.nonlinearity
        beta, samples = np.array(model.beta), self._e.samples
        bends = self._bends(samples.reshape(len(beta), -1))
        bends = np.nan_to_num(np.moveaxis(bends, -1, 0) + beta, posinf=1e100, neginf=-1e100)
        sizes = np.abs(bends).max(axis=(1, 2))
        self.is_convex = bool(np.all(np.linalg.eigvalsh(bends)[:, 0] >= -1e-12 * sizes))
        self.attracts = not self.is_convex and bool(bends.min() < 0)
        self.separates = not self.is_convex and bool(np.any(np.triu(bends, 1) > 0))

        # Squeezed to the density n, a gas pays n^(2/d) per atom in kinetic energy.
        density = samples[..., [-5, -1]]
        energy = (
            self.energy_density(density, density)
            + np.einsum("jab,jk,kab->ab", density, beta, density) / 2
        )
        energy += 0.4 * np.tensordot(np.array(model.lhy) ** 0.4, density, 1) ** 2.5
        self.stops_collapse = bool(np.all(energy[:, 1] >= 0)) and not model.dipolar
        growth = 10 ** (1 + 2 / model.dimension)  # between the two densities
        self.is_unbounded = bool(np.any(energy[:, 1] < 1.01 * growth * energy[:, 0].clip(max=0)))

    @staticmethod
    def is_in(model: Model) -> bool:
        return model.nonlinearity is not None

    def energy_density(self, density: Array, potential: Array) -> Array:
        flat = density.reshape(len(density), -1)
        return np.broadcast_to(self._e.expanded(flat).value, flat.shape[1:]).reshape(
            density.shape[1:]
        )

    def potential(self, density: Array, space: Space | None = None) -> Array:
        flat = density.reshape(len(density), -1)
        return np.broadcast_to(self._e.expanded(flat).slope, flat.shape).reshape(density.shape)

    def curvature(self, density: Array) -> Entries:
        return self._entries(self._bends(density.reshape(len(density), -1)), density.shape)

    def repulsion(self, density: Array) -> Entries:
        bends = self._bends(density.reshape(len(density), -1))
        if self._e.is_of_total or len(bends) == 1:
            return self._entries(bends.clip(0), density.shape)
        values, vectors = np.linalg.eigh(np.moveaxis(bends, -1, 0))
        return self._entries(
            np.einsum("pja,pa,pka->jkp", vectors, values.clip(0), vectors), density.shape
        )

    def _bends(self, density: Array) -> Array:
        """(C, C, points), from (C, points)."""
        bend = self._e.expanded(density, with_bend=True).bend
        assert bend is not None
        return np.broadcast_to(bend, (len(density), *density.shape))

    @staticmethod
    def _entries(bends: Array, shape: tuple[int, ...]) -> Entries:
        return {(j, k): bends[j, k].reshape(shape[1:]) for j, k in np.ndindex(*bends.shape[:2])}
