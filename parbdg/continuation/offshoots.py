"""The way onto the branch that leaves another at an event."""

import numpy as np

from ..spaces.blocks import Field
from .events import FOLD, turn_in
from .intervals import Point
from .margins import low_directions
from .tracer import Place, Tracer, Vector, combined
from .walk import SPACING, Way, walk

_FIRST_STEPS = 0.1, 0.03, 0.01  # tried in turn
_BEYOND = 0.01  # of the sweep's spacing: so far past the event, a turn there has shown
_NEARLY_ZERO = 1e-2  # an eigenvalue of the Hessian, at an event that was found on another grid
_STEPS_AWAY, _MOST_TURNS = 12, 4  # for which a branch is followed that leads away from its target


def offshoot(tracer: Tracer, before: Point, value: float, turns: int, aim: float) -> Place | None:
    """Collective. A place on the other branch, heading away from the event; None if there is none.

    before: the point before the event, from which the branch `turns` so often to get there.
    aim: the value toward which it should lead, if there is a choice.
    """
    if not (start := before.state and tracer.start(before.state, before.value)):
        return None
    direction = before.direction * (-1) ** turns
    beyond = value + direction * _BEYOND * SPACING * tracer.unit
    way = walk(tracer, start.heading_for(before.direction), beyond, turns)
    if len(way.turns) > turns:
        turn = turn_in(way, way.turns[-1])
        if turn.kind == FOLD:
            return way.places[-1]
        at = way.guess(turn.position)[0]  # the branch has met a more symmetric one
        return _step_off(tracer, at, tracer.across_values(at), aim - value)
    if (position := way.position_of(value, last=True)) is None:
        return None
    at, heading = way.guess(position)
    if not (null := _null_vector(way, position)):
        return None
    at, heading = at.on(null.chi.space), heading.on(null.chi.space)
    across = combined((1, null), (-null.dot(heading) / heading.dot(heading), heading))
    return _step_off(tracer, at, combined((1 / across.length, across)), aim - value)


def _null_vector(way: Way, position: float) -> Vector | None:
    """Of the Hessian, without the mirrors that it breaks."""
    if not (place := way.at(position)):
        return None
    found = low_directions(way.tracer, place, below=_NEARLY_ZERO)
    size, parities, row = min(((abs(v), p, row) for v, p, row in found.values), default=(1, (), 0))
    if size > _NEARLY_ZERO or not parities:
        return None
    space, rows = place.at.chi.space, found.rows[parities].values
    opened = space.with_parities(tuple(max(parity, 0) for parity in parities))
    null = Field(space.with_parities(parities), rows[row]).on(opened)
    return Vector(Field(opened, null), np.zeros(len(place.at.numbers)))


def _step_off(tracer: Tracer, at: Vector, across: Vector, direction: float) -> Place | None:
    """On either side; first the one on which the value changes with the sign of `direction`."""
    for length in _FIRST_STEPS:
        places = []
        for sign in (1, -1):
            guess = combined((1, at), (sign * length, across))
            place = tracer.place(guess, combined((sign, across)))
            if place and combined((1, place.at), (-1, guess)).length < 3 * length:
                if place.slope * direction >= 0:
                    return place
                places.append(place)
        if places:
            return places[0]
    return None


def onward_to(tracer: Tracer, place: Place, event: float, target: float) -> Place | None:
    """Collective. From the first place beyond an `event`, round any folds to the value `target`."""
    if (target - event) * (place.value - target) > 0:  # the first step has gone past it
        back = walk(tracer, place.heading_for(target - place.value), target).places[-1]
        return back.heading_for(place.slope) if back.value == target else None
    for _ in range(_MOST_TURNS):
        leads_away = (target - place.value) * place.slope < 0
        way = walk(tracer, place, target, most=_STEPS_AWAY if leads_away else None)
        if (place := way.places[-1]).value == target:
            return place
        if not way.turns:
            break
    return None
