"""What the non-local interactions share: a convolution with a multiplier that is built once."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from mpi4py import MPI

from ..._types import Array
from ...case.grid import Grid
from ...case.model import Model
from ...spaces.blocks import Block
from ...spaces.convolution import Convolution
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
        self._single: Array | None = None  # that multiplier, in single precision
        self._convolutions: dict[Space, Convolution] = {}  # of the sectors that share it

    def multiplier(self, space: Space, block: Block) -> Array:
        """Collective. Û on this rank's `block` of the waves of the padded axes."""
        raise NotImplementedError

    def multiply(self, spectra: Array, multiplier: Array) -> None:
        spectra *= multiplier

    def in_uniform_gas(self, density: Array) -> Array:
        return np.zeros(density.shape)

    def convolved(self, space: Space, fields: Array) -> Array:
        if space not in self._convolutions:
            even = space.with_parities(tuple(map(abs, space.parities)))
            if not self._built or self._built[0] != even:
                self._built = even, self.multiplier(even, Convolution(even, self.tilted).block)
                self._convolutions.clear()
                self._single = None
            self._convolutions[space] = Convolution(space, self.tilted)
        assert self._built is not None
        multiplier = self._built[1]
        if fields.dtype == np.float32:
            self._single = multiplier.astype(np.float32) if self._single is None else self._single
            multiplier = self._single
        return self._convolutions[space](partial(self.multiply, multiplier=multiplier), fields)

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
