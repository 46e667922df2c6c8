"""A lattice that goes on without end along an open axis: its period, and its lowest band.

A box must hold whole periods. Its two ends meet, and would else make a well of their own, in which
the gas could lie lower than in any true one.
"""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
from mpi4py import MPI

from .._types import Array
from ..case.grid import Grid
from ..case.model import Model
from ..case.potentials import Potential
from ..parallel.group import Group
from ..physics.condensate import Condensate
from ..physics.energy import Energy
from ..spaces.axes import PeriodicAxis
from ..spaces.layout import Layout
from ..spaces.space import Space

_FAR = 300.0  # from the centre, where any defect of a lattice has ended
_WINDOWS, _SAMPLES = (30.0, 1000.0), 2**14  # in which a period is looked for
_MOST_HARMONICS = 8  # a period may hold so many of its strongest waves
_REPEATS = 1e-7  # of the lattice's depth
_CELL, _STRIDES = 7, (1, 2, 3)  # points that give a cell's mean, and their steps along each axis


def find_periods(model: Model, is_tried: Sequence[bool]) -> tuple[float, ...]:
    """Per axis, that with which all potentials repeat far out, or 0; and none if all would be 0."""
    is_level = ~np.any(model.trap, axis=0) & is_tried
    with np.errstate(all="ignore"):
        periods = tuple(_period(model, a) if tried else 0.0 for a, tried in enumerate(is_level))
    return periods if any(periods) else ()


def lowest_band(energy: Energy, grid: Grid, mu: Array) -> float:
    """The least energy above μ of a lone atom, far out in the lattice. `mu` is per component."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    model = energy.model
    axes = tuple(
        PeriodicAxis(2 * int(np.clip(period / axis.spacing, 8, 32)), period / 2) if period else axis
        for axis, period in zip(grid.axes, model.periods)
    )
    far = tuple(at + _FAR * bool(period) for at, period in zip(model.centre, model.periods))
    with closing(Layout(Group(MPI.COMM_SELF), (1,) * (model.dimension - 1))) as layout:
        c = Condensate(Energy(replace(model, centre=far)), Space(layout, axes))
        start = energy.signs * np.ones(c.space.shape)

        def apply(row: Array) -> Array:
            chi = row.reshape(start.shape)
            linear = c.derivatives(chi) + c.pointwise.product(chi[None])[0]
            return np.ravel(linear - c.column(mu) * chi)

        matrix = LinearOperator((start.size,) * 2, apply, dtype=float)
        return float(eigsh(matrix, 1, which="SA", v0=start.ravel(), tol=1e-9)[0][0])


def without_lattice(model: Model) -> Model:
    """With each potential's mean over a period in its place, as a wide soliton feels it."""
    shifts = np.outer(np.arange(_CELL), _STRIDES[: model.dimension]) * model.periods / _CELL

    def mean(potential: Potential, *x: Array) -> Array:
        return np.mean([potential(*map(np.add, x, shift)) for shift in shifts], axis=0)

    potentials = (p and replace(p, function=partial(mean, p)) for p in model.potentials)
    return replace(model, potentials=tuple(potentials))


def _period(model: Model, a: int) -> float:
    from scipy.optimize import least_squares

    def along(x: Array) -> Array:
        """On two lines that share no symmetry."""
        lines = [[np.array([at + offset]) for at in model.centre] for offset in (0.137, -0.391)]
        places = [np.ix_(*line[:a], model.centre[a] + x, *line[a + 1 :]) for line in lines]
        return np.array([p(*place).ravel() for p in model.extra_potentials for place in places])

    for window in _WINDOWS if model.extra_potentials else ():
        values = along(_FAR + np.linspace(0, window, _SAMPLES, endpoint=False))
        depth = np.ptp(values, axis=1).max()
        if not 1e-9 < depth < 1e15:
            continue
        waves = (values - values.mean(axis=1)[:, None]) * np.hanning(_SAMPLES)
        power = np.sum(np.abs(np.fft.rfft(waves, 16 * _SAMPLES)) ** 2, axis=0)
        strongest = 16 * window / max(int(power.argmax()), 1)
        x = np.outer([1, -1], _FAR + window * np.linspace(0, 1, 41) ** 2).ravel()
        for multiple in range(1, _MOST_HARMONICS + 1):
            fit = least_squares(
                lambda period, x=x, depth=depth: np.ravel(along(x + period[0]) - along(x)) / depth,
                multiple * strongest,
                bounds=np.multiply([0.95, 1.05], multiple * strongest),
                gtol=1e-15,
                xtol=1e-15,
                max_nfev=12,
            )
            if np.abs(fit.fun).max() < _REPEATS:
                return float(fit.x[0])
    return 0.0
