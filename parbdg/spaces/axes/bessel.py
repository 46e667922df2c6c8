"""Bessel functions of whole order, to about 1e-15, and their zeros.

SciPy has them too, but importing it takes longer than many a round trap takes to solve.
"""

from functools import lru_cache
from math import factorial

import numpy as np

from ..._types import Array

_TERMS = 15  # of a Taylor series about the nearest whole number
_BLOCK = 64  # whole numbers whose series are found together


def bessel(order: int, x: Array) -> Array:
    """J_order at x ≥ 0."""
    nearest = np.rint(x).astype(int)
    blocks = range(int(nearest.max(initial=0)) // _BLOCK + 1)
    offset, total = x - nearest, np.zeros(np.shape(x))
    for coefficients in np.hstack([_series(order, block) for block in blocks])[::-1]:
        total *= offset
        total += coefficients.take(nearest)
    return total


def bessel_slope(order: int, x: Array) -> Array:
    return (bessel(order - 1, x) - bessel(order + 1, x)) / 2


@lru_cache(maxsize=512)
def bessel_zeros(order: int, count: int) -> Array:
    """The first positive ones. They lie beyond the order, and more than 3 apart."""
    whole = np.arange(order + 1, np.pi * (count + order / 2 + 1))
    x = whole[np.flatnonzero(np.diff(np.sign(bessel(order, whole))))[:count]] + 0.5
    for _ in range(5):  # Newton's method
        value = bessel(order, x)
        x -= value / (order * value / x - bessel(order + 1, x))
    return x


@lru_cache(maxsize=4096)
def _series(order: int, block: int) -> Array:
    """(terms, block), from J_n(x) = ∫₀^π cos(x sin τ - nτ) dτ/π. The midpoint rule is exact once
    it resolves the integrand."""
    x = _BLOCK * block + np.arange(_BLOCK)
    count = int((x[-1] + abs(order)) / 2 + 6 * x[-1] ** (1 / 3)) + _TERMS
    angles = np.pi * (np.arange(count) + 0.5) / count
    slopes = np.array([(1j * np.sin(angles)) ** p / factorial(p) for p in range(_TERMS)])
    waves = np.exp(1j * (np.outer(np.sin(angles), x) - order * angles[:, None]))
    return np.asarray((slopes @ waves).real / count)
