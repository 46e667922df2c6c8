"""-Ω ∫ Σ_j ψ_j* L_z ψ_j, with L_z = -i (x ∂_y - y ∂_x): the frame that turns about z."""

from collections.abc import Iterator, Sequence

import numpy as np
from mpi4py import MPI

from ..._types import Array, Motion
from ...case.grid import Grid
from ...case.model import Model
from ...spaces.space import Space
from ..complex_fields import times_i
from ..patterns.pattern import Cloud, Family
from ..patterns.point_vortices import vortex_family
from .term import Survey, Term


class Rotation(Term):
    name = "rotation"
    is_real = is_convex = False
    has_patterns = True

    @staticmethod
    def is_in(model: Model) -> bool:
        return model.rotation != 0

    def add_derivatives(self, space: Space, fields: Array, out: Array) -> None:
        x, y = (self.model.rotation * x_a for x_a in self._from_axis(space.coordinates))
        out += times_i(x * space.derivative(1, fields) - y * space.derivative(0, fields), 1)

    def vector_potential(self, coordinates: Sequence[Array]) -> list[Array]:
        x, y = self._from_axis(coordinates)
        return [-self.model.rotation * y, self.model.rotation * x]

    def least(self, coordinates: Sequence[Array]) -> Array | float:
        return -(self.model.rotation**2) / 2 * sum(x**2 for x in self._from_axis(coordinates))

    def _from_axis(self, coordinates: Sequence[Array]) -> list[Array]:
        return [x + at for x, at in zip(coordinates[:2], self.model.centre)]

    def survey(self, grid: Grid, comm: MPI.Comm) -> Survey:
        return super().survey(grid, comm)._replace(mirrors=(0, 0, 1)[: len(grid.points)])

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        return motion == (2,) or (motion == (0, 1) and not any(self.model.centre[:2]))

    def patterns(self, cloud: Cloud) -> Iterator[Family]:
        frequency = self.model.rotation * float(np.mean(self.model.masses))
        yield vortex_family(cloud, frequency, self.model.components)
