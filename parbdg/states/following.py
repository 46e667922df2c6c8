"""Following a state that has been found to the atoms, the cell or the twist that it asks for."""

from dataclasses import replace

import numpy as np

from .._types import Array
from ..physics.condensate import State
from ..planning.context import Aim, Context
from ..spaces.blocks import Field
from ..tasks.saved import Snapshot
from .accept import Failure, failure_of_pattern, failure_of_state
from .atoms import failure_of_mu, has_its_mu, with_atoms_of, with_norm_free, without_traces
from .broyden import Broyden
from .climb import climb
from .earlier import with_traces
from .find import Found
from .progress import Progress
from .records import resumed_state, take_up
from .settings import downhill_settings, level_of, misfits, with_settings

_MOST_SETTLINGS = 4  # Newton's method, and then the minimiser at the atoms that it has reached
_SLIGHT = 0.01  # relative to χ; after a smaller change, the coarse levels hold the same state
UNRELAXED = (
    "the cell did not relax; begin with another grid.half_width, or leave out grid.cell if the gas "
    "separates or binds itself, and so forms no crystal"
)
_UNTWISTED = "the twist did not relax; give its value as grid.twist, or sweep that"
ENDLESS = (
    "the cell grows without end: the energy keeps falling with its length, as when phases separate "
    "or a gas binds itself, so there is no crystal. Leave out grid.cell, and give the length that "
    "you mean as grid.half_width"
)


def settled(context: Context, found: Found) -> tuple[Context, Found]:
    """Collective. A state that has been found, followed to the settings that it asks for."""
    context = with_atoms_of(context, found.state)
    if found.failure:
        return context, found
    context, found = _at_its_mu(context, found)
    if found.failure:
        return context, found
    if not context.energy.model.settles_downhill or context.aim is Aim.ROUGH:
        return emptied(context, _accepted(context, found))
    values = np.exp([s.coordinate(context) for s in downhill_settings(context.energy.model)])
    search = Broyden(context.state_tolerance, values.tolist())
    _tell(search, values, context, found.state)
    near = Field(found.state.space, found.state.chi)
    return _follow(context, found.progress, search, near, (context, found))


def emptied(context: Context, found: Found) -> tuple[Context, Found]:
    """Collective. If modes are wanted, with no atoms at all in the traces of a given μ."""
    if context.aim in (Aim.ROUGH, Aim.STATE):
        return context, found
    context, states = without_traces(context, [level.state for level in found.levels])
    levels = [level._replace(state=state) for level, state in zip(found.levels, states)]
    return context, found._replace(levels=levels)


def _at_its_mu(context: Context, found: Found) -> tuple[Context, Found]:
    """On the last level. Only the minimiser turns or moves a state, or leaves a wrong sign."""
    while not has_its_mu(context, found.state):
        progress, near = found.progress, Field(found.state.space, found.state.chi)
        if progress.settlings >= _MOST_SETTLINGS:
            if context.aim is Aim.ROUGH:
                break
            return context, found._replace(failure=failure_of_mu(context, found.state))
        progress.keep(context)
        before, start = np.abs(misfits(context, found.state)).max(), with_traces(context, near)
        enough = context.state_tolerance
        context, field, is_met = with_norm_free(context, start, enough, "state at μ")
        is_slight = found.state.condensate.relative_norm(field.values - near.values) < _SLIGHT
        coarse = progress.relaxed[:-1] if context.agreed(is_slight) else ()
        progress = replace(progress, relaxed=coarse, trial=field, tolerance=np.inf)
        progress, levels = climb(context, replace(progress, settlings=progress.settlings + 1), None)
        state = levels[-1].state
        if not is_met and np.abs(misfits(context, state)).max() > before / 2:
            progress = replace(progress, settlings=_MOST_SETTLINGS)
        progress = progress.moved_to(context.agreed(state.energy))
        found = Found(progress, levels, _failure(context, state, near))
        if found.failure:
            return context, found
    return context, found._replace(progress=replace(found.progress, settlings=0))


def _failure(context: Context, state: State, before: Field) -> Failure:
    if (failure := failure_of_state(context, state)) or not context.energy.is_excited:
        return failure
    return failure_of_pattern(context, state, before, is_whole=True)


def resume_settling(context: Context, progress: Progress) -> tuple[Context, Found]:
    """Collective. The same, from a checkpoint that was saved as a cell or a twist relaxed."""
    search = Broyden(**take_up(context, "settling"))
    near = resumed_state(context, "settling/nearest")
    assert near is not None
    return _follow(context, progress, search, near, None)


def _follow(
    context: Context,
    progress: Progress,
    search: Broyden,
    near: Field,
    nearest: tuple[Context, Found] | None,
) -> tuple[Context, Found]:
    """`near` is the state of the search's nearest trial, and `nearest` all of that, if known."""
    progress = replace(progress, rivals=(), relaxed=())

    def tried(values: Array) -> tuple[Context, Found]:
        fields = {} if context.team.index else {"settling/nearest": near}
        context.keep("settling", Snapshot(fields, {"settling": dict(vars(search))}))
        other = with_settings(context, np.log(values))
        start = Field(other.space(near.space.points, near.space.parities), near.values)
        climbed, levels = climb(other, replace(progress, trial=start), None)
        found = Found(climbed, levels, _failure(other, levels[-1].state, start))
        return (other, found) if found.failure else _at_its_mu(other, found)

    while (values := context.agreed(search.next_trial())) is not None:
        other, found = tried(values)
        if _tell(search, values, other, None if found.failure else found.state):
            near, nearest = Field(found.state.space, found.state.chi), (other, found)
    context, found = nearest or tried(np.array(search.values))
    context.keep("settling", None)
    found = found._replace(progress=found.progress.moved_to(context.agreed(found.state.energy)))
    if context.agreed(search.is_met):
        return emptied(context, _accepted(context, found))
    text = ENDLESS if context.agreed(search.is_endless) else UNRELAXED
    text = text if context.energy.model.relaxes_cell else _UNTWISTED
    return context, found._replace(failure=Failure(text))


def _accepted(context: Context, found: Found) -> Found:
    progress = replace(found.progress, is_found=True)
    progress.keep(context)
    return found._replace(progress=progress)


def _tell(search: Broyden, values: Array, context: Context, state: State | None) -> bool:
    """The first rank's search leads, as processors may differ in their last bits."""
    if state:
        mu = float(np.abs(state.mu).max())
        slopes = misfits(context, state, downhill_settings(context.energy.model))
        is_nearest = search.tell(values, slopes, mu, level_of(state))
    else:
        is_nearest = search.tell(values, None)
    vars(search).update(context.agreed(vars(search)))
    return context.agreed(is_nearest)
