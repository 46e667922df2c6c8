"""The size of a gas that holds itself together along some axis, from a Gaussian ansatz."""

from collections.abc import Sequence
from contextlib import closing
from functools import cache

import numpy as np
from mpi4py import MPI

from .._types import Array
from ..parallel.group import Group
from ..physics.condensate import Condensate, evaluate
from ..physics.energy import Energy
from ..spaces.axes import OpenAxis, PeriodicAxis
from ..spaces.layout import Layout
from ..spaces.space import Space

_POINTS, _BOX = 14, 4.5  # of the tiny grid that scales with the Gaussian; the box is in widths
_STEP = 1.25  # between the widths that are tried
_RANGE = range(-15, 36, 2)  # of its powers


def gaussian_widths(energy: Energy, given: Sequence[float | None]) -> Array:
    """σ per axis of φ = exp(-x²/2σ²), at the lowest local minimum of the energy.

    Without one, the widths at which the gas comes closest to binding, from which a solve can tell.
    """
    d = energy.dimension
    kinds = [PeriodicAxis if is_ring else OpenAxis for is_ring in energy.is_periodic]
    at_centre = energy.pointwise(np.ix_(*np.zeros((d, 1)))).lower_bounds().ravel()
    zero = float(energy.constraints.shares @ at_centre[: energy.species])
    with closing(Layout(Group(MPI.COMM_SELF), (1,) * (d - 1))) as layout:

        @cache
        def parts(powers: tuple[int, ...]) -> tuple[float, float]:
            widths = _STEP ** np.array(powers, float)
            space = Space(layout, tuple(kind(_POINTS, _BOX * w) for kind, w in zip(kinds, widths)))
            c = Condensate(energy, space)
            chi = energy.signs * np.exp(
                -sum((x / w) ** 2 for x, w in zip(space.coordinates, widths)) / 2
            )
            return evaluate(c, chi * c.norm_factors(chi))[0].energy - zero, float(
                np.sum(widths**-2.0)
            )

        def relaxed(powers: tuple[int, ...]) -> tuple[int, ...] | None:
            """The local minimum downhill; None if the gas collapses or spreads instead."""
            while all(_RANGE[0] - 8 < power < _RANGE[-1] + 8 for power in powers):
                steps = [s * np.eye(d, dtype=int)[a] for a in range(d) for s in (-1, 1)]
                steps += [np.full(d, s) for s in (-1, 1)]
                near = [tuple((powers + step).tolist()) for step in steps]
                near = [p for p in near if all(not h or _STEP**n < h for n, h in zip(p, given))]
                if parts(best := min([powers, *near], key=parts)) == parts(powers):
                    return powers
                powers = best
            return None

        # Round, and long in each axis in turn: dipoles bind only in a needle.
        shapes = [np.zeros(d, int), *(8 * np.eye(d, dtype=int) * (d > 1))]
        tried = [[tuple((n + shape).tolist()) for n in _RANGE] for shape in shapes]
        starts = [min(row, key=parts) for row in tried] + [tried[0][len(_RANGE) // 2]]
        closest = min((p for row in tried for p in row), key=lambda p: np.divide(*parts(p)))
        minima = [minimum for minimum in map(relaxed, {*starts, closest}) if minimum]
        return _STEP ** np.array(min(minima, key=parts, default=closest), float)
