"""The modes at a wave vector from those at others: guesses from their span, and a count.

An anchor is a sector in which a search from random vectors has counted the modes. Between two
anchors on a line, `chord.py` shows without such a search that none is missing. Where its bound
falls short, the sector is searched as usual, and becomes an anchor itself.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, pairwise
from math import dist

import numpy as np

from .._types import Array
from ..eigen.eigenpairs import Modes
from ..eigen.pair import MINUS, PLUS
from ..physics.condensate import State
from ..tasks.reporter import Status
from .chord import Sag, WaveVector, can_be_bounded, floor_at, numbers, sag_at
from .search import GUESSED, WaveVectorSearch
from .sector import BlochSector
from .waves import orthonormal

_IN_SPAN = 4  # solved wave vectors; each costs two products a mode, and gains about a digit
_MOST_ENDS = 3  # of lines, that are kept
# The anchors' modes are not quite those at q, and the last band is only interpolated. So they
# count this many times as far above it as the sag alone asks, and this share of it further.
_OF_THE_SAG, _OF_THE_TOP = 1.2, 0.02
_NEAR = 0.05  # Δq²/2 over the last band, up to which one neighbour's modes beat random vectors

Anchors = tuple[WaveVectorSearch, WaveVectorSearch]


class Neighbours:
    """The finished searches around one state that later ones can use. Collective over its group.

    With wave vectors in the order of `by_halving`, those are the ends of ever shorter intervals.
    Where the chord has no bound, only the last one is kept, for its guesses.
    """

    def __init__(self, state: State) -> None:
        self._state, self._has_anchors = state, can_be_bounded(state)
        self.held: list[WaveVectorSearch] = []
        self._ends = 0  # the first so many lie between no others

    def has(self, q: WaveVector) -> bool:
        return any(search.q == q for search in self.held)

    def add(self, search: WaveVectorSearch) -> None:
        if not self._has_anchors:
            self.held.clear()
        elif not _around(search, self.held):
            self.held = self.held[: self._ends][1 - _MOST_ENDS :]
            self._ends = len(self.held) + 1
        self.held.append(search)

    def prepare(self, search: WaveVectorSearch) -> Iterator[Status]:
        """Take a new search as far as the others allow. It then has to finish by itself."""
        if not (nearest := _around(search, [h for h in self.held if np.isfinite(h.top)])):
            last = min(self.held, key=lambda held: _distance(held, search), default=None)
            if last and not (self._has_anchors and _is_far(last, search)):
                search.guess_from(last)
            return
        del self.held[max(self._ends, *(self.held.index(each) + 1 for each in nearest)) :]
        share = _distance(nearest[0], search) / _distance(*nearest)
        top = nearest[0].top + share * (nearest[1].top - nearest[0].top)
        near = sorted(self.held, key=lambda held: _distance(held, search))[:_IN_SPAN]
        sag_between = cache(lambda ends: sag_at(self._state, search.q, ends[0].q, ends[1].q))
        counts, bounded = [], dict[int, Anchors]()
        for index in range(len(search.sectors)):
            counts.append(max(each.count_up_to(index, GUESSED * each.top) for each in nearest))
            ends = _around(search, [held for held in self.held if held.is_anchor(index)])
            if ends and (levels := _levels(ends, index, sag_between(ends), top)):
                for end, level in zip(ends, levels):
                    yield from end.count_further(index, level)
                counts[-1] = max(end.count_up_to(index, level) for end, level in zip(ends, levels))
                bounded[index] = ends
        for index, count in enumerate(counts):
            rows = [each.converged(index).first(count + 1) for each in near]
            if count and any(len(each.omega) for each in rows):
                search.guess(index, _lowest_in_span(search.bloch(index), rows, count + 1), count)
        for index in bounded:
            yield from search.converge_guesses(index)
        for ends in dict.fromkeys(bounded.values()):
            _vouch(search, [i for i in bounded if bounded[i] == ends], ends, sag_between(ends))


def _vouch(search: WaveVectorSearch, sectors: list[int], ends: Anchors, sag: Sag) -> None:
    """One anchor after the other, since a kernel is built anew for each wave vector."""
    sectors = [i for i in sectors if search.awaits_count(i) and all(e.is_anchor(i) for e in ends)]
    floors = [
        [
            floor_at(end.bloch(i), end.counted(i), search.converged(i), sag.repulsion)
            for i in sectors
        ]
        for end in ends
    ]
    for index, first, second in zip(sectors, *floors):
        search.vouch_for(index, sag.complete_below(first, second))


def by_halving(points: Sequence[Sequence[float]]) -> list[int]:
    """An order for a path: the ends of each straight part, then its middle, and so on."""

    def within(first: int, last: int) -> Iterator[int]:
        if last - first > 1:
            yield (middle := (first + last) // 2)
            yield from within(first, middle)
            yield from within(middle, last)

    is_straight = [_is_between(b, a, c) for a, b, c in zip(points, points[1:], points[2:])]
    corners = [
        n for n in range(len(points)) if not (0 < n <= len(is_straight) and is_straight[n - 1])
    ]
    return corners[:1] + [n for a, b in pairwise(corners) for n in (b, *within(a, b))]


def _is_between(q: Sequence[float], first: Sequence[float], second: Sequence[float]) -> bool:
    length = dist(first, second)
    if not (0 < dist(first, q) < length):
        return False
    on_line = np.add(first, dist(first, q) / length * np.subtract(second, first))
    return dist(on_line, q) < 1e-12 * length


def _distance(a: WaveVectorSearch, b: WaveVectorSearch) -> float:
    return dist(numbers(a.q), numbers(b.q))


def _is_far(solved: WaveVectorSearch, search: WaveVectorSearch) -> bool:
    return _distance(solved, search) ** 2 / 2 > _NEAR * solved.top


def _around(search: WaveVectorSearch, others: list[WaveVectorSearch]) -> Anchors | None:
    """The nearest two that have it between them."""
    pairs = (
        (a, b)
        for a, b in combinations(others, 2)
        if _is_between(*(numbers(each.q) for each in (search, a, b)))
    )
    return min(pairs, key=lambda pair: _distance(*pair), default=None)


def _levels(ends: Anchors, index: int, sag: Sag, top: float) -> list[float]:
    """Up to where two anchors must count a sector's modes; nothing if that would not pay.

    top: about the ω of the last band between them.
    """
    theirs = ends[0].top + sag.share * (ends[1].top - ends[0].top)
    needed = top * (1 + _OF_THE_TOP) + _OF_THE_SAG * (sag.needed_for(top) - top)
    levels = [end.top + max(needed - theirs, 0) for end in ends]
    known = [end.sectors[index].known.complete_below for end in ends]
    pays = all(level <= max(end.reach, c) for end, level, c in zip(ends, levels, known))
    return levels if pays else []


def _lowest_in_span(sector: BlochSector, modes: list[Modes], count: int) -> Modes:
    """By Rayleigh and Ritz, in the span of their f and that of their g. None unless both matrices
    are positive there."""
    group = sector.space.group
    f = orthonormal(np.vstack([each.f for each in modes]), None, group)
    g = orthonormal(np.vstack([each.g for each in modes]), None, group)
    grams = f @ sector.applied(PLUS, f).T, g @ sector.applied(MINUS, g).T, f @ g.T
    plus, minus, cross = group.sum_each(*grams)

    def lowest() -> tuple[Array, Array, Array]:
        (a, to_f), (b, to_g) = np.linalg.eigh(plus), np.linalg.eigh(minus)
        if min(a[0], b[0]) <= 0:
            return to_f[:0], to_g[:0], a[:0]
        to_f, to_g = to_f / np.sqrt(a), to_g / np.sqrt(b)
        left, periods, right = np.linalg.svd(to_f.T @ cross @ to_g, full_matrices=False)
        omega = 1 / periods[:count]
        scales = np.sqrt(omega[:, None]) / 2
        return scales * (to_f @ left).T[:count], scales * (right @ to_g.T)[:count], omega

    to_f, to_g, omega = group.agreed(lowest)
    return Modes(to_f @ f, to_g @ g, omega)
