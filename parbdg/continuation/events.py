"""The events on one way along a branch."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .margins import Directions, Quartets, low_directions, quartets
from .roots import Root, Sample, find_root
from .tracer import Place, Tracer
from .walk import SPACING, Way

FOLD, BRANCH_POINT, COLLISION, JUMP = "fold", "branch point", "collision", "jump"
_SAFETY = 1.5  # times the change to the finer grid, which has an error too
_APART = 1e-5  # of a way
_ASIDE = 0.1  # of a step
T = TypeVar("T", Directions, Quartets)


class Event(NamedTuple):
    kind: str
    value: float
    error: float
    position: float = 0.0  # on its way

    @classmethod
    def between(cls, kind: str, a: float, b: float) -> "Event":
        """One that is not refined."""
        return cls(kind, (a + b) / 2, abs(b - a) / 2)

    def coincides_with(self, other: "Event") -> bool:
        return abs(self.value - other.value) <= 2 * (self.error + other.error)


class Counts(NamedTuple):
    """What only an event can change."""

    negative_directions: int = 0
    quartets: int = 0  # oscillatory instabilities


def events_on(way: Way, first: Counts, last: Counts) -> list[Event]:
    """Collective. In their order, from the counts at both ends."""
    turns = [turn_in(way, n) for n in way.turns]
    # With a given μ, the modes keep the atoms, and so do not see a fold.
    folds = [] if way.tracer.context.energy.model.chemical_potential else turns
    folds = [event for event in folds if event.kind == FOLD]
    change, zeros = last.negative_directions - first.negative_directions, []
    if abs(change) != len(folds) and (change or folds):
        zeros = zeros_on(way, change)
        for fold in folds:  # one of the eigenvalues is its own
            if own := [zero for zero in zeros if zero.coincides_with(fold)]:
                zeros.remove(min(own, key=lambda zero: abs(zero.position - fold.position)))
    collisions = list(_collisions(way, first.quartets, last.quartets))
    events = sorted([*turns, *zeros, *collisions], key=lambda event: event.position)
    unseen = [BRANCH_POINT] * bool(change and not (zeros or turns))
    unseen += [COLLISION] * (first.quartets != last.quartets and not collisions)
    return events + [Event.between(k, way.places[0].value, way.places[-1].value) for k in unseen]


def turn_in(way: Way, n: int) -> Event:
    """Collective. The fold in this step. Or the branch point, if the state there passes through a
    more symmetric one into its own mirror image, so that all its marks turn back too."""
    places = {}

    def sample(position: float, is_finer: bool = False) -> Sample | None:
        if not (place := way.at(position, is_finer, with_tangent=True)):
            return None
        places[position] = place
        return Sample(position, np.sign(way.places[n + 1].slope) * place.slope, place.value)

    ends = [sample(position) for position in way.positions[n : n + 2]]
    assert ends[0] and ends[1]
    root = find_root(sample, ends[0], ends[1], scale=_scale(way.tracer))
    # Beside a branch point slopes are noisy, but no state lies beyond the turn.
    sign = np.sign(way.places[n].slope)
    beyond = max(0, *(sign * (place.value - root.value) for place in places.values()))
    root = root._replace(value=float(root.value + sign * beyond), error=float(root.error + beyond))
    middle, (first, last) = root.nearest.place, way.positions[n : n + 2]
    aside = _ASIDE * (last - first)  # an end of the step may lie at the turn itself
    sides = way.at(min(first, middle - aside)), way.at(max(last, middle + aside))
    before, after = (
        (side or end).marks - places[middle].marks for side, end in zip(sides, way.places[n:])
    )
    least = 1e-3 * np.abs([before, after]).max()
    is_passed = (before * after < 0) & (np.minimum(abs(before), abs(after)) > least)
    kind = FOLD if is_passed.any() or len(places) == 2 else BRANCH_POINT
    if kind == FOLD and len(places) == 2:  # no state was found within the step
        return Event.between(kind, ends[0].value, 2 * way.turning_value(n) - ends[0].value)
    return with_grid_error(kind, root, sample, way.tracer)


def zeros_on(way: Way, change: int, most: float = np.inf) -> list[Event]:
    """Collective. Where an eigenvalue of the Hessian passes through zero, up to `most` of them.

    The negative ones are followed from the end that has more by this `change`; and from the other
    end too, unless they account for it.
    """
    events, tracer = list[Event](), way.tracer
    ends = way.positions[0], way.positions[-1]
    for inside, outside in (ends[::-1], ends) if change >= 0 else (ends, ends[::-1]):
        along = _Margins(way, partial(low_directions, tracer), inside)
        levels = [n for n, margin in enumerate(along.at(inside) or ()) if margin < 0]
        levels = [n for n in levels if (at_end := along.at(outside)) and at_end[n] >= 0]
        events += along.events(BRANCH_POINT, levels[: int(min(most, len(levels)))])
        if len(levels) == abs(change) > 0 or most < np.inf:
            break
    return events


def _collisions(way: Way, first: int, last: int) -> Iterator[Event]:
    if first != last:
        inside, outside = way.positions[[0, -1] if first > last else [-1, 0]]
        along = _Margins(way, partial(quartets, way.tracer), inside)
        along.assume(outside, [-np.inf] * min(first, last))
        levels = list(range(min(first, last), len(along.at(inside) or ())))
        yield from along.events(COLLISION, levels)


class _Margins(Generic[T]):
    """Ascending lists of them along a way. A level is an index in those lists."""

    def __init__(
        self, way: Way, measure: Callable[[Place, T | None], T | None], inside: float
    ) -> None:
        self._way, self._inside = way, inside
        self._measure: Callable[[Place, T | None], T | None] = measure
        self._found: dict[float, T] = {}
        self._known: dict[tuple[float, bool], tuple[list[float], float] | None] = {}

    def assume(self, position: float, margins: list[float]) -> None:
        place = self._way.at(position)
        self._known[position, False] = place and (margins, place.value)

    def at(self, position: float, is_finer: bool = False) -> list[float] | None:
        if (position, is_finer) not in self._known:
            self._known[position, is_finer] = self._measured(position, is_finer)
        known = self._known[position, is_finer]
        return known[0] if known else None

    def events(self, kind: str, levels: list[int]) -> list[Event]:
        """One for each level, but that the modes of a multiplet make one together."""
        events = list[Event]()
        for level in levels:
            sample = partial(self._sample, level)
            taken = [position for position, is_finer in self._known if not is_finer]
            taken.sort(key=lambda position: abs(position - self._inside))
            root = find_root(
                sample, *filter(None, map(sample, taken)), scale=_scale(self._way.tracer)
            )
            event = with_grid_error(kind, root, sample, self._way.tracer)
            # Beside a fold, values say little.
            apart = _APART * self._way.positions[-1] if self._way.turns else np.inf
            near = [each for each in events if abs(each.position - event.position) < apart]
            if not any(map(event.coincides_with, near)):
                events.append(event)
        return events

    def _sample(self, level: int, position: float, is_finer: bool = False) -> Sample | None:
        self.at(position, is_finer)
        if not (known := self._known[position, is_finer]):
            return None
        margins, value = known
        return Sample(position, margins[level] if level < len(margins) else np.inf, value)

    def _measured(self, position: float, is_finer: bool) -> tuple[list[float], float] | None:
        if not (place := self._way.at(position, is_finer)):
            return None
        nearest = min(self._found, key=lambda at: abs(at - position), default=None)
        if not (found := self._measure(place, None if nearest is None else self._found[nearest])):
            return None
        if not is_finer and len(found.margins) >= len(self._found.get(self._inside, found).margins):
            self._found[position] = found
        return found.margins, place.value


def with_grid_error(
    kind: str, root: Root, sample: Callable[[float, bool], Sample | None], tracer: Tracer
) -> Event:
    """Collective. The event at a root, moved to where the tracer's finer grid has it."""
    shift, nearest = 0.0, root.nearest
    if tracer.finer and (finer := sample(nearest.place, True)):
        change = min(finer.margin, 0 if np.isinf(finer.margin) else np.inf) - nearest.margin
        shift = finer.value - nearest.value - root.rate * change
    error = root.error + _SAFETY * abs(shift)
    if tracer.finer and not finer:
        error += tracer.context.solver.accuracy * max(abs(root.value), _scale(tracer))
    return Event(kind, root.value + shift, error, root.place)


def _scale(tracer: Tracer) -> float:
    """A value that is not small: the distance between two of the sweep's."""
    return SPACING * tracer.unit
