"""H₊ and H₋ around a ground state, as a pair of shell matrices per sector."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import prod

import numpy as np

from .._types import Array
from ..eigen.pair import MINUS, PLUS, Pair, turned
from ..eigen.shell import BlockMap, shell_matrix
from ..physics.condensate import State
from ..spaces.space import Space
from .preconditioner import Preconditioner


class Operators:
    """The Hessian of the energy: H₊ on real changes of the state, and H₋ on imaginary ones.

    Around a complex state, H₊ is the whole Hessian 𝓗, and H₋ is Jᵀ𝓗J.

    The pointwise parts and the preconditioner are built once, and serve every sector.
    """

    def __init__(self, state: State, modes_per_sector: int, error_energy: float = 0.0) -> None:
        self.state, self._energy = state, state.condensate.energy
        self._pointwise = state.pointwise(PLUS), state.pointwise(MINUS)
        self._preconditioner = Preconditioner(state, modes_per_sector, error_energy)

    @contextmanager
    def pair(self, space: Space, lift: float = 0.0, pins: Array | None = None) -> Iterator[Pair]:
        """The pair in one sector. `lift` is added to both diagonals, and pinsᵀpins to H₊."""
        components = self._energy.components
        size = components * prod(space.local_shape)
        odd = min(space.parities) < 0
        plus, minus = (
            shell_matrix(self._product(space, side, lift, pins), size, space.group.comm)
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
                else self.state.condensate.null_vectors(self.state.chi).reshape(-1, size),
                random=lambda seeds: space.random(components, seeds).reshape(-1, size),
                unknowns=components * space.unknowns,
                free=lambda: np.tile(space.free.ravel(), components),
                floor=lift / 100 if lift else self.state.rounding,
                is_complex=self._energy.is_complex,
                corrector=self._preconditioner.coupled(space),
                interior_corrector=self._preconditioner.coupled(space, is_interior=True)
                if self._energy.imprint
                else None,
            )
        finally:
            minus.destroy()
            plus.destroy()

    def _product(self, space: Space, side: int, lift: float, pins: Array | None) -> BlockMap:
        energy, shape = self._energy, (-1, self._energy.components, *space.local_shape)

        if side == MINUS and pins is not None:
            pins = turned(pins) if energy.is_complex else None

        def apply(rows: Array, out: Array) -> None:
            for part in space.batches(len(rows), energy.components):
                fields, images = rows[part].reshape(shape), out[part].reshape(shape)
                self._pointwise[side].product(fields, images)
                for term in energy.terms:
                    term.add_derivatives(space, fields, images)
                self.state.add_response(space, side, fields, images)
                if lift:
                    images += lift * fields
            if pins is not None and len(pins):
                out += space.group.sum(rows @ pins.T) @ pins

        return apply
