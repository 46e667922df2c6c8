"""How far a state is from losing its stability, at the wave vector where it is nearest to that."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..bands.zones import axes_with_zone
from ..case.problem import Problem
from ..storage.writer import Content
from .analysis import Analysis, Findings
from .band_datasets import wave_number_unit
from .sound import Departure, departures, directions_of, slopes_along
from .subject import Subject
from .wave_vectors import WaveVectors, wave_vectors

_PRECISION = 1e-3  # of the distance between two wave vectors of the path
_ENOUGH = 3e-3  # of the margin; the search for its root needs no more of one that is far from 0
_CLOSING = 30  # a bracket over the next, if a parabola shows where the least margin is
# Of the zone, and of the inverse healing length. Nearer to q = 0, a crystal's pinning would show
# in ω/q, and the limit stands for all.
_NEAR_ZERO = 0.01, 0.002


class Least(NamedTuple):
    margin: float
    error: float
    place: float  # along the path, counted in its points


@dataclass(frozen=True)
class Margin(Analysis):
    """Gives `margin`, the least |ω/q| to some `power` along a path of entries, with its
    `margin_error`, and `least_stable`, its place along the path.

    It is negative if that mode grows or has ω < 0. With `only_growth`, the second does not count,
    and stable places have an endless margin.
    """

    name = "threshold"

    path: Array
    only_growth: bool
    power: int
    suspect: float | None = None  # the least stable place of a similar state

    @staticmethod
    def is_in(problem: Problem) -> bool:
        return False  # only the search for a threshold asks for it

    def run(self, subject: Subject) -> Findings:
        with wave_vectors(subject, self.path, bands=1, amplitudes=False) as solver:
            walk = _Walk(self, subject, solver)
            least = walk.least()
        margin, error, place = min([least, *walk.limits()])
        found = {"margin": margin, "margin_error": error, "least_stable": place}
        return Findings(Content(found))

    def of(self, omega: float, growth_rate: float, error: float) -> tuple[float, float]:
        """With its error, from those of one wave over its wave number."""
        speed = np.inf if self.only_growth else omega
        speed = min(speed, -growth_rate) if growth_rate else speed
        if np.isinf(speed):
            return np.inf, 0.0
        size = abs(speed) ** self.power
        return float(np.sign(speed) * size), float((abs(speed) + error) ** self.power - size)


class _Walk:
    """Along the path. All ranks take the same steps, and a later job retraces them."""

    def __init__(self, margin: Margin, subject: Subject, solver: WaveVectors) -> None:
        self._margin, self._subject, self._solver = margin, subject, solver
        model, self._path = subject.problem.model, margin.path
        self._unit, self._has_zone = wave_number_unit(subject), axes_with_zone(model)
        scale = subject.agreed(lambda assessment: float(assessment.values[-1]))
        self._near_zero = np.where(self._has_zone, _NEAR_ZERO[0], _NEAR_ZERO[1] * scale**0.5)
        self._departures = list(departures(model, self._path))
        self._edges = [(way.place, self._edge(way)) for way in self._departures]
        self._known: dict[float, Least] = {}

    def entries(self, place: float) -> Array:
        return np.array([np.interp(place, range(len(self._path)), line) for line in self._path.T])

    def limits(self) -> Iterator[Least]:
        """As q → 0, wherever the path leaves the centre of a zone."""
        if not self._departures:
            return
        directions = directions_of(self._subject.problem.model, self._unit, self._departures)
        found = self._subject.agreed(lambda assessment: slopes_along(assessment, directions))
        for (centre, _, _), slopes in zip(self._departures, found):
            for n in np.flatnonzero(slopes.is_sound | slopes.grows):
                slope, rate = slopes.values[n].real, slopes.values[n].imag * slopes.grows[n]
                yield Least(*self._margin.of(slope, rate, slopes.errors[n]), centre)

    def least(self) -> Least:
        """Of the points, and then between the neighbours of the least stable one. Each round has
        several wave vectors, which groups of ranks solve side by side."""
        last = len(self._path) - 1
        places = {*range(last + 1), *(p for each in self._edges for p in each)}
        if self._margin.suspect is not None and last:
            places.add(float(np.clip(self._margin.suspect, _PRECISION, last - _PRECISION)))
        while True:
            self._sample(sorted(p for p in places if p not in self._known and 0 <= p <= last))
            sampled = [self._known[place] for place in sorted(self._known)]
            index = sampled.index(best := min(sampled))
            beside = [s for s in sampled[max(index - 1, 0) : index + 2] if self._counts(s.place)]
            if np.isinf(best.margin) or best not in beside or len(beside) < 2:
                return best
            unseen, places = self._at_an_end(best, beside) if len(beside) == 2 else _within(*beside)
            if not places - self._known.keys():
                return best._replace(error=best.error + unseen)

    def _at_an_end(self, best: Least, pair: list[Least]) -> tuple[float, set[float]]:
        """As `_within`. The end is the least if the margin rises from there."""
        other = pair[pair[0] is best]
        distance = other.place - best.place
        if abs(distance) > 2 * _PRECISION:
            return 0.0, {best.place + float(np.copysign(_PRECISION, distance))}
        if np.isinf(other.margin):
            return 0.0, set()
        left_out = sum(abs(centre - edge) for centre, edge in self._edges if edge == best.place)
        return (other.margin - best.margin) / abs(distance) * left_out, set()

    def _sample(self, places: list[float]) -> None:
        """At the centre of a zone, only an instability counts, and beside it nothing does."""
        is_centre = {place: np.abs(self._reduced(place)).max() < 1e-12 for place in places}
        solved = [place for place in places if is_centre[place] or self._counts(place)]
        points = self._solver.solve(np.array(list(map(self.entries, solved)))) if solved else []
        self._known |= {place: Least(np.inf, 0.0, place) for place in places}
        for place, point in zip(solved, points):
            if not point or point.get("failure"):
                continue
            omega, rate = point["omega"][0], point["fastest"]
            if is_centre[place] and not (rate or omega < 0):
                continue
            entries = self._near_zero if is_centre[place] else self._reduced(place)
            q = float(np.linalg.norm(entries * self._unit))
            error = np.sum(point["errors"]) + point["rounding"][0]
            error += (point["residual"][0] * (1 + abs(omega))) ** 2
            self._known[place] = Least(*self._margin.of(omega / q, rate / q, error / q), place)

    def _reduced(self, place: float) -> Array:
        entries = self.entries(place)
        return np.asarray(entries - np.rint(entries) * self._has_zone)

    def _counts(self, place: float) -> bool:
        return bool(np.any(np.abs(self._reduced(place)) >= self._near_zero))

    def _edge(self, way: Departure) -> float:
        """The first place beyond the centre that counts."""
        reach = 1.001 / np.max(np.abs(way.leg) / self._near_zero)
        return float(np.clip(way.place + way.sign * reach, 0, len(self._path) - 1))


def _within(left: Least, best: Least, right: Least) -> tuple[float, set[float]]:
    """How much lower a convex margin can be between three places; and the next places, if any."""
    (a, b, c), rises = (s.place for s in (left, best, right)), np.array([left.margin, right.margin])
    rises -= best.margin
    slopes = rises / [b - a, c - b]
    unseen = float(np.max(slopes * [c - b, b - a]))
    if c - a < 4 * _PRECISION or unseen <= _ENOUGH * abs(best.margin):
        return min(unseen, float(rises[np.isfinite(rises)].max(initial=0) * 2)), set()
    halves = {(a + b) / 2, (b + c) / 2}
    if np.isinf(unseen):
        return 0.0, halves
    vertex = (a + b) / 2 + (c - a) / 2 * slopes[0] / slopes.sum()
    step = max((c - a) / _CLOSING, _PRECISION)
    near = {p for p in (vertex - step, vertex, vertex + step) if a < p < c}
    near = {float(p) for p in near if abs(p - b) > _PRECISION / 2}
    # A lopsided bracket shows that the parabola has erred; its longer side is halved.
    if max(b - a, c - b) > 0.9 * (c - a) and c - a > _CLOSING * _PRECISION:
        near.add(max(halves, key=lambda p: abs(p - b)))
    return unseen, near
