"""Which lines of a sweep's spectrum run down to zero at its events."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..storage.result import Result, point_of
from .events import events_of

_MOST_LEFT = 0.6  # of a soft mode's ω, or ω², where its last two points lead at the event


class Descent(NamedTuple):
    row: int  # the last point before the line falls, as seen from its side of the event
    column: int
    after: int  # the point before the event
    x: Array
    y: Array


def descents(result: Result, y: Array, lines: Array) -> Iterator[Descent]:
    """y, lines: per point and column, the frequency and the number of its line."""
    x = result["sweep/values"]
    has_mu = "model/chemical_potential" in point_of(result, 0)  # the modes then do not see a fold
    for kind, value, _, after in events_of(result):
        if not y.size or not (kind == "branch point" or (kind == "fold" and not has_mu)):
            continue
        counts = result.get("sweep/negative_directions", np.zeros(len(x)))[after : after + 2]
        for row, outer, count in zip((after, after + 1), (after - 1, after + 2), counts):
            if count > min(counts) or np.isnan(y[row]).any():  # the mode is no ordinary one there
                continue
            power = 0.25 if kind == "fold" else 1 if np.ptp(counts) == 2 else 0.5
            for column in _softest(x, y, lines, row, outer, value, power):
                shares = np.linspace(1, 0, 30) ** (1 / power)
                curve = value + shares * (x[row] - value), y[row, column] * shares**power
                yield Descent(row, int(column), int(after), *curve)


def _softest(
    x: Array, y: Array, lines: Array, row: int, outer: int, value: float, power: float
) -> Array:
    """The columns that head for zero, as ω ∝ distance^power; or else those of the lowest ω."""
    best = int(np.argmin(y[row]))
    if 0 <= outer < len(x) and (x[row] - x[outer]) * (value - x[row]) > 0:
        near, far = y[row] ** (1 / power), y[outer] ** (1 / power)
        left = np.abs(1 + (1 - far / near) * (value - x[row]) / (x[row] - x[outer]))
        left = np.where(lines[row] == lines[outer], left, np.inf)
        if left.min() < _MOST_LEFT:
            best = int(np.argmin(left))
        elif left[best] < np.inf and far[best] < 1.05 * near[best]:  # it does not fall at all
            return np.empty(0, int)
    return np.flatnonzero(np.isclose(y[row], y[row, best], rtol=1e-4))
