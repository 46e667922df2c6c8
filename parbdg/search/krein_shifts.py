"""How far a sector's anomalous and unstable ω would move on another grid.

They are the eigenvalues of 𝓗z = iωJz within their real span, and stationary in it. So the span,
carried to that grid, gives the first order. Off it 𝓗 is positive, and steps of steepest descent
give the second.
"""

import numpy as np

from .._types import Array
from ..eigen import tall
from ..eigen.pair import PLUS, Pair, turned

_MOST_IMPROVEMENTS = 5
_SETTLED, _ROUNDING = 0.2, 1e-12  # the last step's gain, relative to the change and to ω


def krein_shifts(pair: Pair, span: Array, omega: Array) -> Array:
    """An upper estimate of each |Δω|, from the rows of their `span` on the grid of the `pair`."""
    span = _constrained(pair, span.copy())
    images = pair.apply(PLUS, span)
    after = _nearest(_generator(pair, span, images), omega, pair)
    for _ in range(_MOST_IMPROVEMENTS):
        _improve(pair, span, images)
        before, after = after, _nearest(_generator(pair, span, images), omega, pair)
        shift, gain = np.abs(after - omega), np.abs(after - before)
        if np.all(gain <= _SETTLED * shift + _ROUNDING * np.abs(omega)):
            break
    return np.asarray(shift + gain)


def _constrained(pair: Pair, rows: Array) -> Array:
    """Without any change of the atom numbers, or of their phases."""
    pair.project(rows)
    rows = turned(rows)
    pair.project(rows)
    return -turned(rows)


def _generator(pair: Pair, span: Array, images: Array) -> Array:
    """G with 𝓗·span = G J·span, but for a residual that is orthogonal to the span."""
    return np.linalg.solve(pair.overlaps(span, turned(span)), pair.overlaps(span, images)).T


def _nearest(generator: Array, omega: Array, pair: Pair) -> Array:
    """For each ω, the eigenvalue of iG that is closest to it."""
    values = pair.group.agreed(lambda: 1j * np.linalg.eigvals(generator))
    return np.asarray(values[np.abs(values - omega[:, None]).argmin(axis=1)])


def _improve(pair: Pair, span: Array, images: Array) -> None:
    """One step for each row, in place."""
    turns = turned(span)
    residuals = _constrained(pair, images - _generator(pair, span, images) @ turns)
    steps = _constrained(pair, pair.precondition(PLUS, residuals))
    steps -= np.linalg.solve(pair.overlaps(turns, span), pair.overlaps(turns, steps)).T @ span
    image = pair.apply(PLUS, steps)
    slope, curvature = pair.group.sum([tall.dots(steps, residuals), tall.dots(steps, image)])
    length = (slope / (np.abs(curvature) + 1e-300))[:, None]
    span -= length * steps
    images -= length * image
