"""Steps along a branch, whose length adapts, and the states between them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._types import Array
from .tracer import Place, Tracer, Vector, combined

SPACING = 0.1  # the length that the distance between two of a sweep's values counts as
LONGEST_STEP, _SHORTEST_STEP = 0.3, 1e-4
# A step is halved if the tangent turns by more than this angle, or if the state lies further than
# these shares of the step from its guess, or from an arc. It may have left its branch then.
_MOST_TURN, _MOST_MISS, _MOST_SKEW = 0.7, 0.3, 0.05
_MOST_STEPS = 60  # of one walk
_FLAT = 1e-3  # a slope


def step(tracer: Tracer, last: Place, target: float, length: float) -> tuple[Place, float] | None:
    """Collective. The next place, at most `length` away and not beyond the value `target`; and the
    length for the step after it. None where the branch cannot be followed."""
    while length > _SHORTEST_STEP:
        to_target = (target - last.value) / tracer.unit / (last.slope or 1e-300)
        arrives = 0 <= to_target <= length
        length_now = to_target if arrives else length
        guess = combined((1, last.at), (length_now, last.heading))
        across = combined((np.sign(last.slope), tracer.across_values(guess)))
        new = tracer.place(guess, across if arrives else last.heading)
        strain = _strain(last, new, length_now) if new else np.inf
        if new and strain < 1 and not (way := Way(tracer, (last, new))).may_hide_turns(0):
            bearable = (length_now + _SHORTEST_STEP) * 0.7 / (strain + 1e-9)
            length = min(bearable, 2 * length, LONGEST_STEP)
            if arrives:
                return new._replace(value=target), length
            if (position := way.position_of(target)) is None:
                return new, length
            if new := way.at_value(target, position, with_tangent=True):
                return new, length
        length = length_now / 2
    return None


def _strain(last: Place, new: Place, length: float) -> float:
    """Collective. It grows with the length of a step, and above 1 that may have left its branch.

    The chord of an arc lies midway between its tangents. That of a step across the gap between two
    branches does not, even where those are parallel.
    """
    chord = combined((1, new.at), (-1, last.at))
    middle = combined((1, last.heading), (1, new.heading))
    turn = np.arccos(np.clip(new.heading.dot(last.heading), -1, 1))
    miss = combined((1, chord), (-length, last.heading)).length / (length + _SHORTEST_STEP)
    off_the_arc = combined((1, chord), (-chord.length / (middle.length + 1e-300), middle))
    skew = off_the_arc.length / (length + _SHORTEST_STEP)
    return float(max(turn / _MOST_TURN, miss / _MOST_MISS, np.sqrt(skew / _MOST_SKEW)))


def walk(
    tracer: Tracer, start: Place, target: float, turns: int = 0, most: int | None = None
) -> "Way":
    """Collective. Until the value is `target` after so many `turns`, or has turned once more, or
    for `most` steps."""
    places, length, most = [start], LONGEST_STEP, most or _MOST_STEPS
    while turns >= 0 and len(places) <= most and (turns or places[-1].value != target):
        if not (taken := step(tracer, places[-1], np.nan if turns else target, length)):
            break
        new, length = taken
        turns -= new.slope * places[-1].slope < 0
        way = Way(tracer, (places[-1], new))
        if not turns and new.value != target and (at := way.position_of(target, True)) is not None:
            new = way.at_value(target, at, with_tangent=True) or new
        places.append(new)
        if way.has_stalled:
            break
    return Way(tracer, tuple(places))


@dataclass(frozen=True)
class Way:
    """Places in a row, with cubics between them. A position is a length from the first."""

    tracer: Tracer
    places: tuple[Place, ...]

    @cached_property
    def positions(self) -> Array:
        chords = [combined((1, b.at), (-1, a.at)).length for a, b in pairwise(self.places)]
        return np.append(0, np.cumsum(chords))

    @property
    def turns(self) -> list[int]:
        """The steps in which the value turns back."""
        return [n for n, (a, b) in enumerate(pairwise(self.places)) if a.slope * b.slope < 0]

    @property
    def has_stalled(self) -> bool:
        """Whether the value only creeps toward a limit, as when the atoms run out."""
        return not self.turns and abs(self.places[-1].slope) <= abs(self.places[0].slope) < _FLAT

    def values_in(self, n: int) -> np.poly1d:
        """Along a step, from 0 to 1."""
        a, b = self.places[n : n + 2]
        rise, scale = b.value - a.value, self.tracer.unit * np.diff(self.positions)[n]
        first, last = scale * a.slope, scale * b.slope
        return np.poly1d([first + last - 2 * rise, 3 * rise - 2 * first - last, first, a.value])

    def may_hide_turns(self, n: int) -> bool:
        """Whether the value seems to go back and forth within a step, as round a narrow loop."""
        a, b = self.places[n : n + 2]
        rates = np.sign(a.slope) * self.values_in(n).deriv()(np.linspace(0, 1, 21))
        least = _FLAT * self.tracer.unit * np.diff(self.positions)[n]
        return bool(a.slope * b.slope > 0 and rates.min() < -least)

    def turning_value(self, n: int) -> float:
        """Roughly, in a step that has one."""
        values = self.values_in(n)(np.linspace(0, 1, 201))
        return float(values.max() if self.places[n].slope > 0 else values.min())

    def position_of(self, value: float, last: bool = False) -> float | None:
        """Roughly, where the way first has this value. With `last`, where it does so while heading
        as at its end."""
        for n in range(len(self.places) - 1):
            curve = self.values_in(n)
            shares = [r.real for r in (curve - value).roots if not r.imag] if value == value else []
            for share in sorted(each for each in shares if -1e-9 <= each <= 1 + 1e-9):
                if not last or curve.deriv()(share) * self.places[-1].slope > 0:
                    return float(np.interp(n + share, range(len(self.places)), self.positions))
        return None

    def guess(self, position: float, is_finer: bool = False) -> tuple[Vector, Vector]:
        """A state near the branch, and the direction there; on the tracer's finer grid if asked."""
        n = int(np.clip(np.searchsorted(self.positions, position) - 1, 0, len(self.places) - 2))
        (a, b), h = self.places[n : n + 2], self.positions[n + 1] - self.positions[n]
        t, vectors = (position - self.positions[n]) / h, (a.at, b.at, a.heading, b.heading)
        rise = t * t * (3 - 2 * t)
        weights = 1 - rise, rise, h * t * (1 - t) ** 2, h * t * t * (t - 1)
        rates = 6 * t * (t - 1) / h, 6 * t * (1 - t) / h, (1 - t) * (1 - 3 * t), t * (3 * t - 2)
        at, heading = (combined(*zip(factors, vectors)) for factors in (weights, rates))
        if is_finer and (grid := self.tracer.finer):
            space = at.chi.space
            space = type(space)(space.layout, grid.sector(space.parities))
            return at.on(space), heading.on(space)
        return at, heading

    def at(
        self, position: float, is_finer: bool = False, with_tangent: bool = False
    ) -> Place | None:
        """Collective."""
        if not is_finer and position in self.positions:
            return self.places[self.positions.tolist().index(position)]
        return self.tracer.place(*self.guess(position, is_finer), with_tangent)

    def at_value(
        self, value: float, near: float, is_finer: bool = False, with_tangent: bool = False
    ) -> Place | None:
        """Collective. The place with exactly this value that is `near` a position."""
        guess, heading = self.guess(near, is_finer)
        guess.numbers[-1] = value / self.tracer.unit
        across = combined((np.sign(heading.numbers[-1]), self.tracer.across_values(guess)))
        place = self.tracer.place(guess, across, with_tangent)
        return place and place._replace(value=value)
