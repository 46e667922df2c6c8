"""All that is reported at one wave vector."""

from collections.abc import Generator, Sequence
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..case.model import Grid, Model
from ..eigen.apart import CountFailure
from ..eigen.pair import NotPositive
from ..errors import ConvergenceError
from ..physics.condensate import Condensate, State, evaluate
from ..physics.energy import Energy
from ..spaces.blocks import Field
from ..tasks.reporter import Status
from ..tasks.saved import Saved, Snapshot
from .amplitudes import amplitudes_of
from .periods import Periods
from .search import Band, BandRequest, WaveVectorSearch
from .sector import Cell
from .shifts import band_shifts

_ZERO = 1e-12  # smaller entries are rounding
_NOT_WORTH_MIRRORS = 4096  # points; Python sets the pace of each sector's steps
_MISCOUNTED = "the modes that were found do not account for all negative directions of the Hessian"


class BandPoint(NamedTuple):
    """Arrays have an entry per band."""

    omega: Array
    growth_rate: Array
    fastest: float  # the growth rate of any mode, however high
    weight: Array
    residual: Array
    errors: Array  # a row for the spacing, and one for any open box
    rounding: Array  # and what the error of the Hessian itself adds
    is_folded: Array
    amplitudes: Array | None  # u and v on the whole grid, (bands, 2, C, *local_shape)


def without_mirrors(states: Sequence[State]) -> list[Field]:
    """Collective. Opened along the axes whose mirror a wave vector breaks, or gains little by."""
    space, energy = states[0].space, states[0].condensate.energy
    is_small = prod(space.points) <= _NOT_WORTH_MIRRORS
    parities = tuple(
        0 if ring or is_small else p for p, ring in zip(space.parities, energy.is_periodic)
    )
    spaces = [state.space.with_parities(parities) for state in states]
    return [Field(to, state.space.resample(state.chi, to)) for state, to in zip(states, spaces)]


class BandSolver:
    """For one wave vector after another, collectively on the group that holds the states.

    model: with the norm and the fractions that the state has.
    states: as `without_mirrors` gives them, each (C, *local_shape). Any after the first lie on the
        grids that give the error bars.
    misplaced: the model of the last state, if its walls were moved. That counts with the spacing.
    """

    def __init__(
        self,
        model: Model,
        states: Sequence[Field],
        request: BandRequest,
        misplaced: Model | None = None,
    ) -> None:
        self._model, self._request, energy = model, request, Energy(model)
        whole_cell = _cell(energy, states[0], request.bands)
        cell, space = whole_cell, states[0].space
        if energy.is_complex and whole_cell.state.is_real and not model.spinor:
            cell = _cell(energy.of_real_fields, states[0], request.bands)
        energies, self._has_wall = [cell.energy] * (len(states) - 1), misplaced is not None
        if misplaced:
            moved = Energy(misplaced)
            energies[-1] = moved if cell is whole_cell else moved.of_real_fields
        self._others = [_cell(*other, request.bands) for other in zip(energies, states[1:])]
        motions = energy.motions(Grid.of(space.axes))
        self._search_at = partial(WaveVectorSearch, cell, whole_cell, motions, request)
        self._state, self.periods = cell.state, Periods(cell.state)
        self.whole = space.with_parities((0,) * len(space.axes))
        self._running: WaveVectorSearch | None = None
        self._shifts: dict[str, list[float]] = {}  # of its bands, so far
        self._last: WaveVectorSearch | None = None  # whose modes are the next guesses

    def steps(self, entries: Array, saved: Saved | None) -> Generator[Status, None, BandPoint]:
        """Solve at one wave vector. Raises ConvergenceError.

        entries: a row of `case.wave_vectors.read_bands`.
        saved: a `snapshot` from an earlier job, at the same wave vector.
        """
        q, order = self._in_first_zone(entries)
        self._running = search = self._search_at(q, self._last)
        self._shifts = dict(saved.header["shifts"]) if saved else {}
        if saved:
            search.resume(saved)
        if not search.is_centre:
            self._last = None
        try:
            bands = yield from search.steps()
            lowest = bands[: self._request.bands]
            errors = yield from band_shifts(self._others, lowest, self._shifts)
        except (CountFailure, NotPositive):
            raise ConvergenceError(_MISCOUNTED) from None
        finally:
            self._running = None
        self._last = self._last or (None if search.is_centre else search)
        if self._has_wall:
            errors = np.vstack([errors[0] + errors[-1], *errors[1:-1]])
        return self._point(bands, order, errors)

    def no_amplitudes(self) -> Array | None:
        """NaN, to stand for those of a wave vector that has failed."""
        shape = (self._request.bands, 2, self._model.components, *self.whole.local_shape)
        return np.full(shape, complex(np.nan, np.nan)) if self._request.amplitudes else None

    def snapshot(self) -> Snapshot:
        """Of the wave vector under way. It involves no other group."""
        assert self._running is not None
        return self._running.snapshot() | Snapshot(header={"shifts": self._shifts})

    def _in_first_zone(self, entries: Array) -> tuple[tuple[float | None, ...], Array]:
        """The wave number on each axis, and by how many zones it was moved along the cell's."""
        model, axes = self._model, self._state.space.axes
        rings = np.flatnonzero(model.periodic)
        has_zone = np.isin(rings, model.cell_axes)
        order = np.rint(entries) * has_zone
        reduced = (entries - order) * np.any(np.abs(entries - order) > _ZERO)
        unit = np.where(has_zone, [np.pi / axes[a].half_width for a in rings], 1)
        along = dict(zip(rings, (reduced * unit).tolist()))
        return tuple(map(along.get, range(len(axes)))), order[has_zone].astype(int)

    def _point(self, found: list[Band], order: Array, errors: Array) -> BandPoint:
        count = self._request.bands
        modes, weight = amplitudes_of(self._state, found, order, self._request.tolerance)
        bands, modes = found[:count], modes[:count]
        omega = np.array([band.omega for band in bands])
        return BandPoint(
            omega.real,
            omega.imag,
            max(band.omega.imag for band in found),
            weight[:count],
            np.array([band.waves.residual[band.row] for band in bands]),
            errors,
            self._rounding(bands, modes),
            np.array([self.periods.is_folded(u, order) for u, _ in modes]),
            np.array(list(map(self._plain, bands, modes))) if self._request.amplitudes else None,
        )

    def _rounding(self, bands: list[Band], modes: list[Array]) -> Array:
        """An error ε moves ω by ε ∫ |u|² + |v|², and by up to its root where two modes collide."""
        state, omega = self._state, np.abs([band.omega for band in bands])
        error = state.rounding + self._request.uncertainty
        scale = 2 * np.abs(state.mu).max() + omega.max()
        sizes = state.space.group.sum([np.vdot(mode, mode).real for mode in modes])
        colliding = error * scale / np.maximum(omega, np.sqrt(error * scale) + 1e-300)
        has_norm = [band.waves.has_norm[band.row] for band in bands]
        is_exact = np.array([band.waves.is_exact for band in bands])
        return np.asarray(np.where(has_norm, error * sizes, colliding) * ~is_exact)

    def _plain(self, band: Band, mode: Array) -> Array:
        space = band.sector.space.without_bloch_waves()
        real, imaginary = (space.resample(part, self.whole) for part in (mode.real, mode.imag))
        return np.asarray((real + 1j * imaginary) / np.sqrt(self.whole.weight))


def _cell(energy: Energy, state: Field, bands: int) -> Cell:
    chi = state.values[: energy.components]
    return Cell(evaluate(Condensate(energy, state.space), chi)[0], bands)
