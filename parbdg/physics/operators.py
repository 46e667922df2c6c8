"""H₊ and H₋ around a ground state, as a pair of shell matrices per sector."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import prod

import numpy as np

from .._types import Array
from ..eigen.pair import MINUS, PLUS, Pair
from ..eigen.shell import BlockMap, shell_matrix
from ..spaces.space import Space
from .condensate import State
from .ground import rounding_level
from .pointwise import Entries, Pointwise
from .preconditioner import Preconditioner


def null_vectors(state: State) -> Array:
    """Orthonormal null vectors of H₋, (K, C, *local_shape): Φ, or each component on its own."""
    c = state.condensate
    if c.model.rabi:
        return state.chi[None]
    own = np.diag(1 / np.sqrt(c.norms))
    return np.array([c.column(row) * state.chi for row in own])


class Operators:
    """The local terms and the preconditioner are built once, and serve every sector."""

    def __init__(self, state: State, modes_per_sector: int, fine: float = 0.0) -> None:
        self.state, c = state, state.condensate
        minus: Entries = {(j, j): local for j, local in enumerate(state.local)}
        if c.model.rabi:
            minus[0, 1] = minus[1, 0] = np.array(c.model.rabi / 2)
        plus, phi = dict(minus), state.phi
        for j, k in zip(*np.nonzero(np.tril(c.beta))):
            exchange = 2 * c.beta[j, k] * c.inverse_weight * phi[j] * phi[k]
            plus[j, k] = plus[k, j] = minus.get((j, k), 0) + exchange
        self._local = Pointwise(plus), Pointwise(minus)
        self._preconditioner = Preconditioner(state, modes_per_sector, fine)

    @contextmanager
    def pair(self, space: Space, lift: float = 0.0) -> Iterator[Pair]:
        """The pair in one sector, with `lift` added to the diagonal of both matrices."""
        components = self.state.condensate.model.components
        size = components * prod(space.local_shape)
        odd = min(space.parities) < 0
        plus, minus = (
            shell_matrix(self._product(space, side, lift), size, space.group.comm)
            for side in (PLUS, MINUS)
        )
        try:
            yield Pair(
                group=space.group,
                matrices=(plus, minus),
                preconditioners=(
                    self._preconditioner.on(space, PLUS),
                    self._preconditioner.on(space, MINUS),
                ),
                nullspace=np.empty((0, size))
                if odd
                else null_vectors(self.state).reshape(-1, size),
                random=lambda seeds: space.random(components, seeds).reshape(-1, size),
                unknowns=components * space.unknowns,
                free=lambda: np.tile(space.free.ravel(), components),
                floor=lift / 100 if lift else rounding_level(self.state),
                corrector=self._preconditioner.coupled(space),
            )
        finally:
            minus.destroy()
            plus.destroy()

    def _product(self, space: Space, side: int, lift: float) -> BlockMap:
        c, local = self.state.condensate, self._local[side]
        shape = (-1, c.model.components, *space.local_shape)

        def apply(rows: Array, out: Array) -> None:
            for part in space.batches(len(rows), c.model.components):
                fields, images = rows[part].reshape(shape), out[part].reshape(shape)
                c.kinetic(fields, space, images)
                local.add_product(fields, images)
                if lift:
                    images += lift * fields

        return apply
