"""k₀ ∫ (ψ₁* p_x ψ₁ - ψ₂* p_x ψ₂), without the constant k₀²/2."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from mpi4py import MPI

from ..._types import Array, Motion
from ...case.model import Grid, Model
from ...spaces.space import Space
from ..patterns.pattern import Cloud, Family, Pattern, Superposition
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

    def patterns(self, cloud: Cloud) -> Iterator[Family]:
        """Waves at the lower band's minima: each alone, and both together as stripes."""
        period = cloud.period[0]
        quantum = 2 * np.pi / period if period else np.pi / (2 * cloud.radius[0])
        k = np.linspace(0, abs(self.model.spin_orbit) * max(self.model.masses), 201)
        k = np.unique(np.rint(k / quantum)) * quantum if period else k
        right, left = (side[np.argmin(self._lower_band(side)[0])] for side in (k, -k))

        def plane_wave(k: float, more: int) -> Iterator[Pattern]:
            k += more * quantum
            yield self._waves(cloud, f"a plane wave of wave number {k:.4g}", [k], [1])

        def stripes(more: int) -> Iterator[Pattern]:
            # One stripe more is one winding more of either wave.
            for on_right in sorted({more // 2, more - more // 2}) if period else [more / 2]:
                k = [right + on_right * quantum, left - (more - on_right) * quantum]
                if not quantum / 2 < k[0] - k[1] < 2 * cloud.k_max[0]:
                    continue
                name = f"stripes of wave numbers {k[0]:.4g} and {k[1]:.4g}"
                if period:
                    yield self._waves(cloud, name, k, [1, 1])
                else:
                    yield self._waves(cloud, f"{name}, a peak in the centre", k, [1, 1])
                    yield self._waves(cloud, f"{name}, a dip in the centre", k, [1, -1])

        if self.model.rabi:  # off a ring, a plane wave finds its own wave number
            for side in dict.fromkeys((right, left)):
                yield Family(partial(plane_wave, side), strides=(1,) if period else ())
        if right != left or period:
            # An odd number of stripes leaves a current around a ring, so the energy zigzags.
            yield Family(stripes, strides=(1, 2) if period else (1,))

    def _lower_band(self, k: Array) -> tuple[Array, Array]:
        """Its energies and spinors."""
        model = self.model
        h = np.multiply.outer(k**2 / 2, np.diag(1 / np.array(model.masses)))
        h += np.multiply.outer(model.spin_orbit * k + model.detuning / 2, np.diag([1, -1]))
        values, vectors = np.linalg.eigh(h + model.rabi / 2 * (1 - np.eye(2)))
        return values[:, 0], vectors[:, :, 0] * np.where(vectors[:, :1, 0] < 0, -1, 1)

    def _waves(self, cloud: Cloud, name: str, k: list[float], weights: list[int]) -> Pattern:
        amplitudes = np.array(weights)[:, None] * self._lower_band(np.array(k))[1]
        if not self.model.rabi:  # each component keeps its atoms, so none may begin empty
            amplitudes += 1e-3
        waves = np.outer(k, np.eye(self.model.dimension)[0])
        return Superposition(name, (0,), waves, amplitudes, cloud.middle)
