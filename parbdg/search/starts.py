"""Comparing the competing starts for the ground state, one per rank group at a time."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._types import Points
from ..physics.condensate import Condensate
from ..physics.starts import Start
from ..spaces.blocks import Field, hand_over
from .context import Context
from .relaxation import Relaxation, clear_energy
from .saved import Candidate, Saved, Snapshot

EARLIER = "the earlier state"


def compare_starts(
    context: Context,
    starts: Sequence[Start],
    points: Points,
    earlier: Field | None,
    resumed: Saved | None,
) -> tuple[Field, list[Candidate]]:
    """Relax each start on one level, and last any `earlier` state. Returns the lowest, and all
    their energies."""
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
            _compare(inner, starts, points, earlier, resumed) if inner else (None, [])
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
) -> tuple[Field | None, list[Candidate]]:
    team, names = context.team, [start.name for start in starts] + [EARLIER] * bool(earlier)
    own_name = f"trial+{team.index}" if team.index else "trial"
    best, trial, candidates = None, None, []
    if resumed:
        best, trial = (resumed.state(n, team.comm, context.layout) for n in ("best", own_name))
        candidates = resumed.candidates if best else []

    def snapshot(running: Relaxation | None) -> Snapshot:
        fields = {"best": None if team.index else best, own_name: running and running.field}
        return Snapshot({name: each for name, each in fields.items() if each}, candidates)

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
