"""The events of a sweep: what its points show, refined by following the states between them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from ..case.problem import Problem, Sweep
from ..continuation.events import BRANCH_POINT, COLLISION, FOLD, JUMP, Counts, Event
from ..continuation.intervals import Outcome, along_the_branch, between_minima
from ..continuation.tracer import Tracer
from ..parallel.failure import on_root
from ..physics.energy import Energy
from ..storage.result import Result
from ..tasks.engine import Numbers
from ..tasks.saved import Snapshot
from .arclength import Station
from .earlier_result import grid_of
from .job import Job
from .jumps import jumps_in, number_the_states
from .point import solve_point
from .statistics import statistics
from .stretches import deal
from .sweep_points import loaded
from .tracing import Course, Known, counts_of, traced
from .written import Written, write_result

_MOST_PROBES = 6  # further points in one interval, where it holds more than its ends explain
_UNTRACED = "the state cannot be followed to the next point, so events there may be missed"


class Found(NamedTuple):
    events: list[tuple[int, Event]]  # each after the index of the point before it
    warnings: list[tuple[int, str]]
    statistics: Counter[str]


class _Interval(NamedTuple):
    apparent: list[Event]  # from its two points alone
    is_traced: bool
    directions: tuple[float, float]


def find_events(
    job: Job, problem: Problem, points: list[Written], stations: list[Station], groups: int
) -> Found:
    """Collective; of `points` in memory, the first rank has the images.

    stations: those of a branch's points; none in another sweep.
    """
    sweep = problem.sweep
    assert sweep is not None
    intervals = on_root(job.world, lambda: list(_intervals(problem, points, stations)))
    pending = [index for index, interval in enumerate(intervals) if interval.is_traced]
    groups = min(groups, len(pending)) if job.is_shared else 1
    work = partial(_trace, sweep, points, intervals, bool(stations))
    outcomes = deal(job, "events", groups, pending, work) if pending else {}
    found = Found([], [], Counter())
    for index, interval in enumerate(intervals):
        outcome = outcomes.get(index, {"events": interval.apparent, "warnings": []})
        found.events.extend((index, Event(*event)) for event in outcome["events"])
        found.warnings.extend((index, text) for text in outcome["warnings"])
        found.statistics.update(outcome.get("statistics", {}))
    return found


def _intervals(
    problem: Problem, points: list[Written], stations: list[Station]
) -> Iterator[_Interval]:
    sweep = problem.sweep
    assert sweep is not None and problem.keys.sweep is not None
    states = number_the_states(sweep.values, loaded(points))
    directions = [station.direction for station in stations]
    jumps = {} if directions else dict(jumps_in(states))
    for index, (a, b) in enumerate(pairwise(loaded(points))):
        values, problems = sweep.values[index : index + 2], sweep.points[index : index + 2]
        ways = directions[index : index + 2] if directions else [np.sign(np.diff(values)[0])] * 2
        kinds = _changes(a, b, ways, problems) if a.converged and b.converged else []
        turn = stations[index + 1].turn if stations else np.nan
        apparent = [_unrefined(kind, values, ways[0], turn) for kind in kinds]
        energies = [Energy(each.model) for each in problems]
        old, new = (energy.imprint for energy in energies)
        is_asked_anew = bool(old and new and not new.is_like(old))
        is_unique = all(energy.is_convex for energy in energies)
        if index in jumps and not is_unique:
            apparent = [Event.between(JUMP, values[0], sweep.values[jumps[index]])]
        may_hide = not (directions or is_unique or is_asked_anew) and (a.converged or b.converged)
        is_traced = bool((may_hide or kinds) and not is_asked_anew and values[0] != values[1])
        is_traced |= bool(directions and kinds)
        is_traced &= problem.keys.sweep.events and sweep.is_continuous
        is_traced &= not problem.model.has_round_wall  # states are followed on the square
        is_traced &= not (problem.thermal and problem.thermal.is_popov)  # and without a cloud
        is_traced &= jumps.get(index, index + 1) == index + 1
        yield _Interval(apparent, is_traced, (ways[0], ways[1]))


def _unrefined(kind: str, values: list[float], direction: float, turn: float) -> Event:
    """A branch that turns has gone beyond both its points, by about as much as `turn` says."""
    if np.isnan(turn):
        return Event.between(kind, *values)
    inner, outer = sorted(values, key=lambda value: direction * value)
    return Event.between(kind, outer if kind == FOLD else inner, 2 * turn - outer)


def _changes(a: Result, b: Result, directions: list[float], problems: list[Problem]) -> list[str]:
    """The kinds of the events that two points show, if they lie on one branch."""
    first, last, has_turned = counts_of(a), counts_of(b), directions[0] != directions[1]
    is_seen = has_turned and not problems[0].model.chemical_potential
    has_zero = abs(first.negative_directions - last.negative_directions) != is_seen
    if problems[0].model.chemical_potential:  # a component may have emptied
        has_zero |= not np.array_equal(*(r["ground_state/populations"] > 1e-11 for r in (a, b)))
    if not np.array_equal(a["ground_state/parity"], b["ground_state/parity"]):
        allowed = [
            Energy(problem.model).survey(grid_of(result), MPI.COMM_SELF).mirrors
            for problem, result in zip(problems, (a, b))
        ]
        has_zero |= allowed[0] == allowed[1] and not counts_of(a).negative_directions
    changes = {FOLD: has_turned, BRANCH_POINT: has_zero, COLLISION: first.quartets != last.quartets}
    return [kind for kind, has_changed in changes.items() if has_changed]


def _trace(
    sweep: Sweep,
    points: list[Written],
    intervals: list[_Interval],
    is_branch: bool,
    job: Job,
    index: int,
) -> Numbers:
    """Collective over a group. An interval's checkpoint stays, with its outcome among the notes."""
    path = job.destination.point(index).with_suffix(".events.h5") if job.destination else None
    job = replace(job, journal=job.journal.beside(path, job.world))
    notes = job.journal.notes
    if "outcome" in notes:
        return dict(notes["outcome"])
    job.reporter.step(f"looking for events after {sweep.name(index)}")
    ends = [
        Known.read(job, sweep.points[n], sweep.values[n], points[n]) for n in (index, index + 1)
    ]
    search = _Search(job, sweep, index, intervals[index], is_branch)
    events = search.between(*ends)
    if events is None:
        events = intervals[index].apparent
        if all(end.state for end in ends):
            search.warnings.append(_UNTRACED)
    notes["outcome"] = {"events": events, "warnings": search.warnings}
    if path:
        job.pacer().save_now(Snapshot())
    return notes["outcome"] | {"statistics": statistics(job.meter, job.world, 1, 0.0)}


class _Search:
    """In one interval. All ranks of the job take the same steps, and a later job retraces them."""

    def __init__(
        self, job: Job, sweep: Sweep, index: int, interval: _Interval, is_branch: bool
    ) -> None:
        self._job, self._sweep, self._index, self._interval = job, sweep, index, interval
        self._problem, self._is_branch, self._probes = sweep.points[index], is_branch, 0
        self.warnings: list[str] = []

    def between(self, a: Known, b: Known) -> list[Event] | None:
        """None if their states cannot be followed."""
        notes, name = self._job.journal.notes, f"events between {a.value!r} and {b.value!r}"
        if name not in notes:
            spacing = self._sweep.spacing if self._is_branch else abs(b.value - a.value)
            known = [end for end in (a, b) if end.state]
            course = Course(self._sweep.at, (a.value, b.value), spacing, known)
            notes[name] = traced(self._job, name, course, partial(self._outcome, a, b))[0]
        if not notes[name]:
            return None
        outcome = Outcome(*notes[name])
        if outcome.doubtful is not None and self._probes < _MOST_PROBES:
            middle = self._probe(outcome.doubtful, a)
            doubt = 10 * self._problem.keys.solver.accuracy * (1 + abs(middle.energy))
            if middle.state and (outcome.energy is None or middle.energy < outcome.energy - doubt):
                halves = self.between(a, middle), self.between(middle, b)
                if halves[0] is not None and halves[1] is not None:
                    return halves[0] + halves[1]
        if outcome.warning:
            self.warnings.append(outcome.warning)
        return [Event(*event) for event in outcome.events]

    def _outcome(self, a: Known, b: Known, tracer: Tracer) -> tuple[Outcome | None, Snapshot]:
        first, last = map(Known.point, (a, b), self._interval.directions)
        are_minima = bool(a.state and b.state and not self._problem.model.state)
        if self._is_branch:  # it may have gone over to another one, as where a component fills
            are_minima &= a.counts == b.counts == Counts() and first.direction == last.direction
        if not are_minima:
            return along_the_branch(tracer, first, last), Snapshot()
        is_followed = self._is_branch or self._problem.keys.solver.follow
        return between_minima(tracer, first, last, is_followed), Snapshot()

    def _probe(self, value: float, before: Known) -> Known:
        """The point that the sweep would have at this value."""
        self._probes += 1
        job, name, problem = self._job, f"probe at {value!r}", lean(self._sweep.at(value))
        suffix = f".probe-{self._probes}.h5"
        path = job.destination.point(self._index).with_suffix(suffix) if job.destination else None
        written = Written(path)
        if name not in job.journal.notes:
            write = partial(write_result, job, (lambda _: path) if path else None)
            written = solve_point(job, problem, name, [], write, before.state, before.grid)
            job.journal.notes[name] = True
        return Known.read(job, problem, value, written)


def lean(problem: Problem) -> Problem:
    """With no more modes and output than a search needs."""
    keys = problem.keys
    solver = keys.solver.model_copy(update={"modes": min(keys.solver.modes, 1)})
    output = keys.output.model_copy(update={"amplitudes": False})
    keys = keys.model_copy(update={"solver": solver, "output": output})
    return replace(problem, keys=keys, probes=(), wave_vectors=None, observables=(), is_point=False)
