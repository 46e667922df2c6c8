"""Leaving a ground state that the modes have shown to be a saddle."""

from dataclasses import replace

from .._types import Parities
from ..eigen.pair import NotPositive
from ..physics.condensate import Condensate, evaluate
from ..planning.context import Context
from ..spaces.blocks import Field
from .accept import Failure, failure_of_state
from .climb import climb
from .find import Found
from .progress import SADDLE, Progress, Rival

_MOST_DESCENTS = 8
_STEP = 0.3  # relative to χ


def failure_of_saddle(found: Found, saddle: NotPositive) -> Failure:
    """Why a descent along a negative direction is of no use, if it is of none."""
    state = found.state
    value = f"H{'₊₋'[saddle.side]} has the eigenvalue {saddle.value:.1e} or less"
    leads = [rival.lead for rival in found.progress.rivals if rival.name == SADDLE]
    if state.condensate.energy.is_convex:
        reason = f"{value}, although this gas is always stable"
    elif found.progress.descents and any(abs(e) <= 1e-12 * (1 + abs(state.energy)) for e in leads):
        reason = f"{value}, but a descent along it led back to the same energy"
    elif found.progress.descents == _MOST_DESCENTS:
        text = f"no stable ground state: after {_MOST_DESCENTS} descents, {value}."
        return Failure(f"{text} Try more grid.points.", True)
    else:
        return Failure()
    if -saddle.value < 100 * state.rounding:
        return Failure(f"rounding hides the lowest mode: {reason}. Raise solver.tolerance.")
    return Failure(f"the grid is too coarse: {reason}. Raise grid.points.", True)


def beyond_saddle(context: Context, found: Found, parities: Parities, saddle: NotPositive) -> Found:
    """Collective. Step downhill in a sector, without the mirrors that the step breaks.

    The saddle stays on as a rival, since on a finer grid it may be a minimum after all.
    """
    state, even = found.state, found.state.space
    opened = Condensate(context.energy, even.with_parities(tuple(max(p, 0) for p in parities)))
    direction = saddle.direction.reshape(state.chi.shape)
    step = _STEP * even.with_parities(parities).resample(direction, opened.space)
    chi = evaluate(opened, even.resample(state.chi, opened.space))[0].stepped(saddle.side, step)

    before = found.progress.moved_to(context.agreed(state.energy))
    rivals = [rival for rival in before.rivals if rival.name != SADDLE]
    rivals.append(Rival(SADDLE, 0.0, Field(even, state.chi)))
    before = replace(before, rivals=tuple(rivals), descents=before.descents + 1, is_descending=True)
    return descend(context, replace(before, relaxed=(), trial=Field(opened.space, chi)))


def descend(context: Context, progress: Progress) -> Found:
    """Collective. Relax a state that has left a saddle, and note how far it has dropped."""
    after, levels = climb(context, progress, None)
    energy = context.agreed(levels[-1].state.energy)
    drop = progress.winner[1] - energy
    rivals = tuple(rival._replace(lead=rival.lead + drop) for rival in progress.rivals)
    candidates = (*progress.candidates, ("downhill from a saddle", energy))
    after = replace(after, candidates=candidates, rivals=rivals, is_descending=False)
    return Found(after, levels, failure_of_state(context, levels[-1].state))
