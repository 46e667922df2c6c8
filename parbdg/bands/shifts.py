"""How far the bands would move on another grid, from their residuals there and with no solve.

Two preconditioned steps improve the modes. Single ones, as in `search/shifts.py`, would double the
bars of a crystal's soft bands, so the steps widen one span for all of a sector. Where H± are real
and positive, that is BOSP. A band that grows or has a negative energy needs `ritz_modes`.
"""

from collections.abc import Generator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from .._types import Array
from ..eigen.bosp import Bosp
from ..eigen.eigenpairs import Modes
from ..eigen.goal import Goal
from ..eigen.pair import NotPositive
from ..parallel.group import Group
from ..physics.complex_fields import times_i
from ..search.shifts import stretch_between
from ..tasks.reporter import Status
from .request import Band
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
        for sector, waves, _, stable in movable.values():
            ours = np.array([band.waves is waves for band in bands])
            key = f"{grid} {sector.space.parities}"
            if len(found.get(key, ())) != ours.sum():
                improved = None
                with suppress(NotPositive):  # a soft band may grow on the other grid
                    improved = stable and _by_bosp(other, sector, stable)
                improved = improved or _in_general(other, sector, waves)
                before, after = (_nearest(each, omega[ours]) for each in improved)
                found[key] = (np.abs(after - omega[ours]) + np.abs(after - before)).tolist()
                task = f"errors on {other.state.space.name}"
                yield Status(task, len(found), len(others) * len(movable), max(found[key]))
            shifts[grid, ours] = found[key]
    return _SAFETY * shifts


def _by_bosp(other: Cell, sector: BlochSector, modes: Modes) -> list[Array]:
    """All ω after each of the last two steps. Raises NotPositive."""
    target = BlochSector(other, sector.symmetry, sector.is_folded and other.has_inversion)
    w = np.concatenate([sector.fields(modes.f), sector.fields(modes.g)], 1)
    f, g = map(target.rows, np.split(_carried(w, sector, target), 2, 1))
    with target.pair() as pair:
        goal = Goal.converge(len(f), 0.0, _STEPS + 1, window=len(f))
        solver = Bosp(pair, Modes(f, g, modes.omega.copy()), goal)
        found = [solver.snapshot().omega.copy() for _ in islice(solver, _STEPS)]
        return found[-2:] if len(found) == _STEPS else [solver.result().omega] * 2


def _carried(w: Array, sector: BlochSector, target: BlochSector) -> Array:
    """To the other grid, and around its state."""
    old, new = sector.space.without_bloch_waves(), target.space.without_bloch_waves()
    w = old.resample(w.real, new) + 1j * old.resample(w.imag, new)
    stretch = stretch_between(sector.cell.state, target.cell.state)
    w[:, w.shape[1] // 2 :] *= np.reshape(stretch, (-1, *w.shape[2:])) if np.ndim(stretch) else 1
    return w


def _in_general(other: Cell, sector: BlochSector, waves: BlochModes) -> list[Array]:
    """All ω after each of the last two steps, which add the preconditioned residuals."""
    target = BlochSector(other, sector.symmetry, is_folded=False)
    w = _carried(waves.w, sector, target)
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
