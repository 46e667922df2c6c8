"""All that is reported at one wave vector, from plain data about the state."""

from dataclasses import dataclass, replace
from math import prod
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..case.model import Model
from ..physics.condensate import Condensate, evaluate
from ..physics.energy import Energy
from ..spaces.axis import Axis
from ..spaces.layout import Layout
from ..spaces.space import Space
from .periods import Periods
from .search import Band, BandSearch
from .sector import Cell
from .shifts import shifts_to

# Of the zone, and of the inverse healing length. ω/q is then a sound speed to about 1e-4. Nearer
# to zero, the grid's pinning of a crystal would show.
_NEAR_ZERO = 0.01, 0.002
_NOT_WORTH_MIRRORS = 4096  # points; Python sets the pace of each sector's steps


class Stored(NamedTuple):
    """A state, whole, as every rank can be sent it."""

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
    """Arrays have an entry per band."""

    omega: Array
    growth_rate: Array
    fastest: float  # the growth rate of any mode, however high
    weight: Array
    residual: Array
    errors: Array  # a row for each of the other grids
    is_folded: Array
    amplitudes: Array | None = None  # (bands, 2, C, *points)

    def plain(self) -> list[Any]:
        return [np.asarray(column).tolist() for column in self[:-1]]

    @classmethod
    def of(cls, plain: list[Any], amplitudes: Array | None) -> "Point":
        omega, growth_rate, fastest, weight, residual, errors, is_folded = map(np.array, plain)
        errors = errors.reshape(-1, len(omega))
        return cls(
            omega, growth_rate, float(fastest), weight, residual, errors, is_folded, amplitudes
        )


class PointSolver:
    """On one rank. Entries are those of `case.wave_vectors.read_bands`, one per periodic axis."""

    def __init__(
        self, model: Model, ground: Ground, layout: Layout, count: int, tolerance: float, steps: int
    ) -> None:
        model = replace(model, norm=ground.norm, fractions=ground.fractions)
        energy = Energy(model)
        if ground.is_real and not model.spinor:
            energy = energy.of_real_fields
        is_small = prod(axis.points for axis in ground.state.axes) <= _NOT_WORTH_MIRRORS
        cell, *self._others = (
            _cell(energy, layout, stored, count, is_small)
            for stored in (ground.state, *ground.on_other_grids)
        )
        self._ground, self._state, self.periods = ground, cell.state, Periods(cell.state)
        self._search = BandSearch(cell, count, tolerance, steps)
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
        reduced = self.reduced(entries)
        is_centre = np.all(np.abs(reduced) < 1e-12)
        if is_centre:
            reduced = self.near_zero * np.eye(len(entries))[0]
        q = dict(zip(self._axes, (reduced * self.unit).tolist()))
        bands, fastest = self._search.at(tuple(map(q.get, range(len(self._state.space.axes)))))
        omega = np.array([band.omega for band in bands])
        order = np.rint(entries - reduced)[self._has_zone]
        modes = [band.waves.amplitudes(band.row) for band in bands]
        weight = np.array([self._weight(band, mode, order) for band, mode in zip(bands, modes)])
        point = Point(
            omega.real,
            omega.imag,
            fastest,
            weight * (omega.imag == 0),
            np.array([band.waves.residual[band.row] for band in bands]),
            np.reshape([shifts_to(other, bands) for other in self._others], (-1, len(bands))),
            np.array([self.periods.is_folded(u, order.astype(int)) for u, _ in modes]),
            np.array(list(map(self._whole, bands, modes))) if amplitudes else None,
        )
        return self._at_centre(point, bool(order.any())) if is_centre else point

    def _at_centre(self, beside: Point, has_weight: bool) -> Point:
        """The frequencies are the state's own. All else is their limit."""
        ground = self._ground
        omega = np.append(np.zeros(ground.gapless), ground.omega)
        omega = omega[np.lexsort((-omega.imag, omega.real))][: len(beside.omega)]
        return beside._replace(
            omega=omega.real,
            growth_rate=omega.imag,
            fastest=float(ground.omega.imag.max(initial=0)),
            weight=beside.weight * has_weight,
            errors=beside.errors * (omega != 0),
        )

    def _weight(self, band: Band, mode: Array, order: Array) -> float:
        """|∫ exp(-ik·x) δn|², at the k that lies `order` zones beyond the band's q."""
        space, energy = band.sector.space, self._state.condensate.energy
        if min(space.parities) < 0:
            return 0.0
        phi = energy.as_values(self._state.phi)
        change = phi.conj() * mode[0] + phi * mode[1]
        for a, n in zip(energy.model.cell_axes, order):
            change = change * np.exp(
                -1j * n * np.pi / space.axes[a].half_width * space.coordinates[a]
            )
        return float(np.abs(change.sum()) ** 2)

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
