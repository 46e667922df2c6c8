"""The soft directions of a state's vortices, found once for its relaxation and its modes."""

import numpy as np

from .._types import Array
from ..eigen.deflation import apart_from
from ..eigen.pair import Pair
from ..eigen.soft import SoftInverse, soft_span
from ..observables.vortices import vortices_of
from ..physics.condensate import State
from ..spaces.space import Space

_NEARBY = 0.02  # relative to χ: vortices have then moved by a small part of their cores
_MOST_VORTICES = 16  # in one component; each has two directions, and each of those takes ten steps


def may_have_vortices(state: State, space: Space) -> bool:
    """Collective. Whether a sector of a stable state may hold their soft directions."""
    energy = state.condensate.energy
    is_suited = energy.has_cores and energy.dimension > 1
    is_suited &= not (energy.is_excited or space.is_round or space.is_bloch)
    return is_suited and not state.is_real


def soft_inverse(state: State, space: Space, pair: Pair, free: Array) -> SoftInverse | None:
    """Collective. For the `pair` of a sector, off the rows `free`, which cost nothing at all."""
    c, pair = state.condensate, apart_from(pair, free) if len(free) else pair
    chi, span = c.soft_spans.get(space.parities, (None, np.empty(0)))
    if chi is None or c.relative_norm(state.chi - chi) > _NEARBY:
        owners = vortices_of(state, (0.0, 0.0))[:, 0].astype(int)
        are_few = 0 < np.bincount(owners, minlength=1).max() <= _MOST_VORTICES
        span = soft_span(pair) if c.group.agreed(lambda: are_few) else np.empty(0)
        c.soft_spans[space.parities] = state.chi, span
    return SoftInverse(pair, span) if len(span) else None
