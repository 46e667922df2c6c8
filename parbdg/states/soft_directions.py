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
    if not is_suited or state.is_real:
        return False
    if (span := _nearby_span(state, space)) is not None:
        return len(span) > 0
    if not (are_few := _has_a_few_vortices(state)):
        state.condensate.soft_spans[space.parities] = state.chi, np.empty(0)
    return are_few


def soft_inverse(state: State, space: Space, pair: Pair, free: Array) -> SoftInverse | None:
    """Collective. For the `pair` of a sector that `may_have_vortices`, off the rows `free`, which
    cost nothing at all."""
    pair = apart_from(pair, free) if len(free) else pair
    if (span := _nearby_span(state, space)) is None:
        span = soft_span(pair)
        state.condensate.soft_spans[space.parities] = state.chi, span
    return SoftInverse(pair, span) if len(span) else None


def _nearby_span(state: State, space: Space) -> Array | None:
    c = state.condensate
    chi, span = c.soft_spans.get(space.parities, (None, None))
    return None if chi is None or c.relative_norm(state.chi - chi) > _NEARBY else span


def _has_a_few_vortices(state: State) -> bool:
    owners = vortices_of(state, (0.0, 0.0))[:, 0].astype(int)
    most = int(np.bincount(owners, minlength=1).max())
    return state.space.group.agreed(lambda: 0 < most <= _MOST_VORTICES)
