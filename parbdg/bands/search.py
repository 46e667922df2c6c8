"""The lowest modes at one wave vector after another, on one rank.

The modes of the last wave vector are guesses. As everywhere, they vouch for nothing: a search from
random vectors must show that none is missing. A sector whose Hessian is negative gets the Krein
count.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._types import Array, Parities
from ..eigen.bosp import Bosp
from ..eigen.complex_pair import as_complex_pair
from ..eigen.eigenpairs import Modes
from ..eigen.goal import DEGENERATE, STEPS_FOR_GUESSES, Goal, contamination_for, nth_lowest
from ..eigen.inertia import negative_directions
from ..eigen.krein import KreinModes, krein_modes
from ..eigen.pair import NotPositive, Pair, turned
from ..planning.plan import all_parities
from ..search.sector_pairs import CountFailure
from ..spaces.symmetry import Symmetry
from .sector import BlochSector, Cell
from .waves import Waves, hessian, span_of_rows, waves_in

_EVER_TIGHTER = 3  # further solves, for a final residual that misses the tolerance


class Band(NamedTuple):
    sector: BlochSector
    waves: Waves
    row: int

    @property
    def omega(self) -> complex:
        return complex(self.waves.omega[self.row])


class Found(NamedTuple):
    bands: list[Band]  # the lowest, ascending in Re ω
    growth_rate: float  # the largest of any mode, however high


@dataclass
class _Search:
    """Of one sector. Modes have the rows of the pair that they were found with."""

    sector: BlochSector
    modes: Modes | None = None
    krein: KreinModes | None = None
    is_indefinite: bool = False

    @property
    def omega(self) -> Array:
        return self.modes.omega[: self.modes.locked] if self.modes else np.empty(0)


class BandSearch:
    def __init__(self, cell: Cell, count: int, tolerance: float, steps: int) -> None:
        self.cell, self._count, self._tolerance, self._steps = cell, count, tolerance, steps
        self._last: dict[Parities, _Search] = {}
        # The real rows hold each mode twice, or the modes of q and of -q.
        self._rows_wanted = count if cell.has_inversion else 2 * count

    def at(self, q: tuple[float | None, ...]) -> Found:
        """Raises CountFailure if the modes do not converge, or the Krein count does not add up."""
        tolerance = self._tolerance / 2
        for _ in range(_EVER_TIGHTER):
            found = self._lowest(q, tolerance)
            if all(band.waves.residual[band.row] <= self._tolerance for band in found.bands):
                return found
            tolerance /= 10
        raise CountFailure

    def _lowest(self, q: tuple[float | None, ...], tolerance: float) -> Found:
        """The guesses converge first, and then each sector is searched at random."""
        last, self._last = self._last, {}
        searches = {
            parities: _Search(BlochSector(self.cell, Symmetry(parities, q)))
            for parities in all_parities(self.cell.state.space.parities)
        }
        for parities, before in last.items():
            self._converge_guesses(searches[parities], before, tolerance)
        wanted = self._rows_wanted
        while True:
            for search in searches.values():
                others = [other.omega for other in searches.values() if other is not search]
                self._complete(search, np.concatenate([[], *others]), wanted, tolerance)
            top = nth_lowest(np.concatenate([s.omega for s in searches.values()]), wanted)
            top *= 1 + DEGENERATE
            every = [band for search in searches.values() for band in _bands_of(search, top)]
            bands = sorted(
                (b for b in every if b.omega.real <= top),
                key=lambda b: (b.omega.real, -b.omega.imag),
            )
            if len(bands) >= self._count or np.isinf(top):
                break
            wanted += 2 * (self._count - len(bands))
        for search in searches.values():
            if search.modes:
                search.modes = search.modes.first(int(np.sum(search.omega <= 1.05 * top)))
        self._last = searches
        return Found(bands[: self._count], max((band.omega.imag for band in every), default=0.0))

    def _converge_guesses(self, search: _Search, before: _Search, tolerance: float) -> None:
        search.is_indefinite = bool(before.krein and before.krein.negative)
        if search.is_indefinite != before.is_indefinite or not (count := len(before.omega)):
            return
        assert before.modes is not None
        guesses = Modes(before.modes.f.copy(), before.modes.g.copy(), before.modes.omega.copy())
        goal = Goal.converge(count, tolerance, STEPS_FOR_GUESSES, count + 4)
        try:
            with self._pair(search, tolerance) as pair:
                found = Bosp(pair, guesses, goal).run()
            search.modes = found.first(found.locked)
        except NotPositive:
            search.is_indefinite = True

    def _complete(self, search: _Search, others: Array, wanted: int, tolerance: float) -> None:
        """Search at random, up to the ω that the `others` leave room for."""

        def ceiling(omega: Array) -> float:
            return nth_lowest(np.append(omega, others), wanted) * (1 + 2 * DEGENERATE)

        expected = max(len(search.omega), wanted - len(others))
        most = contamination_for(self.cell.energy.has_cores)
        goal = Goal(ceiling, expected, tolerance, self._steps, window=32, contamination=most)
        try:
            with self._pair(search, tolerance) as pair:
                found = Bosp(pair, search.modes or Modes.none(pair.local_size), goal).run()
        except NotPositive:
            if search.is_indefinite:
                raise CountFailure from None
            search.is_indefinite, search.modes = True, None
            self._complete(search, others, wanted, tolerance)
            return
        if found.complete_below < 0:
            raise CountFailure
        search.modes = found.first(found.locked)

    @contextmanager
    def _pair(self, search: _Search, tolerance: float) -> Iterator[Pair]:
        """Positive, once any anomalous and unstable modes are set apart."""
        with ExitStack() as stack:
            pair = stack.enter_context(search.sector.pair())
            if search.is_indefinite:
                pair = pair if pair.is_complex else stack.enter_context(as_complex_pair(pair))
                if not search.krein:
                    free = np.abs(pair.random(range(1))[0]) > 0
                    negative = negative_directions(pair, 1.0 * free, self._steps)
                    if negative is not None:
                        search.krein = krein_modes(pair, negative, tolerance, self._steps)
                if not search.krein:
                    raise CountFailure
                pair = replace(pair, deflated=search.krein.span if search.krein.negative else None)
            yield pair


def _bands_of(search: _Search, top: float) -> list[Band]:
    assert search.modes is not None
    modes = search.modes.first(int(np.sum(search.omega <= top)))
    f, g = modes.f, modes.g
    if not (search.is_indefinite or search.sector.cell.energy.is_complex):
        f, g = (np.hstack([rows, 0 * rows]) for rows in (f, g))
    rows = np.vstack([f, turned(g), search.krein.span.f if search.krein else f[:0]])
    if not len(rows):
        return []
    span = span_of_rows(search.sector, rows)
    search.sector.space.group.count("operator_applications", len(span))
    waves = waves_in(span, hessian(search.sector, span))
    return [Band(search.sector, waves, row) for row in range(len(waves.omega))]
