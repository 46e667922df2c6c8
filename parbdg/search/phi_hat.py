"""Φ̂, the generalized null vectors: H₊Φ̂ = Φ for each null vector Φ of H₋."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..eigen.linear import find_generalized_null_vectors
from ..eigen.progress import relabelled
from ..physics.condensate import State
from ..planning.context import Context
from ..spaces.blocks import Field
from ..spaces.symmetry import Symmetry
from ..tasks.reporter import Status
from .sector_pairs import SectorPairs


class PhiHat(NamedTuple):
    rows: Array | None  # (K, local size); None where they do not exist, as without interaction
    guess: Field | None  # what a solve on another level, or of a nearby case, can start from


def first_guess(state: State, guess: Field | None) -> Field | None:
    """On the state's space. None around a complex state, which has no Φ̂."""
    if state.condensate.energy.is_complex:
        return None
    count = len(state.condensate.normals(state.chi))
    if guess and len(guess.values) == count:
        return Field(state.space, guess.on(state.space).copy())
    return Field(state.space, np.zeros((count, *state.chi.shape)))


def find_phi_hat(
    context: Context, pairs: SectorPairs, tolerance: float, guess: Field
) -> Generator[Status, None, Array | None]:
    """Collective over one group. The `first_guess` is improved in place, and valid at each step."""
    state, y = pairs.state, guess.values.reshape(len(guess.values), -1)
    if state.space.points == context.plan.grid.points:  # even after a rough survey for SLEPc
        tolerance = max(context.tolerance / 2, 5 * state.rounding)
    with pairs.as_it_is(Symmetry(state.space.parities)) as pair:
        steps = find_generalized_null_vectors(pair, y, tolerance / 5)
        return (yield from relabelled(steps, lambda s: Status(f"Φ̂ on {state.space.name}", *s[1:])))
