"""H₊ and H₋ around a state: the Hessian of the energy on real changes, and on imaginary ones.

Around a complex state, H₊ is the whole Hessian 𝓗, and H₋ is Jᵀ𝓗J.
"""

from functools import cache, cached_property

import numpy as np

from .._types import Array
from ..eigen.pair import PLUS
from ..eigen.shell import BlockMap
from ..spaces.convolution import has_single_precision
from ..spaces.space import Space
from .condensate import State
from .terms.convolved import Convolved

_WORST_MODE = 4  # its rounding in single precision, over that of the state


class Hessian:
    """The pointwise parts are built once, and serve every sector."""

    def __init__(self, state: State) -> None:
        self._state, self._pointwise = state, cache(state.pointwise)

    def has_rough_product(self, space: Space) -> bool:
        """Whether single precision makes H₊ quicker in this sector."""
        energy = self._state.condensate.energy
        terms = [term for term, _ in energy.interactions if not term.is_local]
        if energy.is_complex or not terms:
            return False
        return all(
            isinstance(t, Convolved) and has_single_precision(space, t.tilted) for t in terms
        )

    @cached_property
    def noise(self) -> float:
        """Collective. The error of a rough product on a smooth unit vector, measured on χ."""
        state, images = self._state, np.zeros((2, 1, *self._state.chi.shape))
        for image, is_rough in zip(images, (False, True)):
            state.add_response(state.space, PLUS, state.chi[None], image, is_rough)
        return _WORST_MODE * state.condensate.relative_norm(images[1, 0] - images[0, 0])

    def product(
        self, space: Space, side: int, lift: float = 0.0, is_rough: bool = False
    ) -> BlockMap:
        """H₊ or H₋ plus `lift`, as a map of a sector's rows, (count, local size).

        They are complex in a Bloch sector. If it `is_rough`, convolutions are in single precision.
        """
        state, pointwise, energy = self._state, self._pointwise, self._state.condensate.energy
        shape = (-1, energy.components, *space.local_shape)

        def apply(rows: Array, out: Array) -> None:
            for part in space.batches(len(rows), energy.components):
                fields, images = rows[part].reshape(shape), out[part].reshape(shape)
                pointwise(side).product(fields, images)
                for term in energy.terms:
                    term.add_derivatives(space, fields, images)
                state.add_response(space, side, fields, images, is_rough)
                if lift:
                    images += lift * fields

        return apply
