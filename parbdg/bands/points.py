"""All that is reported at one wave vector, from plain data about the state."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from math import prod
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..case.model import Grid, Model
from ..eigen.apart import CountFailure
from ..eigen.pair import NotPositive
from ..eigen.progress import run
from ..errors import ConvergenceError
from ..physics.condensate import Condensate, evaluate
from ..physics.energy import Energy
from ..spaces.axes import Axis
from ..spaces.layout import Layout
from ..spaces.space import Space
from ..tasks.reporter import Status
from ..tasks.saved import Saved, Snapshot
from .amplitudes import amplitudes_of
from .periods import Periods
from .search import Band, BandRequest, WaveVectorSearch
from .sector import Cell
from .shifts import shifts_to

# Of the zone, and of the inverse healing length. ω/q is then a sound speed to about 1e-4. Nearer
# to zero, the grid's pinning of a crystal would show.
_NEAR_ZERO = 0.01, 0.002
_ZERO = 1e-12  # smaller entries are rounding
_MISCOUNTED = "the modes that were found do not account for all negative directions of the Hessian"
_NOT_WORTH_MIRRORS = 4096  # points; Python sets the pace of each sector's steps


class Stored(NamedTuple):
    """A state, in this rank's block of the solver's layout."""

    axes: tuple[Axis, ...]
    chi: Array


@dataclass(frozen=True)
class Ground:
    """What the solve at q = 0 has found."""

    state: Stored
    is_real: bool
    norm: float
    fractions: tuple[float, ...] | None
    gapless: int  # branches
    omega: Array  # complex: all other modes of positive norm or Im ω > 0, as far as they are known
    scale: float  # of energies
    on_other_grids: tuple[Stored, ...]  # a finer and a wider one, if there are to be error bars


class Point(NamedTuple):
    """Arrays have an entry per band. They are NaN after a `failure`."""

    omega: Array
    growth_rate: Array
    fastest: float  # the growth rate of any mode, however high
    weight: Array
    residual: Array
    errors: Array  # a row for each of the other grids
    is_folded: Array
    amplitudes: Array | None = None  # (bands, 2, C, *local_shape) of the whole grid
    failure: str = ""

    def plain(self) -> list[Any]:
        return [np.asarray(column).tolist() for column in self[:-2]]

    @classmethod
    def of(cls, plain: list[Any], amplitudes: Array | None) -> "Point":
        omega, growth_rate, fastest, weight, residual, errors, is_folded = map(np.array, plain)
        errors = errors.reshape(-1, len(omega))
        return cls(
            omega, growth_rate, float(fastest), weight, residual, errors, is_folded, amplitudes
        )


class PointSolver:
    """For one wave vector after another, collectively on the group of `layout`.

    Entries are those of `case.wave_vectors.read_bands`, one per periodic axis.
    """

    def __init__(
        self, model: Model, ground: Ground, layout: Layout, count: int, tolerance: float, steps: int
    ) -> None:
        model = replace(model, norm=ground.norm, fractions=ground.fractions)
        energy = whole_energy = Energy(model)
        if ground.is_real and energy.is_complex and not model.spinor:
            energy = energy.of_real_fields
        is_small = prod(axis.points for axis in ground.state.axes) <= _NOT_WORTH_MIRRORS
        cell, *self._others = (
            _cell(energy, layout, stored, count, is_small)
            for stored in (ground.state, *ground.on_other_grids)
        )
        whole_cell = cell
        if energy is not whole_energy:
            whole_cell = _cell(whole_energy, layout, ground.state, count, is_small)
        axes = cell.state.space.axes
        grid = Grid(cell.state.space.points, tuple(axis.half_width for axis in axes))
        motions = whole_energy.motions(grid)
        self._request = BandRequest(cell, whole_cell, motions, count, tolerance, steps)
        self._state, self.periods = cell.state, Periods(cell.state)
        self._running: WaveVectorSearch | None = None
        self._last: WaveVectorSearch | None = None  # that has modes to serve as guesses
        self._axes = [a for a, is_ring in enumerate(model.periodic) if is_ring]
        self._has_zone = np.isin(self._axes, model.cell_axes)
        lengths = np.array([2 * cell.state.space.axes[a].half_width for a in self._axes])
        self.unit = np.where(self._has_zone, 2 * np.pi / lengths, 1)  # the wave number of an entry
        self.near_zero = np.where(self._has_zone, _NEAR_ZERO[0], _NEAR_ZERO[1] * ground.scale**0.5)

    def reduced(self, entries: Array) -> Array:
        """In the first zone."""
        return entries - np.rint(entries) * self._has_zone

    def solve(self, entries: Array, amplitudes: bool = False) -> Point:
        """Raises CountFailure."""
        if (point := run(self.steps(entries, amplitudes))).failure:
            raise CountFailure(point.failure)
        return point

    def steps(
        self, entries: Array, amplitudes: bool = False, saved: Saved | None = None
    ) -> Generator[Status, None, Point]:
        """Solve at one wave vector. `saved` is a `snapshot` from an earlier job at the same."""
        reduced = self.reduced(entries)
        reduced = reduced * np.any(np.abs(reduced) > _ZERO)
        along = dict(zip(self._axes, (reduced * self.unit).tolist()))
        q = tuple(map(along.get, range(len(self._state.space.axes))))
        self._running = search = WaveVectorSearch(self._request, q, self._last)
        if saved:
            search.resume(saved)
        try:
            bands = yield from search.steps()
        except (ConvergenceError, CountFailure, NotPositive) as error:
            self._last = None
            is_told = isinstance(error, ConvergenceError)
            return self._failed(str(error) if is_told else _MISCOUNTED, amplitudes)
        finally:
            self._running = None
        self._last = self._last if search.is_centre else search
        return self._point(bands, np.rint(entries - reduced)[self._has_zone], amplitudes)

    def snapshot(self) -> Snapshot:
        """Of the wave vector under way. It involves no other group."""
        return self._running.snapshot() if self._running else Snapshot()

    def _point(self, found: list[Band], order: Array, amplitudes: bool) -> Point:
        """`order` says how many zones the wave vector lies beyond that of the bands."""
        count = self._request.count
        modes, weight = amplitudes_of(self._state, found, order, self._request.tolerance)
        bands, modes = found[:count], modes[:count]
        omega = np.array([band.omega for band in bands])
        errors = np.zeros((len(self._others), len(bands)))
        if movable := [band for band in bands if band.waves.omega.any()]:
            shifts = [shifts_to(other, movable) for other in self._others]
            is_movable = [bool(band.waves.omega.any()) for band in bands]
            errors[:, is_movable] = np.reshape(shifts, (-1, len(movable)))
        return Point(
            omega.real,
            omega.imag,
            max(band.omega.imag for band in found),
            weight[:count],
            np.array([band.waves.residual[band.row] for band in bands]),
            errors,
            np.array([self.periods.is_folded(u, order.astype(int)) for u, _ in modes]),
            np.array(list(map(self._whole, bands, modes))) if amplitudes else None,
        )

    def _failed(self, why: str, amplitudes: bool) -> Point:
        count, space = self._request.count, self._state.space
        nan = np.full(count, np.nan)
        whole = space.with_parities((0,) * len(space.axes))
        shape = (count, 2, self._state.condensate.energy.species, *whole.local_shape)
        fields = np.full(shape, np.nan + 0j) if amplitudes else None
        errors = np.tile(nan, (len(self._others), 1))
        return Point(nan, nan, np.nan, nan, nan, errors, np.zeros(count, bool), fields, why)

    @staticmethod
    def _whole(band: Band, mode: Array) -> Array:
        space = band.sector.space.without_bloch_waves()
        whole = space.with_parities((0,) * len(space.axes))
        real, imaginary = (space.resample(part, whole) for part in (mode.real, mode.imag))
        return np.asarray((real + 1j * imaginary) / np.sqrt(whole.weight))


def _cell(energy: Energy, layout: Layout, stored: Stored, bands: int, is_small: bool) -> Cell:
    space = Space(layout, stored.axes)
    parities = tuple(
        0 if ring or is_small else p for p, ring in zip(space.parities, energy.is_periodic)
    )
    whole = space.with_parities(parities)
    chi = space.resample(stored.chi[: energy.components], whole)
    return Cell(evaluate(Condensate(energy, whole), chi)[0], bands)
