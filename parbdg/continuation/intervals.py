"""What happens between two neighbouring points of a sweep, from the branches through them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..tasks.saved import Guesses
from .events import (
    BRANCH_POINT,
    FOLD,
    JUMP,
    Counts,
    Event,
    events_on,
    turn_in,
    with_grid_error,
    zeros_on,
)
from .margins import quartets
from .roots import PRECISION, Sample, find_root
from .tracer import Place, Tracer
from .walk import Way, walk

_ALIKE = 1e-6  # relative; states whose marks differ by less are one
_COINCIDENT = 0.02  # of the interval; two branches that end closer together meet there


class Point(NamedTuple):
    value: float
    direction: float  # the sign with which the value changes there, as the sweep goes on
    state: Guesses | None  # None if the point failed
    counts: Counts = Counts()


class Outcome(NamedTuple):
    """Plain data. The events hold unless the sweep has another state at `doubtful`: one with less
    than `energy`, or if that is None, any."""

    events: Sequence[Event] = ()
    doubtful: float | None = None
    energy: float | None = None
    warning: str = ""


def along_the_branch(tracer: Tracer, a: Point, b: Point) -> Outcome | None:
    """Collective. For stationary states that were followed from a to b, or one of which failed.

    None, here and below, if the branch cannot be followed.
    """
    if not a.state:
        a, b = b._replace(direction=-b.direction), a._replace(direction=-a.direction)
    if not (start := _start(tracer, a, a.direction)):
        return None
    turns = int(a.direction * b.direction < 0)
    way = walk(tracer, start, b.value, turns)
    if b.state and _joins(way, _start(tracer, b, b.direction), tracer):
        return Outcome(events_on(way, a.counts, b.counts))
    has_ended = len(way.turns) > turns
    if turns or not (has_ended or (b.state and way.places[-1].value == b.value)):
        return None
    found = quartets(tracer, way.places[-1])
    counts = Counts(found.negative_directions, len(found.margins)) if found else a.counts
    events = events_on(way, a.counts, counts)
    if not has_ended:
        return Outcome([*events, Event.between(JUMP, a.value, b.value)])
    end = max(events, key=lambda event: a.direction * event.value)
    events = [event for event in events if event.position < end.position]
    return Outcome([*events, end._replace(kind=JUMP) if b.state and end.kind == FOLD else end])


def between_minima(tracer: Tracer, a: Point, b: Point, is_followed: bool) -> Outcome | None:
    """Collective. For ground states. Each is followed toward the other, while it is a minimum."""
    first, last = _start(tracer, a, a.direction), _start(tracer, b, -a.direction)
    if not (first and last):
        return None
    ways = walk(tracer, first, b.value), walk(tracer, last, a.value)
    joins = _joins(ways[0], last, tracer), _joins(ways[1], first, tracer)
    if all(joins):
        return Outcome()
    targets, near = (b.value, a.value), _COINCIDENT * abs(b.value - a.value)
    ends = [way.turning_value(way.turns[0]) if way.turns else way.places[-1].value for way in ways]
    zeros: list[Event | None] = [None, None]
    for side in sorted((0, 1), key=lambda side: ends[side] != targets[side]):
        way, other = _before_turn(ways[side]), 1 - side
        if not joins[side] and len(way.places) > 1 and (found := zeros_on(way, 1, most=1)):
            zeros[side], ends[side] = found[0], found[0].value
            has_ended = zeros[other] or ends[other] != targets[other]
            if joins[other] or (has_ended and abs(ends[other] - ends[side]) < near):
                return Outcome(found)
    if merger := _merger(*ways) or _merger(*ways[::-1]):
        return Outcome([merger])
    if not all(z or w.turns or end == t for z, w, end, t in zip(zeros, ways, ends, targets)):
        return None
    if a.direction * (ends[1] - ends[0]) > 0:  # neither is a minimum in between
        return Outcome([Event.between(JUMP, *ends)], doubtful=float(np.mean(ends)))
    if not is_followed:
        return _crossing(ways, ends, a.value, b.value)
    if zero := zeros[0]:
        return Outcome([zero, zero._replace(kind=JUMP)])
    if ways[0].turns:
        turn = turn_in(ways[0], ways[0].turns[0])
        return Outcome([turn if turn.kind == BRANCH_POINT else turn._replace(kind=JUMP)])
    return Outcome([Event.between(JUMP, a.value, b.value)])


def _merger(way: Way, other: Way) -> Event | None:
    """Where a way turns back, if that is on the other. So a crystal melts into a uniform gas, whose
    own cell need not show that."""
    if not way.turns or (near := other.position_of(way.turning_value(n := way.turns[0]))) is None:
        return None
    if not (theirs := other.at(near)):
        return None
    ours = np.array([place.marks for place in way.places[n : n + 2]])
    step = np.abs(np.array([place.marks for place in way.places]) - theirs.marks).max()
    if np.abs(ours - theirs.marks).max(axis=1).min() > step / 2:  # it has not come near
        return None
    turn = turn_in(way, n)
    at_turn = way.at(turn.position)  # where two branches meet, Newton's method may fail
    is_there = not at_turn or np.abs(at_turn.marks - theirs.marks).max() < _COINCIDENT * step
    return turn if turn.kind == BRANCH_POINT and is_there else None


def _crossing(ways: Sequence[Way], ends: list[float], first: float, last: float) -> Outcome:
    """Where the energies of two minima cross. Both exist between the `ends`."""
    tracer, energies = ways[0].tracer, {}

    def sample(value: float, is_finer: bool = False) -> Sample | None:
        positions = [way.position_of(value) for way in ways]
        places = [w.at_value(value, at or 0.0, is_finer) for w, at in zip(ways, positions)]
        if not (places[0] and places[1]):
            return None
        energies[value] = places[0].energy
        return Sample(value, places[0].energy - places[1].energy, value)

    inset = _COINCIDENT * (ends[0] - ends[1])  # a branch is hard to find at its very end
    bounds = ends[1] + inset * (ends[1] != first), ends[0] - inset * (ends[0] != last)
    inside, outside = map(sample, bounds)
    unrefined = [Event.between(JUMP, *ends)]
    if not (inside and outside):
        return Outcome(unrefined, float(np.mean(ends)))
    for bound, sign, point in ((inside, 1, first), (outside, -1, last)):
        if (excess := sign * bound.margin) < 0:
            continue
        if bound.value != point:
            return Outcome([Event.between(JUMP, first, last)], bound.value)
        if excess < _ALIKE * abs(outside.margin - inside.margin):
            return Outcome([Event(JUMP, point, PRECISION * max(abs(point), abs(last - first)))])
        warning = "the state of a neighbouring point is lower here; try it with solver.start"
        is_lowest = not tracer.context.energy.model.chemical_potential
        return Outcome([Event.between(JUMP, first, last)], warning=warning * is_lowest)
    root = find_root(sample, inside, outside, scale=abs(last - first))
    nearest = sorted(energies, key=lambda value: abs(value - root.value))[:3]
    fit = np.polynomial.Polynomial.fit(nearest, [energies[v] for v in nearest], len(nearest) - 1)
    event = with_grid_error(JUMP, root, sample, tracer)
    return Outcome([event], root.value, float(fit(root.value)))


def _start(tracer: Tracer, point: Point, direction: float) -> Place | None:
    place = point.state and tracer.start(point.state, point.value)
    return place._replace(value=point.value).heading_for(direction) if place else None


def _before_turn(way: Way) -> Way:
    return Way(way.tracer, way.places[: way.turns[0] + 1]) if way.turns else way


def _joins(way: Way, other: Place | None, tracer: Tracer) -> bool:
    """Whether it ends in that state, or in a copy that a symmetry makes of it."""
    end = way.places[-1]
    if not other or end.value != other.value:
        return False
    is_pinned = end.is_pinned and other.is_pinned  # the grid tells such copies apart
    share = max(_ALIKE, 10 * tracer.context.solver.accuracy * is_pinned)
    return bool(np.abs(end.marks - other.marks).max() < share * (1 + np.abs(end.marks).max()))
