"""How far the bands would move on another grid, from their residuals there and with no solve."""

import numpy as np

from .._types import Array
from ..parallel.group import Group
from ..physics.complex_fields import times_i
from ..spaces.symmetry import Symmetry
from .search import Band
from .sector import BlochSector, Cell
from .waves import BlochModes, hessian, orthonormal, overlaps, preconditioned, waves_in

_STEPS = 2
_SAFETY = 1.5


def shifts_to(other: Cell, bands: list[Band]) -> Array:
    """An upper estimate of the change of each ω."""
    shifts = np.zeros(len(bands))
    for sector in {id(band.sector): band.sector for band in bands}.values():
        in_sector = [index for index, band in enumerate(bands) if band.sector is sector]
        waves = bands[in_sector[0]].waves
        omega = np.array([bands[index].omega for index in in_sector])
        before, after = (_nearest(values, omega) for values in _improved(other, sector, waves))
        shifts[in_sector] = _SAFETY * (np.abs(after - omega) + np.abs(after - before))
    return shifts


def _improved(other: Cell, sector: BlochSector, waves: BlochModes) -> list[Array]:
    """All ω after each of the last two steps, which add the preconditioned residuals."""
    q = tuple(axis.q for axis in sector.space.axes)
    target = BlochSector(other, Symmetry(sector.space.parities, q), is_folded=False)
    old, new = sector.space.without_bloch_waves(), target.space.without_bloch_waves()
    w = old.resample(waves.w.real, new) + 1j * old.resample(waves.w.imag, new)
    state = sector.cell.state
    stretch = other.state.stretch_from(state.space.resample(state.chi, other.state.space))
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
