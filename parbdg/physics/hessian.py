"""H₊ and H₋ around a state: the Hessian of the energy on real changes, and on imaginary ones.

Around a complex state, H₊ is the whole Hessian 𝓗, and H₋ is Jᵀ𝓗J.
"""

from functools import cache

from .._types import Array
from ..eigen.shell import BlockMap
from ..spaces.space import Space
from .condensate import State


class Hessian:
    """The pointwise parts are built once, and serve every sector."""

    def __init__(self, state: State) -> None:
        self._state, self._pointwise = state, cache(state.pointwise)

    def product(self, space: Space, side: int, lift: float = 0.0) -> BlockMap:
        """H₊ or H₋ plus `lift`, as a map of a sector's rows, (count, local size).

        They are complex in a Bloch sector.
        """
        state, pointwise, energy = self._state, self._pointwise, self._state.condensate.energy
        shape = (-1, energy.components, *space.local_shape)

        def apply(rows: Array, out: Array) -> None:
            for part in space.batches(len(rows), energy.components):
                fields, images = rows[part].reshape(shape), out[part].reshape(shape)
                pointwise(side).product(fields, images)
                for term in energy.terms:
                    term.add_derivatives(space, fields, images)
                state.add_response(space, side, fields, images)
                if lift:
                    images += lift * fields

        return apply
