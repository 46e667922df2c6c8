"""The points of a sweep that follows its branch round the folds, and so finds its own values."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..analyses import analyses_of
from ..analyses.analysis import Findings
from ..analyses.subject import Subject
from ..case.grid import Grid
from ..case.problem import Problem, Sweep, followed
from ..continuation.tracer import Place, Tracer, as_excited, combined, marks_of
from ..continuation.walk import LONGEST_STEP, SPACING, Way, step
from ..grids.choice import last_stage
from ..parallel.failure import on_root
from ..search.solution import threshold_of
from ..spaces.blocks import Blocks
from ..states.atoms import with_atoms_of
from ..storage.result import Result
from ..tasks.engine import Numbers
from ..tasks.saved import Guesses, Origin, Saved, Snapshot
from .job import Job
from .offshoot import leave_at_event
from .point import solve_point
from .sweep_points import SweepPoints
from .tracing import Course, Known, traced
from .written import Written

MOST_POINTS = 4  # times the sweep's values
_NEXT_VALUE = 0.2  # of the spacing: a value that is nearer is passed over
# A point keeps off a fold by this share of the spacing, or by so many times the accuracy, as its
# own grid may have the fold elsewhere.
_OFF_A_FOLD = 2e-3, 3
# Where the branch bends, several steps lead from one point to the next: until they are this long.
_MOST_STEPS, _LEAST_WAY = 6, 0.7 * SPACING
_STABLE = {
    "stability/negative_directions": 0,
    "stability/zero_modes": 0,
    "stability/verdict": np.bytes_("stable"),
    "stability/marginal": False,
    "stability/growth_rate": 0.0,
    "anomalous/omega": np.empty(0),
    "unstable/omega": np.empty(0, complex),
}


class Station(NamedTuple):
    """Where a point lies on the branch. Its file holds this as `station`."""

    value: float
    direction: float  # the sign with which the value changes there
    length: float = LONGEST_STEP  # of the step from there
    turn: float = np.nan  # roughly, the value at which the branch has turned since the last point

    @classmethod
    def of(cls, result: Result) -> "Station":
        return cls(*result["station"].tolist())


class Branch(SweepPoints):
    """A tracer finds each state and its value, and the point is then solved like any other."""

    def __init__(
        self, job: Job, sweep: Sweep, written: dict[int, Written], given: Guesses | None
    ) -> None:
        super().__init__(job, sweep, written, given)
        self.sweep = sweep
        self._parts = 0  # of the last point's fields

    def solve(self, job: Job, index: int) -> Numbers:
        notes, values = job.journal.notes, self.sweep.values
        if index:
            return notes.get("end") or self._next_point(job, index)
        point, guesses = self.sweep.points[0], self.given
        station = Station(values[0], np.sign(values[-1] - values[0]))
        if point.keys.state and point.keys.state.event:
            guesses, value, direction = leave_at_event(job, point, self.sweep)
            station = Station(*notes.setdefault("station", (value, direction)))
        has_converged = self._solve(job, 0, self.sweep.at(station.value), station, guesses)
        return {"is_last": not has_converged}

    def _next_point(self, job: Job, index: int) -> Numbers:
        sweep, notes = self.sweep, job.journal.notes
        written, name = self.written[index - 1], f"step to point {index}"
        before = on_root(job.world, lambda: Station.of(written.load()))
        last = Known.read(job, sweep.points[0], before.value, written)
        if not last.state or (target := _next_value(sweep.values, before)) is None:
            return {"is_last": True}
        job.reporter.step(f"point {index + 1}: on from {sweep.key} = {before.value:.10g}")
        tolerance = 10 * last_stage(sweep.points[0], last.grid).tolerance ** 2  # as the point needs
        course = Course(
            sweep.at, (before.value, target), sweep.spacing, [last], min(tolerance, 1e-8)
        )
        found, state = traced(job, name, course, partial(_step, sweep, last.state, before))
        if not (found := notes.setdefault(name, found)):
            return _end(job)

        station, (earlier, marks) = Station(*found[0]), np.array(found[1])
        share = max(1e-5, 10 * sweep.points[0].keys.solver.accuracy)

        def is_that_minimum(own: Array, has_failed: bool) -> bool:
            return not has_failed and np.allclose(own, marks, share, share)

        def is_onward(own: Array, has_failed: bool) -> bool:
            """Near a collapse, only the last grid may have a fold; a finer one then leads back."""
            has_turned, off = station.direction != before.direction, np.linalg.norm(own - marks)
            is_back = has_turned and off > np.linalg.norm(own - earlier)
            if is_back and not (has_failed or is_that_minimum(own, False)):
                notes["is_back"] = True
            return "is_back" not in notes

        problem = followed(sweep.at(station.value))
        was_stable = not last.counts.negative_directions
        may_be_minimum = was_stable and station.direction == before.direction
        if may_be_minimum and not (problem.model.state or "is_saddle" in notes):
            guesses = Guesses(self._with_modes(index, state, problem), Origin.BRANCH)
            if self._solve(job, index, problem, station, guesses, last.grid, is_that_minimum):
                return {}
            notes["is_saddle"] = True
        if problem.model.parts == 1:
            state = _complex(state)
        problem = replace(problem, model=as_excited(problem.model))
        guesses = Guesses(self._with_modes(index, state, problem), Origin.BRANCH)
        has_converged = self._solve(job, index, problem, station, guesses, last.grid, is_onward)
        return _end(job) if "is_back" in notes else {"is_last": not has_converged}

    def _solve(
        self,
        job: Job,
        index: int,
        problem: Problem,
        station: Station,
        guesses: Guesses | None,
        grid: Grid | None = None,
        accepts: Callable[[Array, bool], bool] | None = None,
    ) -> bool:
        """Whether it has converged. `accepts` sees its marks and whether it has failed, first."""

        def finish(subject: Subject, findings: list[Findings]) -> bool:
            if accepts:
                marks = subject.agreed(lambda assessment: marks_of(assessment.solution.state))
                if not accepts(np.array(marks), any(each.failure for each in findings)):
                    return False
            is_minimum = not (problem.model.state or findings[0].failure)
            more = {"station": station} | (_STABLE if is_minimum else {})
            self._parts = problem.model.parts
            return self.finish(job, index, [index, index + 1], more, subject, findings)

        name = f"{'excited ' * bool(problem.model.state)}point {index}"
        return solve_point(job, problem, name, analyses_of(problem), finish, guesses, grid)

    def _with_modes(self, index: int, state: Saved, problem: Problem) -> Saved:
        """With guesses for the modes from the last points, if those have such fields."""
        if self._parts != problem.model.parts:
            self.forget_history()
        guesses = self.extrapolated.get(index)
        if not guesses or getattr(guesses.saved.axes["state"][0], "roundness", None):  # on a disc
            return state
        modes = guesses.saved
        assert isinstance(modes.source, Blocks) and isinstance(state.source, Blocks)
        held = [block for block in modes.source.held if block[0] != "state"] + state.source.held
        fields = modes.header["fields"] | state.header["fields"]
        return Saved(modes.header | state.header | {"fields": fields}, Blocks(held))


def _end(job: Job) -> Numbers:
    end = {"is_last": True, "warning": "the branch ends here, or cannot be followed"}
    job.journal.notes["end"] = end
    if job.journal.path:
        job.pacer().save_now(Snapshot())
    return end


def as_visited(sweep: Sweep, stations: list[Station]) -> Sweep:
    """With the values that the branch has taken."""
    values = [station.value for station in stations]
    return replace(sweep, values=values, points=list(map(sweep.at, values)))


def _next_value(values: list[float], station: Station) -> float | None:
    """Of the sweep's own, the next that is not too near. None at the end of its range."""
    signed = np.sort(station.direction * np.array(values))
    ways = signed - station.direction * station.value
    is_far = ways > _NEXT_VALUE * np.diff(signed, prepend=signed[0])
    is_far[-1] = ways[-1] > 0
    return float(station.direction * signed[is_far][0]) if is_far.any() else None


def _step(
    sweep: Sweep, state: Guesses, before: Station, tracer: Tracer
) -> tuple[tuple[Station, list[list[float]]] | None, Snapshot]:
    """Collective. The next station, with the marks of the last state and its own; and its state."""
    if not (start := tracer.start(state, before.value)):
        return None, Snapshot()
    places = [start._replace(value=before.value).heading_for(before.direction)]
    length = before.length
    ends, target = (min(sweep.values), max(sweep.values)), None
    for _ in range(_MOST_STEPS):
        last = places[-1]
        if target is None or (target - last.value) * last.slope <= 0:
            target = _next_value(sweep.values, Station(last.value, np.sign(last.slope)))
        if target is None or not (taken := step(tracer, last, target, length)):
            break
        if len(Way(tracer, (*places, taken[0])).turns) > 1:  # each fold gets an interval of its own
            break
        place, length = taken
        if Way(tracer, (last, place)).has_stalled:  # beyond, rounding decides the way
            break
        if not (sweep.points[0].grid or _is_bound(tracer, place)) and _is_bound(tracer, last):
            return None, Snapshot()  # no box would hold it
        places.append(place)
        # One of the sweep's own values is preferred, if that is no more than a step in all.
        gone = Way(tracer, tuple(places)).positions[-1]
        rest = (target - place.value) / tracer.unit / place.slope
        is_far = not rest or (gone > _LEAST_WAY and not 0 < rest < min(length, LONGEST_STEP - gone))
        if is_far and (
            place.value in ends or not _is_at_a_fold(tracer, last, place, sweep.spacing)
        ):
            break
    place, way = places[-1], Way(tracer, tuple(places))
    if len(places) == 1:
        return None, Snapshot()
    if (end := float(np.clip(place.value, *ends))) != place.value:
        position = way.position_of(end, last=True)
        if not (position and (at_end := way.at_value(end, position, with_tangent=True))):
            return None, Snapshot()
        place = at_end
    turn = way.turning_value(way.turns[0]) if way.turns else np.nan
    station = Station(place.value, float(np.sign(place.slope)), length, turn)
    return (station, [start.marks.tolist(), place.marks.tolist()]), tracer.as_guess(place)


def _is_at_a_fold(tracer: Tracer, before: Place, place: Place, spacing: float) -> bool:
    """By the parabola through two places."""
    bend = abs(place.slope - before.slope) / combined((1, place.at), (-1, before.at)).length
    least = _OFF_A_FOLD[0] * spacing, _OFF_A_FOLD[1] * tracer.context.solver.accuracy * place.value
    margin = min(max(np.abs(least)), _NEXT_VALUE * spacing)
    return tracer.unit * place.slope**2 < 2 * bend * margin


def _is_bound(tracer: Tracer, place: Place) -> bool:
    """Collective. Whether its μ lies below the continuum."""
    state = tracer.complex_state(place)
    return threshold_of(with_atoms_of(tracer.context_at(place.at), state), state) > 0


def _complex(state: Saved) -> Saved:
    """With imaginary parts."""
    assert isinstance(state.source, Blocks)
    held = [(n, block, np.concatenate([v, 0 * v], axis=1)) for n, block, v in state.source.held]
    return replace(state, source=Blocks(held))
