"""What the non-local interactions share: a convolution with a multiplier that is built once."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from mpi4py import MPI

from ..._types import Array
from ...case.model import Grid, Model
from ...spaces.convolution import Waves, convolve, waves_of
from ...spaces.space import Space
from ..patterns.pattern import Cloud, Family
from ..patterns.roton import modulations
from .term import Interaction, Survey


class Convolved(Interaction):
    """½ ∬ ρ U ρ. A subclass gives Û on a grid, and says which axes it has no mirror in."""

    is_local = False
    tilted: tuple[int, ...] = ()

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._built: tuple[Space, Array] | None = None

    def multiplier(self, space: Space, waves: tuple[Waves, ...]) -> Array:
        """This rank's block of Û, in the transposed layout."""
        raise NotImplementedError

    def multiply(self, spectra: Array, multiplier: Array) -> None:
        spectra *= multiplier

    def in_uniform_gas(self, density: Array) -> Array:
        return np.zeros(density.shape)

    def convolved(self, space: Space, fields: Array) -> Array:
        waves = waves_of(space, [not is_ring for is_ring in self.model.periodic], self.tilted)
        even = replace(space, axes=tuple(replace(a, parity=abs(a.parity)) for a in space.axes))
        if not self._built or self._built[0] != even:
            self._built = even, self.multiplier(even, waves)
        multiplier = self._built[1]
        return convolve(space, waves, lambda spectra: self.multiply(spectra, multiplier), fields)

    def potential(self, density: Array, space: Space | None = None) -> Array:
        if space is None:
            return self.in_uniform_gas(density)
        root = np.sqrt(space.weight)
        return self.response(space, density[None] * root)[0] / root

    def survey(self, grid: Grid, comm: MPI.Comm) -> Survey:
        mirrors = tuple(int(a not in self.tilted) for a in range(len(grid.points)))
        return super().survey(grid, comm)._replace(mirrors=mirrors)

    def patterns(self, cloud: Cloud) -> Iterator[Family]:
        return modulations(cloud)
