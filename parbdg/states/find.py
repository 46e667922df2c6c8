"""From guesses, a checkpoint or nothing, to the state that was asked for, on every level."""

from dataclasses import replace
from math import prod
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..physics.condensate import State
from ..planning.context import Aim, Context
from ..spaces.blocks import Field
from ..tasks.saved import Guesses, Origin, Snapshot
from .accept import Failure, failure_of_state
from .atoms import with_norm_free
from .climb import Level, climb
from .clouds import SmoothGas
from .earlier import earlier_state
from .entries import Entry
from .progress import Progress
from .race import race, resume_race
from .records import take_up
from .starts import has_rivals

EARLIER = "the earlier state"
_SEARCH_IN_PLACE = 2**16  # points; on smaller levels, a random search costs less than a ladder
# A rival's energy can move further than the winner's, since a grid favours patterns in step with
# it. The most that was seen, between stripes in two phases, is six times.
MARGIN = 10
_NEGLIGIBLE = 1e-7  # a move of the energy that can only reorder copies of one state
_UNRESOLVED = 1e-3  # relative; a grid that errs by more may have merged different states


class Found(NamedTuple):
    progress: Progress
    levels: list[Level]
    failure: Failure

    @property
    def state(self) -> State:
        return self.levels[-1].state


def find_ground_state(context: Context, guesses: Guesses | None, progress: Progress) -> Found:
    """Collective over the team. From wherever `progress` is.

    It has the context's settings, except that a state without rivals goes straight to a given μ.
    """
    progress.keep(context)
    earlier = earlier_state(context, guesses)
    if under_way := take_up(context, "race"):
        progress = progress.after(*resume_race(context, under_way))
    elif not (progress.relaxed or progress.trial):
        progress = _begin(context, guesses, earlier)
    if progress.name == EARLIER or context.energy.is_convex:
        there, moved, is_met = at_given_mu(context, progress)
        context, progress = (there, moved) if is_met else (context, progress)
    return converge(context, progress, guesses)


def found_again(context: Context, progress: Progress) -> Found:
    """Collective. A state that is known on its levels."""
    climbed, levels = climb(context, progress, None)
    climbed = replace(climbed, is_found=progress.is_found)
    climbed.keep(context)
    return Found(climbed, levels, failure_of_state(context, levels[-1].state))


def is_followed(context: Context, guesses: Guesses | None) -> bool:
    """Whether the guesses hold a state that the user gave, and wants to stay with."""
    return bool(context.solver.follow and guesses and not _holds_a_start(guesses))


def _holds_a_start(guesses: Guesses) -> bool:
    """Whether its state is merely what a rough solve has made of the first starts."""
    candidates = guesses.saved.header.get("candidates") if guesses.origin is Origin.ROUGH else None
    return bool(candidates and min(candidates, key=itemgetter(1))[0] != EARLIER)


def converge(context: Context, progress: Progress, guesses: Guesses | None) -> Found:
    """Collective. Take a ground state up the levels; if a finer one leaves its lead in doubt,
    compare it with its rivals there."""
    progress, levels = climb(context, progress, guesses)
    while context.aim is not Aim.ROUGH and (doubt := context.agreed(_doubt(progress, levels))):
        if levels[-1].space.is_round:  # its rivals need not be
            return Found(progress, levels, Failure("another state lies too close to the round one"))
        index, is_open = doubt
        level = levels[index]
        given = [(Entry(progress.winner[0]), Field(level.space, level.state.chi))]
        given += [(Entry(rival.name), rival.field) for rival in progress.rivals]
        progress = progress.moved_to(context.agreed(level.state.energy))
        replace(progress, relaxed=(), rivals=()).keep(context)
        progress = progress.after(*race(context, level.space.points, given, is_open))
        progress, levels = climb(context, progress, None)
        if len(levels) == 1:
            break
    return Found(progress, levels, failure_of_state(context, levels[-1].state))


def _doubt(progress: Progress, levels: list[Level]) -> tuple[int, bool] | None:
    """The level on which to compare again, if any, and whether all starts must run there."""
    state = levels[-1].state
    moved, scale = abs(state.energy - progress.winner[1]), 1 + np.abs(state.mu - state.energy).max()
    lead = min((rival.lead for rival in progress.rivals), default=np.inf)
    is_unresolved = len(progress.candidates) > 1 and moved > _UNRESOLVED * scale
    if not is_unresolved and moved <= max(lead / MARGIN, _NEGLIGIBLE * scale):
        return None
    has_settled = [abs(level.state.energy - state.energy) <= moved / MARGIN for level in levels]
    return has_settled.index(True), bool(is_unresolved)


def _begin(context: Context, guesses: Guesses | None, earlier: Field | None) -> Progress:
    """The earlier state if that is the one to go on with, or the one start, or the best of many."""
    energy, plan = context.energy, context.plan
    if earlier and guesses:
        is_still_rough = guesses.origin is Origin.ROUGH and context.aim is Aim.ROUGH
        is_kept = guesses.same_problem or is_still_rough or is_followed(context, guesses)
        if is_kept or not has_rivals(energy):
            return go_on_from(context, guesses, earlier)
    if not has_rivals(energy):
        with SmoothGas.paced(context, plan.levels[0]) as gas:
            chi = gas.relaxed.chi if energy.model.chemical_potential else gas.boltzmann
            return Progress(trial=Field(gas.c.space, chi))
    if guesses and _holds_a_start(guesses):
        earlier = None
    given = [(Entry(EARLIER), earlier)] if earlier else []
    points = plan.level_for(earlier.space.points) if earlier else plan.cheap_level
    return Progress().after(*race(context, points, given, is_open=True))


def go_on_from(context: Context, guesses: Guesses, earlier: Field) -> Progress:
    points = context.plan.level_for(earlier.space.points)
    # On a large grid, the modes are counted on the coarse levels, and the guesses wait for theirs.
    if context.energy.is_convex and not guesses.same_problem and prod(points) > _SEARCH_IN_PLACE:
        points = context.plan.levels[0]
    space = context.space(points, earlier.space.parities)
    is_same = guesses.origin in (Origin.ROUGH, Origin.OTHER_GRID)
    progress = Progress.of(context, guesses.saved) if is_same else Progress(name=EARLIER)
    return replace(
        progress, descents=0, attempt=0, settlings=0, trial=Field(space, earlier.on(space))
    )


def at_given_mu(context: Context, progress: Progress) -> tuple[Context, Progress, bool]:
    """Collective. With the trial moved there, unless it is on its way up the levels. Says if it got
    there."""
    is_climbing = progress.relaxed or (context.resumed and "trial" in context.resumed.header)
    if is_climbing or not (progress.trial and context.energy.model.chemical_potential):
        return context, progress, True
    progress.keep(context)
    context.keep("trial", Snapshot({} if context.team.index else {"trial": progress.trial}))
    reached = with_norm_free(context, progress.trial, context.state_tolerance, "trial at μ")
    return reached.context, replace(progress, trial=reached.field), reached.is_met
