"""How far the bands would move on another grid, from their residuals there and with no solve.

As in `search/shifts.py`, preconditioned steps improve the modes. But a band may grow or have a
negative energy, and then makes no quotient least. So the steps widen one span for all of a sector.
"""

from collections.abc import Generator, Sequence

import numpy as np

from .._types import Array
from ..parallel.group import Group
from ..physics.complex_fields import times_i
from ..search.shifts import stretch_between
from ..spaces.symmetry import Symmetry
from ..tasks.reporter import Status
from .search import Band
from .sector import BlochSector, Cell
from .waves import BlochModes, hessian, orthonormal, overlaps, preconditioned, waves_in

_STEPS = 2
_SAFETY = 1.5  # times the changes, since the other grid has errors too


def band_shifts(
    others: Sequence[Cell], bands: list[Band], found: dict[str, list[float]]
) -> Generator[Status, None, Array]:
    """Collective. Upper estimates of the change of each ω, (others, bands); 0 for a free motion.

    found: what earlier steps have given, which each step adds to. It suits JSON.
    """
    shifts, omega = np.zeros((len(others), len(bands))), np.array([band.omega for band in bands])
    movable = {id(band.waves): band for band in bands if not band.waves.is_exact}
    for grid, other in enumerate(others):
        for sector, waves in ((band.sector, band.waves) for band in movable.values()):
            ours, key = (
                np.array([b.waves is waves for b in bands]),
                f"{grid} {sector.space.parities}",
            )
            if len(found.get(key, ())) != ours.sum():
                before, after = (_nearest(w, omega[ours]) for w in _improved(other, sector, waves))
                found[key] = (np.abs(after - omega[ours]) + np.abs(after - before)).tolist()
                task = f"errors on {other.state.space.name}"
                yield Status(task, len(found), len(others) * len(movable), max(found[key]))
            shifts[grid, ours] = found[key]
    return _SAFETY * shifts


def _improved(other: Cell, sector: BlochSector, waves: BlochModes) -> list[Array]:
    """All ω after each of the last two steps, which add the preconditioned residuals."""
    q = tuple(axis.q for axis in sector.space.axes)
    target = BlochSector(other, Symmetry(sector.space.parities, q), is_folded=False)
    old, new = sector.space.without_bloch_waves(), target.space.without_bloch_waves()
    w = old.resample(waves.w.real, new) + 1j * old.resample(waves.w.imag, new)
    stretch = stretch_between(sector.cell.state, other.state)
    w[:, w.shape[1] // 2 :] *= np.reshape(stretch, (-1, *w.shape[2:])) if np.ndim(stretch) else 1
    found, span, images, group = [], w[:0], w[:0], target.space.group
    for step in range(_STEPS + 1):
        parts = (_off(group, span, part) for part in _closed(other, w))
        w = np.concatenate([orthonormal(part, None, group) for part in parts])
        span, images = np.concatenate([span, w]), np.concatenate([images, hessian(target, w)])
        better = waves_in(span, images, group)
        found.append(better.omega)
        if step < _STEPS:
            w = preconditioned(target, better.errors[: len(waves.omega)])
    return found[-2:]


def _closed(cell: Cell, w: Array) -> list[Array]:
    """Sets that are orthogonal to each other, and hold w with partners of the opposite norm."""
    if cell.energy.is_complex:
        return [np.concatenate([w, times_i(w, 1)])]
    f, g = np.split(w, 2, 1)
    return [np.concatenate([f, 0 * g], 1), np.concatenate([0 * f, g], 1)]


def _off(group: Group, span: Array, fields: Array) -> Array:
    for _ in range(2):
        fields = fields - np.tensordot(overlaps(group, span, fields).T, span, 1)
    return fields


def _nearest(found: Array, omega: Array) -> Array:
    return np.asarray(found[np.argmin(np.abs(found - omega[:, None]), axis=1)])
