"""k₀ ∫ (ψ₁* p_x ψ₁ - ψ₂* p_x ψ₂), without the constant k₀²/2."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from mpi4py import MPI

from ..._types import Array, Motion
from ...case.model import Grid, Model
from ...spaces.space import Space
from ..patterns.pattern import Cloud, Family
from ..patterns.raman import LowerBand, raman_patterns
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

    def flow(self, coordinates: Sequence[Array]) -> Array | float:
        return self.model.spin_orbit**2 / 2

    def least(self, coordinates: Sequence[Array]) -> Array | float:
        if not self.model.rabi:
            return -self.flow(coordinates)
        return self._band.gain(self._band.detuning(coordinates)) / min(self.model.masses)

    @cached_property
    def _band(self) -> LowerBand:
        return LowerBand(self.model)

    def survey(self, grid: Grid, comm: MPI.Comm) -> Survey:
        mirrors, widest = super().survey(grid, comm)
        spacing = 1 / abs(self.model.spin_orbit * max(self.model.masses))
        return Survey((0, *mirrors[1:]), (spacing, *widest[1:]))

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        return len(motion) == 1 or 0 not in motion

    def patterns(self, cloud: Cloud) -> Iterator[Family]:
        return raman_patterns(self._band, cloud)
