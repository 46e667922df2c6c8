"""From guesses, a checkpoint or nothing, to the state that was asked for, on every level."""

from dataclasses import replace
from math import prod
from typing import NamedTuple

import numpy as np

from .._types import Points
from ..errors import InputError
from ..physics.condensate import Condensate, State
from ..planning.context import Aim, Context
from ..spaces.blocks import Field
from ..tasks.saved import Guesses, Origin, Saved
from .accept import Failure, failure_of_state
from .climb import Level, climb
from .clouds import SmoothGas
from .entries import Entry
from .imprinted import count_starts, imprinted_start, with_imprint
from .progress import Progress
from .race import race, with_mirrors_regained
from .starts import has_rivals
from .topology import has_topology

_EARLIER = "the earlier state"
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


def find_state(context: Context, guesses: Guesses | None, resumed: Saved | None) -> Found:
    """Collective over the team."""
    earlier = _earlier_state(context, guesses)
    if context.energy.is_excited:
        return _find_excited(context, guesses if earlier else None, earlier, resumed)
    progress = _resumed(context, resumed)
    if not (progress.relaxed or progress.trial):
        progress = _begin(context, guesses, earlier, resumed)
    return converge(context, progress, guesses)


def converge(context: Context, progress: Progress, guesses: Guesses | None) -> Found:
    """Collective. Take a ground state up the levels; if a finer one leaves its lead in doubt,
    compare it with its rivals there."""
    progress, levels = climb(context, progress, guesses)
    while context.aim is not Aim.ROUGH and (doubt := context.agreed(_doubt(progress, levels))):
        index, is_open = doubt
        level = levels[index]
        given = [(Entry(progress.winner[0]), Field(level.space, level.state.chi))]
        given += [(Entry(rival.name), rival.field) for rival in progress.rivals]
        progress = progress.moved_to(context.agreed(level.state.energy))
        outcome = race(context, level.space.points, given, is_open, progress.snapshot(context))
        progress, levels = climb(context, progress.after(outcome), None)
        if len(levels) == 1:
            break
    return Found(progress, levels, failure_of_state(context, levels[-1].state, None))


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


def _earlier_state(context: Context, guesses: Guesses | None) -> Field | None:
    """With the mirrors that both it and this problem have."""
    if not (earlier := context.read(guesses.saved if guesses else None, "state")):
        return None
    mirrors = context.plan.mirrors
    space = earlier.space.with_parities(tuple(map(min, earlier.space.parities, mirrors)))
    earlier = Field(space, earlier.on(space))
    regained = with_mirrors_regained(earlier, mirrors).space.parities
    space = space.with_parities(context.agreed(regained))
    return Field(space, earlier.on(space))


def _resumed(context: Context, saved: Saved | None) -> Progress:
    """Without a state if the checkpoint has none to go on from."""
    if not saved or "race" in saved.header or "best" in saved.axes:
        return Progress()
    # Coarse levels may be too small for today's ranks to share.
    names = [name for name in saved.axes if saved.points(name) in context.plan.levels]
    relaxed = [context.read(saved, name) for name in names if name.startswith("ground/")]
    trial = context.read(saved, "trial") if "trial" in names else None
    progress = Progress.of(context, saved)
    if "rivals" not in saved.header and has_rivals(context.energy) and not progress.candidates:
        return progress  # an earlier release was still at the first of its starts
    return replace(progress, relaxed=tuple(filter(None, relaxed)), trial=trial)


def _begin(
    context: Context, guesses: Guesses | None, earlier: Field | None, resumed: Saved | None
) -> Progress:
    """The earlier state if that is the one to go on with, or the one start, or the best of many."""
    energy, plan = context.energy, context.plan
    if resumed and (under_way := resumed.header.get("race")):
        points = plan.level_for(tuple(under_way["points"]))
        before, is_open = Progress.of(context, resumed), under_way["is_open"]
        is_open = is_open or points != tuple(under_way["points"])
        return before.after(race(context, points, [], is_open, before.snapshot(context), resumed))
    is_a_start = False  # the earlier state is what a scout made of one of the starts
    if earlier and guesses and guesses.origin is Origin.ROUGH:
        is_a_start = Progress.of(context, guesses.saved).winner[0] != _EARLIER
    if earlier and guesses:
        is_scouted = guesses.origin is Origin.ROUGH and context.aim is Aim.ROUGH
        # A followed state is one that the user gave, and not the first that a scout came upon.
        is_followed = context.solver.follow and not is_a_start
        if guesses.same_problem or is_scouted or is_followed or not has_rivals(energy):
            return _go_on_from(context, guesses, earlier)
    if not has_rivals(energy):
        gas = _gas(context, plan.levels[0])
        return Progress(trial=Field(gas.c.space, gas.boltzmann))
    if is_a_start or not earlier:
        earlier = context.read(resumed, "best")  # as earlier releases saved their leader
    given = [(Entry(_EARLIER), earlier)] if earlier else []
    points = plan.level_for(earlier.space.points) if earlier else plan.cheap_level
    return Progress().after(race(context, points, given, True, Progress().snapshot(context)))


def _go_on_from(context: Context, guesses: Guesses, earlier: Field) -> Progress:
    points = context.plan.level_for(earlier.space.points)
    # On a large grid, the modes are counted on the coarse levels, and the guesses wait for theirs.
    if context.energy.is_convex and not guesses.same_problem and prod(points) > _SEARCH_IN_PLACE:
        points = context.plan.levels[0]
    space = context.space(points, earlier.space.parities)
    is_same = guesses.origin in (Origin.ROUGH, Origin.OTHER_GRID)
    progress = Progress.of(context, guesses.saved) if is_same else Progress(name=_EARLIER)
    return replace(progress, descents=0, attempt=0, trial=Field(space, earlier.on(space)))


def _find_excited(
    context: Context, guesses: Guesses | None, earlier: Field | None, resumed: Saved | None
) -> Found:
    """Try the earlier state, and then each start of the imprint, until one keeps its pattern."""
    imprint, gas = context.energy.imprint, _gas(context, context.plan.levels[0])
    assert imprint is not None

    def from_imprint() -> Field:
        return Field(gas.c.space, with_imprint(gas, levelled=True))

    if earlier and guesses and guesses.origin is Origin.RESULT and imprint.is_given:
        asked, periodic = from_imprint().on(earlier.space), context.energy.is_periodic
        if not context.agreed(has_topology(earlier.space, earlier.values, asked, periodic)):
            earlier = None
    if not (earlier or imprint.is_given):
        raise InputError(
            "state.result: it has an empty component, or too few points for these ranks"
        )
    progress, found = _resumed(context, resumed), None
    for attempt in range(progress.attempt, count_starts(imprint) + 1):  # 0 is the earlier state
        is_under_way = progress.attempt == attempt and (progress.relaxed or progress.trial)
        if attempt == 0 and earlier and guesses and not is_under_way:
            progress = _go_on_from(context, guesses, earlier)
        elif attempt and not is_under_way:
            chi = imprinted_start(gas, attempt)
            progress = Progress(attempt=attempt, trial=Field(gas.c.space, chi))
        elif not is_under_way:
            continue
        is_followed = earlier and not attempt
        progress, levels = climb(context, progress, guesses if is_followed else None)
        wanted = earlier if is_followed else from_imprint()
        found = Found(progress, levels, failure_of_state(context, levels[-1].state, wanted))
        if not found.failure:
            break
    assert found is not None
    return found


def _gas(context: Context, points: Points) -> SmoothGas:
    return SmoothGas(Condensate(context.energy, context.space(points, context.plan.mirrors)))
