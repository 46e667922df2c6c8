"""Sums over the nodes of a Gauss quadrature, at a cost in proportion to their number.

The nodes x_n are the eigenvalues of Lanczos's tridiagonal matrix, and their weights s_n sum to 1.
To find them would cost the square of their number. But Cauchy's integral gives a sum over them from
R(z) = Σ_n s_n / (z - x_n) off the real axis, which is a continued fraction in the matrix's entries.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array

# In widths. With these, the trapezoid rule for Cauchy's integral errs by 1e-11 of a line's height.
_HEIGHT, _SPACING, _POINTS_EACH_WAY = 2.4, 0.6, 13
_REACH = 7  # widths, beyond which a Gaussian is nothing
_ZERO = 1e-7  # widths; a lower node is what is left of a zero mode
_STEP = 0.4
_HEIGHTS = np.exp(np.arange(-37, 24, _STEP))  # of the largest node; they give a sharp edge to 1e-10
_MATSUBARA = 200  # frequencies that are summed one by one
_LEAST = 1e-10  # of the largest node: an imaginary frequency that stands for 0


class Tridiagonal(NamedTuple):
    diagonal: Sequence[float]
    beside: Sequence[float]  # one fewer
    power: int  # the nodes are ω², or else ω of either sign

    @property
    def highest(self) -> float:
        """About the largest ω."""
        largest = np.max(np.abs(self.diagonal)) + 2 * max(self.beside, default=0)
        return float(largest ** (1 / self.power))


class _Resolvent:
    """R at fixed points, for a matrix that grows."""

    def __init__(self, z: Array) -> None:
        self.values, self._z, self._size = np.zeros_like(z), z, 0
        # R errs by no more than this, divided by the distance from the true spectrum.
        self.squared_residual = np.ones_like(z)
        self._inverse_pivot = np.zeros_like(z)

    def grow_to(self, matrix: Tridiagonal) -> None:
        for row in range(self._size, len(matrix.diagonal)):
            pivot = self._z - matrix.diagonal[row]
            if row:
                coupling = matrix.beside[row - 1] ** 2 * self._inverse_pivot
                self.squared_residual *= coupling * self._inverse_pivot
                pivot -= coupling
            self._inverse_pivot = 1 / pivot
            self.values += self.squared_residual * self._inverse_pivot
        self._size = len(matrix.diagonal)


class Broadening:
    """Σ_n s_n/ω_n times a normalised Gaussian, over ω_n > 0, at ascending frequencies `omega`.

    Each matrix must extend the last one, and only its new rows cost time.
    """

    def __init__(self, omega: Array, width: float, power: int) -> None:
        self._low, high = np.split(omega, [np.searchsorted(omega, _REACH * width)])
        self._width, spacing = width, _SPACING * width
        around = np.arange(-_POINTS_EACH_WAY, _POINTS_EACH_WAY + 1)
        wanted = np.rint(high / spacing)[:, None] + around  # frequencies share these points
        points, index = np.unique(wanted, return_inverse=True)
        z, self._index = spacing * points + 1j * _HEIGHT * width, index.reshape(wanted.shape)
        self._rule = -spacing / np.pi * _gaussian(high[:, None] - z[self._index], width)
        # Of ω², each node stands for both ±ω.
        self._rule *= 2 if power == 2 else 1 / z[self._index]
        self._resolvent = _Resolvent(z**power)

    def of(self, matrix: Tridiagonal) -> Array:
        self._resolvent.grow_to(matrix)
        high = np.sum(self._rule * self._resolvent.values[self._index], axis=1).imag
        return np.append(self._near_zero(matrix), high.clip(0))

    @property
    def squared_residual(self) -> float:
        """Of the last matrix: it bounds the weight of lines in range that are misplaced."""
        squares = np.abs(self._resolvent.squared_residual)
        return float(squares.max()) if len(squares) else 1.0

    def _near_zero(self, matrix: Tridiagonal) -> Array:
        """Cauchy's integral cannot stop at ω = 0, so the few nodes there are found."""
        from scipy.linalg import eigh_tridiagonal

        limits = (np.array([_ZERO, 2 * _REACH]) * self._width) ** matrix.power
        values, vectors = np.array(matrix.diagonal), np.ones((1, 1))
        if matrix.beside:
            values, vectors = eigh_tridiagonal(*matrix[:2], select="v", select_range=limits)
        nodes = values[values > limits[0]] ** (1 / matrix.power)
        weights = vectors[0, values > limits[0]] ** 2 / nodes
        return np.asarray(_gaussian(self._low[:, None] - nodes, self._width) @ weights)


def weight_below(matrix: Tridiagonal, omega: float, width: float) -> float:
    """Σ_n s_n over 0 < ω_n ≤ `omega`, from sign(c - x) = (2/π) ∫ Re dy / (c + iy - x)."""
    edges = np.array([[_ZERO * width], [omega]]) ** matrix.power
    heights = _HEIGHTS * max(matrix.highest, omega) ** matrix.power
    resolvent = _Resolvent(edges + 1j * heights)
    resolvent.grow_to(matrix)
    lower, upper = resolvent.values.real @ heights * np.log(heights[1] / heights[0]) / np.pi
    return max(float(upper - lower), 0.0)


def _gaussian(offset: Array, width: float) -> Array:
    return np.asarray(np.exp(-((offset / width) ** 2) / 2) / (np.sqrt(2 * np.pi) * width))


def static_sums(matrix: Tridiagonal, temperature: float) -> tuple[float, float]:
    """The means of coth(ω/2T)/|ω| and of 1/ω² over the nodes.

    The first is 2T Σ 1/(ω² + s²) over Matsubara's frequencies s. Beyond the first few, and at
    T = 0, that sum is an integral.
    """
    step, least = 2 * np.pi * temperature, _LEAST * matrix.highest
    first = step * np.arange(_MATSUBARA * bool(temperature))
    heights = _HEIGHTS[_HEIGHTS > _LEAST] * max(matrix.highest, step * _MATSUBARA)
    integrated = step * (len(first) - 0.5) * bool(temperature) + heights
    s = np.concatenate([[least], first[1:], integrated])
    of_first = np.full(len(first[1:]), 4 * temperature)
    weights = np.concatenate([[2 * temperature], of_first, 2 / np.pi * _STEP * heights])
    # Among ±ω, the rule can put a node of its own at 0; but not for two sizes in a row.
    sizes = range(len(matrix.diagonal), 0, -1)[: 3 - matrix.power]
    means = min((_mean_inverses(matrix, size, s) for size in sizes), key=lambda each: each[0])
    return float(weights @ means), float(means[0])


def _mean_inverses(matrix: Tridiagonal, size: int, s: Array) -> Array:
    """Of ω² + s². The fraction is taken from its far end, so that nothing cancels at a small s."""
    z = -(s**2) + 0j if matrix.power == 2 else 1j * s
    fraction = 1 / (z - matrix.diagonal[size - 1])
    for row in reversed(range(size - 1)):
        fraction = 1 / (z - matrix.diagonal[row] - matrix.beside[row] ** 2 * fraction)
    return np.asarray(-fraction.real if matrix.power == 2 else -fraction.imag / s)
