"""All that is reported at one wave vector."""

from collections.abc import Collection, Generator, Sequence
from functools import cache, partial
from itertools import groupby
from math import prod
from typing import NamedTuple

import numpy as np

from .._types import Array, Parities, Points
from ..case.model import Model
from ..eigen.apart import CountFailure
from ..eigen.pair import NotPositive
from ..errors import ConvergenceError
from ..physics.condensate import State
from ..spaces.blocks import Field
from ..spaces.layout import can_split
from ..spaces.polar import cartesian
from ..spaces.symmetry import Symmetry
from ..spaces.unfolding import on_square
from ..tasks.reporter import Status
from ..tasks.saved import Saved, Snapshot
from .amplitudes import amplitudes_of
from .anchors import by_halving
from .cells import Cells
from .characters import character_of
from .chord import can_be_bounded, numbers
from .periods import Periods
from .primitive import own_bands
from .request import Band, BandRequest
from .search import WaveVectorSearch
from .shifts import band_shifts
from .zones import axes_with_zone

_ZERO = 1e-12  # smaller entries are rounding
NOT_WORTH_MIRRORS = 4096  # points; Python sets the pace of each sector's steps
_MISCOUNTED = "the modes that were found do not account for all negative directions of the Hessian"


class BandPoint(NamedTuple):
    """Arrays have an entry per band."""

    omega: Array
    growth_rate: Array
    fastest: float  # the growth rate of any mode, however high
    weight: Array
    spin_weight: Array
    character: list[str]
    residual: Array
    errors: Array  # a row for the spacing, and one for any open box
    rounding: Array  # and what the error of the Hessian itself adds
    is_folded: Array
    amplitudes: Array | None  # u and v on the whole grid, (bands, 2, C, *local_shape)


def kept_mirrors(mirrors: Parities, is_periodic: Sequence[bool], points: Points) -> Parities:
    """All but those that a wave vector may break, or that gain little."""
    is_small = prod(points) <= NOT_WORTH_MIRRORS
    return tuple(0 if ring or is_small else p for p, ring in zip(mirrors, is_periodic))


def without_mirrors(states: Sequence[State]) -> list[Field]:
    """Collective. With only the `kept_mirrors`."""
    space, energy = states[0].space, states[0].condensate.energy
    parities = kept_mirrors(space.parities, energy.is_periodic, space.points)
    spaces = [state.space.with_parities(parities) for state in states]
    return [Field(to, state.space.resample(state.chi, to)) for state, to in zip(states, spaces)]


class BandSolver:
    """For one wave vector after another, collectively on the group that holds the states.

    model: with the norm and the fractions that the state has.
    states: as `without_mirrors` gives them, each (C, *local_shape). Any after the first lie on the
        grids that give the error bars.
    mirrors: the parities that they had before.
    misplaced: the model of the last state, if its walls were moved. That counts with the spacing.
    """

    def __init__(
        self,
        model: Model,
        states: Sequence[Field],
        mirrors: Parities,
        request: BandRequest,
        misplaced: Model | None = None,
    ) -> None:
        self._model, self._request, self._has_wall = model, request, misplaced is not None
        self._cells_with = cache(partial(Cells, model, states, request, misplaced))
        space = states[0].space
        state = self._cells_with(space.parities).state
        self._space, self.periods = space, Periods(state)
        self.has_anchors = can_be_bounded(state)
        square = cartesian(space) if space.is_round else space
        self.whole = square.with_parities((0,) * len(mirrors))
        # Folded bands are told by their waves on the whole cell.
        is_plain = self.periods.is_smaller or prod(space.shape) <= NOT_WORTH_MIRRORS
        is_plain |= not can_split(space.with_parities(mirrors).shape, space.layout.ranks)
        self._mirrors = space.parities if is_plain else mirrors
        self._running: WaveVectorSearch | None = None
        self._shifts: dict[str, list[float]] = {}  # of its bands, so far

    def steps(self, entries: Array, saved: Saved | None) -> Generator[Status, None, BandPoint]:
        """Solve at one wave vector. Raises ConvergenceError.

        entries: a row of `case.wave_vectors.read_bands`.
        saved: a `snapshot` from an earlier job, at the same wave vector.
        """
        symmetry, order = self._in_first_zone(entries)
        cells = self._cells_with(symmetry.parities)
        self._running = search = cells.search_at(symmetry.q)
        self._shifts = dict(saved.header["shifts"]) if saved else {}
        try:
            if saved:
                search.resume(saved)
            elif not search.is_centre:
                yield from cells.neighbours.prepare(search)
            own = partial(own_bands, self.periods, order=order, tolerance=self._request.tolerance)
            is_folded = self._request.is_primitive and self.periods.is_smaller
            bands = yield from search.steps(own if is_folded else list)
            lowest = bands[: self._request.bands]
            errors = yield from band_shifts(cells.others, lowest, self._shifts)
        except (CountFailure, NotPositive):
            raise ConvergenceError(_MISCOUNTED) from None
        finally:
            self._running = None
        if not search.is_centre:
            cells.neighbours.add(search)
        if self._has_wall:
            errors = np.vstack([errors[0] + errors[-1], *errors[1:-1]])
        return self._point(cells.state, bands, order, errors)

    def in_order(self, path: Array, ours: Collection[int]) -> list[int]:
        """Some rows of a path of entries, such that each gains most from those before it."""
        if not self.has_anchors:
            return sorted(ours)
        places, order = [self._in_first_zone(entries)[0] for entries in path], []

        def counts(row: int) -> bool:
            parities, q = places[row]
            return row in ours or self._cells_with(parities).neighbours.has(q)

        def kind(row: int) -> Parities | None:
            return places[row].parities if any(places[row].q) else None

        kinds = set(map(kind, ours))
        rows = [row for row in range(len(path)) if kind(row) in kinds and counts(row)]
        for _, group in groupby(rows, kind):
            alike = list(group)
            order += [alike[n] for n in by_halving([numbers(places[row].q) for row in alike])]
        return [row for row in order if row in ours]

    def no_amplitudes(self) -> Array | None:
        """NaN, to stand for those of a wave vector that has failed."""
        shape = (self._request.bands, 2, self._model.components, *self.whole.local_shape)
        return np.full(shape, complex(np.nan, np.nan)) if self._request.amplitudes else None

    def snapshot(self) -> Snapshot:
        """Of the wave vector under way. It involves no other group."""
        assert self._running is not None
        return self._running.snapshot() | Snapshot(header={"shifts": self._shifts})

    def _in_first_zone(self, entries: Array) -> tuple[Symmetry, Array]:
        """The wave number on each axis, with the mirrors across it; and by how many zones it was
        moved along the cell's axes."""
        model, axes = self._model, self._space.axes
        rings = np.flatnonzero(model.periodic)
        has_zone = axes_with_zone(model)
        order = np.rint(entries) * has_zone
        reduced = (entries - order) * np.any(np.abs(entries - order) > _ZERO)
        unit = np.where(has_zone, [np.pi / axes[a].half_width for a in rings], 1)
        along = dict(zip(rings, (reduced * unit).tolist()))
        parities = list(self._space.parities)
        for a in rings[entries == 0] if reduced.any() else ():
            if self._mirrors[a]:
                parities[a], along[a] = self._mirrors[a], None
        q = tuple(map(along.get, range(len(axes))))
        return Symmetry(tuple(parities), q), order[has_zone].astype(int)

    def _point(self, state: State, found: list[Band], order: Array, errors: Array) -> BandPoint:
        count = self._request.bands
        modes, weight = amplitudes_of(state, found, order, self._request.tolerance)
        bands, modes = found[:count], modes[:count]
        omega = np.array([band.omega for band in bands])
        is_folded = [
            self.periods.is_folded(band.sector.space, u, order)
            for band, (u, _) in zip(bands, modes)
        ]
        return BandPoint(
            omega.real,
            omega.imag,
            max(band.omega.imag for band in found),
            weight[:count, 0],
            weight[:count, 1],
            list(map(partial(character_of, state), bands, modes)),
            np.array([band.waves.residual[band.row] for band in bands]),
            errors,
            self._rounding(state, bands, modes),
            np.array(is_folded),
            np.array(list(map(self._plain, bands, modes))) if self._request.amplitudes else None,
        )

    def _rounding(self, state: State, bands: list[Band], modes: list[Array]) -> Array:
        """An error ε moves ω by ε ∫ |u|² + |v|², and by up to its root where two modes collide."""
        omega = np.abs([band.omega for band in bands])
        error = state.rounding + self._request.uncertainty
        scale = 2 * np.abs(state.mu).max() + omega.max()
        sizes = state.space.group.sum([np.vdot(mode, mode).real for mode in modes])
        colliding = error * scale / np.maximum(omega, np.sqrt(error * scale) + 1e-300)
        has_norm = [band.waves.has_norm[band.row] for band in bands]
        is_exact = np.array([band.waves.is_exact for band in bands])
        return np.asarray(np.where(has_norm, error * sizes, colliding) * ~is_exact)

    def _plain(self, band: Band, mode: Array) -> Array:
        space = band.sector.space.without_bloch_waves()
        if space.is_round:  # v winds against the state
            u, v = (on_square(space, fields) for fields in (mode[0], mode[1].conj()))
            return np.array([u, v.conj()])
        real, imaginary = (space.resample(part, self.whole) for part in (mode.real, mode.imag))
        return np.asarray((real + 1j * imaginary) / np.sqrt(self.whole.weight))
