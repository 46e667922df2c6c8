"""Whether a mode is missing. The one rule:

    A sector is complete below ω when a search that began at random, on this very problem, has
    counted no more modes there than have converged.

Guesses never vouch for anything, however exact they are. A count on another grid of the same
problem holds here up to `shift_bound`, which says how far any ω can move between the two.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..eigen.pair import PLUS
from ..physics.condensate import State
from ..physics.terms.potential import CURVATURE
from ..spaces.axes import Axis

# Unseen modes may move this much more than any that was seen. It is a judgement, which the
# random-model test checks. A larger factor sends more searches to the fine grids.
_SAFETY = 10


class ModeCount(NamedTuple):
    """What a random search on `axes` found: a sector has no modes below `below` but these."""

    axes: tuple[Axis, ...]
    omega: Sequence[float]
    below: float

    def shift(self, found: Array) -> float:
        """How far the lowest modes have moved since."""
        return float(np.abs(found - np.array(self.omega[: len(found)])).max(initial=0))

    def complete_below(self, found: Array, bound: float) -> float:
        """The ω below which the converged, ascending `found` are all modes, if none moved by more
        than `bound`. There are at most n modes below the lowest that number n + 1 can be."""
        ends = np.minimum([*self.omega, np.inf], self.below)[: len(found) + 1] - bound
        return float(max(0, ends[0], *ends[1:][found < ends[1:]]))


def shift_bound(
    count: ModeCount,
    state: State,
    seen: float,
    coarse_residual: float = 0.0,
    widest: Sequence[float] = (),
) -> float:
    """How far any ω can move from the count's grid to that of `state`.

    `seen` is the largest shift among the modes that were followed, in all sectors. To it come the
    second-order energy of what the other grid left out of the state, and that grid's error for a
    mode in the potential's stiffest well, which the gas need not occupy. The last two arguments
    are the coarse level's residual and the plan's `widest` spacings, and matter between two grids.
    """
    mass, unseen = state.condensate.energy.masses.max(), 0.0
    for old, new, spacing in zip(count.axes, state.space.axes, widest):
        if old.k_max < new.k_max * (1 - 1e-12):
            well = np.sqrt(CURVATURE) / spacing**2  # m ω
            unseen += well / mass * np.exp(-(old.k_max**2) / well)
            unseen = max(unseen, 10 * coarse_residual**2 / (old.k_max**2 / 2 / mass))
    return _SAFETY * (seen + unseen)


def reach(axes: tuple[Axis, ...], state: State) -> float:
    """The ω up to which a grid can hold every mode that the grid of `state` holds.

    A mode must have under half the kinetic energy at the grid's highest wave number, less what
    attraction can gain it, as in a roton. It must be classically forbidden where the grid ends.
    """
    space, local = state.space, state.barrier().min(axis=0)
    energy, limit = state.condensate.energy, np.inf
    attraction = _attraction(state) if energy.attracts else 0.0
    for old, new, x in zip(axes, space.axes, space.coordinates):
        if old.k_max < new.k_max * (1 - 1e-12):
            limit = min(limit, old.k_max**2 / 4 / energy.masses.max() - attraction)
        if old.half_width != new.half_width:
            outside = np.abs(x) >= min(old.half_width, new.half_width) - new.spacing
            limit = min(limit, float(space.group.min(np.where(outside, local, np.inf).min())))
    return limit


def _attraction(state: State) -> float:
    """Collective. The most kinetic energy that the interactions can make up for.

    Of one component, the local terms are known at each point. That counts the repulsion of LHY,
    which outweighs the attraction where the gas is dense, and the well that the gas digs.
    """
    energy, density = state.condensate.energy, (state.psi**2).sum(axis=0)
    terms = [term for term, _ in energy.interactions]
    bounds = [2 * density * sum(term.least_curvature for term in terms)]
    if energy.components == 1:
        far = sum(term.least_curvature for term in terms if not term.is_local)
        plus = state.pointwise(PLUS).entries[0, 0] + 2 * density * far
        bounds.append(np.minimum(plus, state.local.entries[0, 0]))
    return max(0.0, -float(state.space.group.min([bound.min() for bound in bounds]).max()))
