"""`state.event`: the state on the branch that leaves an earlier sweep at one of its events."""

from typing import Any, NamedTuple

import numpy as np
from ruamel.yaml import YAML

from ..case.problem import Problem, Sweep
from ..case.text import folded, split_key
from ..continuation.events import BRANCH_POINT, FOLD
from ..continuation.intervals import Point
from ..continuation.offshoots import offshoot, onward_to
from ..continuation.tracer import Tracer
from ..errors import InputError
from ..parallel.failure import together
from ..storage.result import Result
from ..tasks.saved import Guesses, Origin, Snapshot
from .earlier_result import guesses_from, named_result
from .job import Job
from .tracing import Course, Known, traced

_NAME = "leaving at an event"
_AT_AN_END = 1e-3  # of the spacing: an event that is no further outside a range lies in it
_AT_AN_EXTREMUM = (
    "None does where the atoms have a maximum or a minimum against μ, which `plot branch` shows: "
    "the stability changes there, and the same branch goes on. "
)


class Start(NamedTuple):
    guesses: Guesses
    value: float  # of the swept key
    direction: float  # in which a sweep goes on from there


def leave_at_event(job: Job, problem: Problem, sweep: Sweep | None = None) -> Start:
    """Collective. At the problem's own value of the key that the earlier result has swept.

    A `sweep` along the branch begins beside the event instead, if that lies in its range.
    """
    assert problem.keys.state and problem.keys.state.event and problem.along
    where, number = problem.locate("state.event"), problem.keys.state.event - 1
    with together(job.world):
        earlier = sweep_with_the_event(problem)
        along = problem.along(earlier.sweep_key, _typed_value(earlier))
    kinds, places, afters = (earlier[f"sweep/events/{n}"] for n in ("kind", "value", "after"))
    event, after, own = float(places[number]), int(afters[number]), along.values[-1]
    values, points = earlier["sweep/values"].tolist(), earlier.points
    directions = earlier.get("sweep/direction", np.sign(np.diff(values)))
    spacing, aim, begins_there = float(np.abs(np.diff(values)).max()), own, False
    if sweep and (_key(sweep.key), sweep.unit) == (_key(earlier.sweep_key), earlier.sweep_unit):
        low, high = min(sweep.values), max(sweep.values)
        begins_there = low - _AT_AN_END * spacing <= event <= high + _AT_AN_END * spacing
        aim = sweep.values[-1] if begins_there else own
    first = after if points[after].converged else after + 1
    direction = directions[after] * (1 if first == after else -1)
    turns = int(np.sum((kinds[:number] == FOLD) & (afters[:number] == after)))
    known = [Known.of(values[n], points[n]) for n in (after, after + 1, -1) if points[n].converged]
    course = Course(along.at, (values[after], event), spacing, known)
    state = guesses_from(problem, points[first], points[first], Origin.LAST_POINT)

    def leave(tracer: Tracer) -> tuple[tuple[float, float], Snapshot]:
        before = Point(values[first], direction, state)
        if not (place := offshoot(tracer, before, event, turns, aim)):
            raise InputError(
                f"{where}: no other branch leaves at {earlier.sweep_key} = {event:.8g} in this "
                f"case. {_AT_AN_EXTREMUM * bool(problem.model.chemical_potential)}But for that "
                "key, the model must be that of the earlier sweep"
            )
        target = float(np.clip(place.value, low, high)) if begins_there else own
        there = place if target == place.value else onward_to(tracer, place, event, target)
        if not there:
            raise InputError(
                f"{where}: the branch leaves {earlier.sweep_key} = {event:.8g} toward "
                f"{'larger' if place.slope > 0 else 'smaller'} values, and was not found at "
                f"{target:.8g}. Choose a value on that side, or a sweep with arclength: true"
            )
        return (there.value, float(np.sign(there.slope))), tracer.as_guess(there)

    job.reporter.step(f"leaving the earlier branch at {earlier.sweep_key} = {event:.8g}")
    (value, onward), found = traced(job, _NAME, course, leave)
    job.journal.notes[_NAME] = True
    if sweep and not begins_there:
        value, onward = sweep.values[0], np.sign(sweep.values[-1] - sweep.values[0])
    return Start(Guesses(found, Origin.BRANCH), value, onward)


def sweep_with_the_event(problem: Problem) -> Result:
    """That of `state.result`, if a branch can leave at its `state.event`."""
    assert problem.keys.state and problem.keys.state.event
    where, number = problem.locate("state.event"), problem.keys.state.event - 1
    earlier = named_result(problem, "state.result")
    kinds = earlier.get("sweep/events/kind", ())
    if number >= len(kinds):
        count = f"only {len(kinds)}" if len(kinds) else "no"
        raise InputError(f"{where}: state.result has {count} event{'s' * (len(kinds) != 1)}")
    if kinds[number] not in (BRANCH_POINT, FOLD):
        raise InputError(
            f"{where}: event {number + 1} is a {kinds[number]}, and a branch of stationary states "
            "leaves only at a branch point or a fold"
        )
    return earlier


def _typed_value(earlier: Result) -> Any:
    """The one that gave its sweep the unit."""
    keys = YAML(typ="safe", pure=True).load(earlier.case)["sweep"]
    typed = keys.get("values") or [keys["start"], keys["stop"]]
    return next(filter(None, typed), 0)


def _key(text: str) -> list[str]:
    return [folded(str(part)) for part in split_key(text)]
