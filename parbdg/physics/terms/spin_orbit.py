"""k₀ ∫ (ψ₁* p_x ψ₁ - ψ₂* p_x ψ₂), without the constant k₀²/2."""

from collections.abc import Iterator, Sequence

import numpy as np
from mpi4py import MPI

from ..._types import Array, Motion
from ...case.model import Grid, Model
from ...spaces.space import Space
from ..patterns.pattern import Cloud, Pattern, Superposition
from ..pointwise import Entries
from .term import Survey, Term


class SpinOrbit(Term):
    name = "spin_orbit"
    is_real = is_convex = False
    has_patterns = True
    dilation = 1

    @staticmethod
    def is_in(model: Model) -> bool:
        return model.spin_orbit != 0

    def add_derivatives(self, space: Space, fields: Array, out: Array) -> None:
        slopes = self.model.spin_orbit * space.derivative(0, fields)
        for j, sign in enumerate((1, -1)):  # p = -i ∂ on the parts of each component
            out[:, j] += sign * slopes[:, j + 2]
            out[:, j + 2] -= sign * slopes[:, j]

    def symbol(self, k: Sequence[Array]) -> Entries:
        return {(0, 0): self.model.spin_orbit * k[0], (1, 1): -self.model.spin_orbit * k[0]}

    def least(self, coordinates: Sequence[Array]) -> Array | float:
        return -(self.model.spin_orbit**2) / 2

    def survey(self, grid: Grid, comm: MPI.Comm) -> Survey:
        mirrors, widest = super().survey(grid, comm)
        spacing = 1 / abs(self.model.spin_orbit * max(self.model.masses))
        return Survey((0, *mirrors[1:]), (spacing, *widest[1:]))

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        return len(motion) == 1 or 0 not in motion

    def patterns(self, cloud: Cloud) -> Iterator[Pattern]:
        """The lower band's minima on either side, each alone, and both together in two phases."""
        model, period = self.model, cloud.period[0]
        k = np.linspace(0, abs(model.spin_orbit) * max(model.masses), 201)
        k = np.unique(np.rint(k * period / (2 * np.pi))) * 2 * np.pi / period if period else k
        waves, spinors = [], []
        for side in (k, -k):
            split = model.spin_orbit * side + model.detuning / 2
            h = np.multiply.outer(side**2 / 2, np.diag(1 / np.array(model.masses)))
            h += np.multiply.outer(split, np.diag([1, -1])) + model.rabi / 2 * (1 - np.eye(2))
            values, vectors = np.linalg.eigh(h)
            lowest = np.argmin(values[:, 0])
            waves.append(side[lowest] * np.eye(model.dimension)[0])
            spinors.append(vectors[lowest, :, 0] * np.sign(vectors[lowest, 0, 0] or 1))
        mixtures = {}
        if model.rabi:
            mixtures = {"a plane wave to the right": (1, 0), "a plane wave to the left": (0, 1)}
        if np.all(np.any(waves, axis=1)):
            mixtures["stripes, a peak in the centre"] = 1, 1
            mixtures["stripes, a dip in the centre"] = 1, -1
        for name, weights in mixtures.items():
            amplitudes = np.array(weights)[:, None] * spinors + 1e-3 * (not model.rabi)
            yield Superposition(name, (0,), np.array(waves), amplitudes, cloud.middle)
