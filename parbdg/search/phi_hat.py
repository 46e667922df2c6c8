"""Φ̂, the generalized null vectors: H₊Φ̂ = Φ for each null vector Φ of H₋."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..eigen.linear import generalized_null_vectors
from ..physics.condensate import State
from ..planning.context import Context
from ..spaces.blocks import Field
from .sector_pairs import SectorPairs


class PhiHat(NamedTuple):
    rows: Array | None  # (K, local size); None where they do not exist, as without interaction
    guess: Field | None  # what a solve on another level, or of a nearby case, can start from


def find_phi_hat(
    context: Context, state: State, pairs: SectorPairs, tolerance: float, guess: Field | None
) -> PhiHat:
    """Collective over one group."""
    space = state.space
    if space.points == context.plan.grid.points:  # even after a rough survey for SLEPc
        tolerance = max(context.tolerance / 2, 5 * state.rounding)
    with pairs.as_it_is(space.parities) as pair:
        if not pair.has_generalized_null_vectors:
            return PhiHat(None, guess)
        count = len(pair.nullspace)
        if guess and len(guess.values) == count:
            y = guess.on(space).copy()
        else:
            y = np.zeros((count, *state.chi.shape))
        rows = generalized_null_vectors(pair, y.reshape(count, -1), tolerance / 5)
    return PhiHat(rows, Field(space, y))
