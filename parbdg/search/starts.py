"""Comparing the competing starts for the ground state, one per rank group at a time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._types import Points
from ..physics.condensate import Condensate
from ..physics.starts import Start, patterned_starts, plain_starts
from ..planning.context import Context
from ..planning.saved import Candidate, Saved, Snapshot
from ..spaces.blocks import Field, hand_over
from .relaxation import Relaxation, clear_energy

EARLIER = "the earlier state"


def all_starts(context: Context) -> list[Start]:
    """Collective. With the patterns that the terms propose, which takes a short relaxation."""
    energy, plan, patterned = context.energy, context.plan, []
    if energy.has_patterns:
        with context.pacer.meeting_after(context.team):
            c = Condensate(energy, context.space(plan.cheap_level, plan.mirrors))
            patterned = [] if context.team.index else patterned_starts(c)
    return [*plain_starts(energy, plan.mirrors), *context.team.comm.bcast(patterned)]


def compare_starts(
    context: Context,
    starts: Sequence[Start],
    points: Points,
    earlier: Field | None,
    resumed: Saved | None,
    so_far: Snapshot | None = None,
) -> tuple[Field, list[Candidate]]:
    """Relax each start on one level, and last any `earlier` state. Returns the lowest, and all
    their energies. In a second comparison, `so_far` is the outcome of the first."""
    comm, is_first = context.team.comm, context.team.index == 0
    with context.rearranged(context.plan.for_states(points, len(starts) + bool(earlier))) as inner:
        if earlier:
            parities = earlier.space.parities
            space = context.space(points, parities)
            target = inner.space(points, parities) if inner else None
            given = Field(space, earlier.on(space)) if is_first else None
            values = hand_over(comm, given, target)
            earlier = Field(target, values) if target else None
        best, candidates = (
            _compare(inner, starts, points, earlier, resumed, so_far) if inner else (None, [])
        )
        parities, candidates = comm.bcast((best and best.space.parities, candidates))
        given = best if inner and inner.team.index == 0 else None
    space = context.space(points, parities)
    return Field(space, hand_over(comm, given, space)), candidates


def _compare(
    context: Context,
    starts: Sequence[Start],
    points: Points,
    earlier: Field | None,
    resumed: Saved | None,
    so_far: Snapshot | None,
) -> tuple[Field | None, list[Candidate]]:
    team, names = context.team, [start.name for start in starts] + [EARLIER] * bool(earlier)
    prefix = "again/" if so_far else ""
    best_name, own_name = f"{prefix}best", f"{prefix}trial" + f"+{team.index}" * bool(team.index)
    best, trial, candidates = None, None, []
    if resumed:
        best, trial = (resumed.state(n, team.comm, context.layout) for n in (best_name, own_name))
        best = best if best and best.space.points == points else None
        candidates = (resumed.retried if so_far else resumed.candidates) if best else []
        trial = trial if best or best_name not in resumed.axes else None

    def snapshot(running: Relaxation | None) -> Snapshot:
        own = {best_name: None if team.index else best, own_name: running and running.field}
        fields = {name: each for name, each in own.items() if each}
        if so_far:
            return replace(so_far, fields=so_far.fields | fields, retried=candidates)
        return Snapshot(fields, candidates)

    while len(candidates) < len(names):
        index, running = len(candidates) + team.index, None
        lowest = min((energy for _, energy in candidates), default=np.inf)
        with context.pacer.meeting_after(team):
            if index < len(names):
                start = starts[index] if index < len(starts) else None
                if start:
                    space = context.space(points, start.parities(context.plan.mirrors))
                elif earlier:
                    space, trial = earlier.space, trial or earlier
                c = Condensate(context.energy, space)
                chi = trial.on(space) if trial else starts[index].build(c)
                running = Relaxation(context, c, chi, f"ground state ({names[index]})", lowest)
        context.drive(iter(running or ()), partial(snapshot, running))
        state, trial = running and running.state, None
        outcomes = team.across.allgather(state and (state.energy, clear_energy(state)))
        for group, (energy, clear) in enumerate(filter(None, outcomes)):
            if clear < lowest:
                own = (state.space.parities, state.chi) if state and group == team.index else None
                parities, values = team.across.bcast(own, group)
                best = Field(context.space(points, parities), values)
            candidates.append((names[len(candidates)], energy))
            lowest = min(lowest, energy)
    return best, candidates
