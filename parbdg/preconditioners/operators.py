"""H₊ and H₋ around a state, as a pair of shell matrices per sector."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import prod

import numpy as np

from ..eigen.pair import MINUS, PLUS, Pair, RoughProduct
from ..eigen.shell import shell_pair
from ..physics.condensate import State
from ..physics.hessian import Hessian
from ..spaces.space import Space
from .preconditioner import Preconditioner


class Operators:
    """The Hessian and its preconditioner, which are built once and serve every sector."""

    def __init__(self, state: State, modes_per_sector: int, error_energy: float = 0.0) -> None:
        self.state, self.energy = state, state.condensate.energy
        self.hessian = Hessian(state)
        self.preconditioner = Preconditioner(state, modes_per_sector, error_energy)

    @contextmanager
    def pair(self, space: Space, lift: float = 0.0) -> Iterator[Pair]:
        """The pair in a sector of the state's space. `lift` is added to both diagonals."""
        components = self.energy.components
        size = components * prod(space.local_shape)
        nullspace = np.empty((0, size))
        if min(space.parities) >= 0 and space.m <= 0:  # the state's own symmetry
            nullspace = self.state.condensate.null_vectors(self.state.chi).reshape(-1, size)
        maps = (self.hessian.product(space, side, lift) for side in (PLUS, MINUS))
        with shell_pair(maps, size, space.group.comm) as matrices:
            rough = None
            if self.hessian.has_rough_product(space):
                product = self.hessian.product(space, PLUS, lift, is_rough=True)
                rough = RoughProduct(matrices[PLUS], product, lambda: self.hessian.noise)
            interior = None
            if self.energy.is_excited:
                interior = self.preconditioner.coupled(space, is_interior=True)
            yield Pair(
                group=space.group,
                matrices=matrices,
                preconditioners=(
                    self.preconditioner.on(space, PLUS),
                    self.preconditioner.on(space, MINUS),
                ),
                nullspace=nullspace,
                random=lambda seeds: space.random(components, seeds).reshape(-1, size),
                unknowns=components * space.unknowns,
                free=lambda: np.tile(space.free.ravel(), components),
                floor=lift / 100 if lift else self.state.rounding,
                is_complex=self.energy.is_complex,
                corrector=self.preconditioner.corrector(space),
                interior_corrector=interior,
                rough_product=rough,
            )
