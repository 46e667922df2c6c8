"""The ω above which a mode leaves the gas, and so belongs to the box."""

from dataclasses import replace

import numpy as np

from .._types import Array
from ..case.grid import Grid
from ..physics.energy import Energy
from ..physics.pointwise import lowest_eigenvalue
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
                zero_point = _zero_point(planes[pass_] - floors[pass_], across, energy.masses.max())
                lowest = min(lowest, floors[pass_] + zero_point)
    return float(lowest)


def _lowest_energies(energy: Energy, axes: list[Array], mu: Array) -> Array:
    """The lowest eigenvalue of the pointwise matrix less μ."""
    with np.errstate(all="ignore"):
        local, least = energy.local(np.ix_(*axes)), energy.least(np.ix_(*axes))
        local = {
            jk: np.where(np.abs(e) < 1e30, e, 1e30 * (jk[0] == jk[1]) * np.where(e.real < 0, -1, 1))
            for jk, e in local.items()
        }
    local |= {(j, j): local[j, j] + least[j] - mu[j] for j in range(energy.species)}
    return np.broadcast_to(lowest_eigenvalue(local, energy.species), tuple(map(len, axes)))


def _zero_point(plane: Array, axes: list[Axis], mass: float) -> float:
    """Of the motion across a waveguide, as if its potential were separable."""
    total = 0.0
    for b, axis in enumerate(axes):
        envelope = plane.min(axis=tuple(c for c in range(plane.ndim) if c != b))
        kinetic = np.asarray(axis.kinetic("matrix")) / mass
        total += np.linalg.eigvalsh(kinetic + np.diag(envelope.clip(max=1e8)))[0]
    return total
