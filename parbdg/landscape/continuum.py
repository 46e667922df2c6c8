"""The ω above which a mode leaves the gas, and so belongs to the box."""

from dataclasses import replace

import numpy as np

from .._types import Array
from ..case.model import Grid
from ..physics.energy import Energy
from ..spaces.axes import Axis
from .periods import lowest_band

_FACE = 32  # points per axis of a face of the box
_OUTWARD = np.concatenate([np.geomspace(1, 4, 24), np.geomspace(5, 400, 6)])  # in half-widths
_CONFINED = 1e3  # a potential that has risen by this many times its height at the box has no rim


def continuum_threshold(energy: Energy, grid: Grid, mu: Array) -> float:
    """The least energy above μ with which an atom gets past every plane beyond a face of the box.

    Infinite in a trap. It is negative if the gas itself is not bound.
    """
    lowest = np.inf
    if any(term.confines for term in energy.terms):
        return lowest
    faces = [axis if axis.is_uniform else replace(axis, points=_FACE) for axis in grid.axes]
    periods = energy.model.periods or (0,) * len(faces)
    lowest = lowest_band(energy, grid, mu) if any(periods) else lowest
    for a in (a for a, axis in enumerate(faces) if axis.is_open and not periods[a]):
        across = [*faces[:a], *faces[a + 1 :]]
        for sign in (-1, 1):
            x = [axis.x for axis in across]
            x.insert(a, sign * grid.half_width[a] * _OUTWARD)
            planes = np.moveaxis(_lowest_energies(energy, x, mu), a, 0)
            floors = planes.reshape(len(planes), -1).min(axis=1)
            pass_ = int(np.argmax(floors))
            if floors[pass_] - floors[0] < _CONFINED * (abs(floors[0]) + 1e-3):
                plane = planes[pass_] - floors[pass_]
                lowest = min(
                    lowest, floors[pass_] + _zero_point(plane, across, energy.masses.max())
                )
    return float(lowest)


def _lowest_energies(energy: Energy, axes: list[Array], mu: Array) -> Array:
    """The lowest eigenvalue of the pointwise matrix less μ."""
    with np.errstate(all="ignore"):
        pointwise = energy.pointwise(np.ix_(*axes))
    entries = {
        jk: np.nan_to_num(e, nan=1e30).clip(-1e30, 1e30) for jk, e in pointwise.entries.items()
    }
    least = energy.least(np.ix_(*axes))
    entries |= {(j, j): entries[j, j] + lowering for j, lowering in enumerate(least)}
    if not pointwise.couplings:
        return np.min([entries[j, j] - mu_j for j, mu_j in enumerate(mu)], axis=0)
    if len(mu) == 2:  # LAPACK would take a call per point
        a, b, squared = entries[0, 0] - mu[0], entries[1, 1] - mu[1], np.abs(entries[1, 0]) ** 2
        half_gap = np.abs(a - b) / 2
        lowering = squared / (half_gap + np.sqrt(half_gap**2 + squared) + 1e-300)
        return np.broadcast_to(np.minimum(a, b) - lowering, tuple(map(len, axes)))
    matrix = np.zeros((*map(len, axes), len(mu), len(mu))) - np.diag(mu)
    for (j, k), entry in entries.items():
        matrix[..., j, k] += entry
    return np.linalg.eigvalsh(matrix)[..., 0]


def _zero_point(plane: Array, axes: list[Axis], mass: float) -> float:
    """Of the motion across a waveguide, as if its potential were separable."""
    total = 0.0
    for b, axis in enumerate(axes):
        envelope = plane.min(axis=tuple(c for c in range(plane.ndim) if c != b))
        kinetic = np.asarray(axis.kinetic("matrix")) / mass
        total += np.linalg.eigvalsh(kinetic + np.diag(envelope.clip(max=1e8)))[0]
    return total
