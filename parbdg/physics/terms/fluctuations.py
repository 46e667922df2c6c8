"""The energy density e(n) of a uniform mixture's quantum fluctuations, and its derivatives.

Summing the zero-point energies of the Bogoliubov branches over k leaves

    e = (1/20π²) ∫₀¹ du ∫₀^∞ dt Σ λ^(5/2),

over the positive eigenvalues λ of √(n_j s_j) g_jl(u) √(n_l s_l), with 1/s_j = m_j t² + 1/4m_j.
Here u is the cosine between k and the dipoles. Densities are (C, points).
"""

from collections.abc import Callable, Iterator
from functools import lru_cache, reduce
from itertools import pairwise
from typing import Protocol

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.polynomial.legendre import leggauss

from ..._types import Array
from ...case.model import Fluctuations

_NODES_IN_U, _NODES_IN_T = 24, 40  # good to 1e-9, for mass ratios up to 30
_DEGREE, _TABLE = 96, 4097  # of the series in θ, and the points of the spline that evaluates it


class EnergyDensity(Protocol):
    def potential(self, density: Array) -> Array:
        """∂e/∂n_j, (C, points)."""

    def curvature(self, density: Array) -> Array:
        """∂²e/∂n_j∂n_l, (C, C, points)."""


@lru_cache(maxsize=8)
def energy_density(gas: Fluctuations, masses: tuple[float, ...]) -> EnergyDensity:
    """Per atom, and integrated over any frozen axes."""
    widths = np.array(gas.widths)
    if len(masses) > 2:  # their widths are equal, so the integral is a factor
        frozen = np.prod(np.sqrt(2 / 5) * (np.sqrt(np.pi) * widths[0]) ** -1.5)
        return Quadrature(gas, masses, float(frozen) / gas.atoms)
    table = Interpolant(Quadrature(gas, masses, 1 / gas.atoms).potential)
    return Interpolant(lambda n: _over_frozen_axes(table, widths, n)) if widths.size else table


class Quadrature:
    """The integral as it stands, times `factor`: an eigenproblem per point and node."""

    def __init__(self, gas: Fluctuations, masses: tuple[float, ...], factor: float) -> None:
        self._nodes = [
            (factor * du * dt / (20 * np.pi**2), np.outer(root, root) * coupling)
            for du, coupling in _nodes_in_u(gas)
            for dt, root in _nodes_in_t(np.array(masses))
        ]

    def potential(self, density: Array) -> Array:
        total = np.zeros(density.shape)
        for weight, values, _, felt in self._diagonalised(density):
            total += 2.5 * weight * np.einsum("pa,pja->jp", np.sqrt(values.clip(0)), felt**2)
        return total

    def curvature(self, density: Array) -> Array:
        total = np.zeros((len(density), *density.shape))
        for weight, values, vectors, felt in self._diagonalised(density):
            first, second = values[:, :, None], values[:, None]
            a, b = np.sqrt(first.clip(0)), np.sqrt(second.clip(0))
            # The divided difference of λ^(3/2), in a form that holds where two λ meet.
            slope = (a * a + a * b + b * b) * (a * a + b * b)
            slope /= (a + b) * (np.abs(first) + np.abs(second)) + 1e-200
            pairs = felt[:, :, None] * vectors[:, None]
            total += 2.5 * weight * np.einsum("pjla,pab,pljb->jlp", pairs, slope, pairs)
        root = np.sqrt(density) + 1e-100
        return total / (root[:, None] * root)

    def _diagonalised(self, density: Array) -> Iterator[tuple[float, Array, Array, Array]]:
        """Per node: its weight, λ and the eigenvectors U of √n g √n, and g √n U."""
        root = np.sqrt(density).T
        for weight, coupling in self._nodes:
            half = coupling * root[:, None]
            values, vectors = np.linalg.eigh(root[:, :, None] * half)
            yield weight, values, vectors, half @ vectors


class Interpolant:
    """Two components: e = n^(5/2) f(x), with x = n₁/n = sin²θ, in which f is smooth to its ends."""

    def __init__(self, potential: Callable[[Array], Array]) -> None:
        from scipy.interpolate import CubicSpline

        def slope_in_x(theta: Array) -> Array:
            first, second = potential(np.array([np.sin(theta), np.cos(theta)]) ** 2)
            return np.asarray(first - second)

        quarter = [0, np.pi / 2]
        slope = Chebyshev.interpolate(slope_in_x, _DEGREE, quarter)
        # Integrating the slope keeps the energy and its derivatives consistent to rounding.
        in_theta = Chebyshev.interpolate(lambda t: slope(t) * np.sin(2 * t), _DEGREE + 24, quarter)
        f = in_theta.integ(lbnd=0) + potential(np.array([[0.0], [1.0]]))[1, 0] / 2.5
        theta = np.linspace(0, np.pi / 2, _TABLE)
        self._spline = CubicSpline(theta, [f(theta), slope(theta), slope.deriv()(theta)], axis=1)

    def potential(self, density: Array) -> Array:
        total, change, (f, slope, _) = self._look_up(density)
        return np.asarray(total * np.sqrt(total) * (2.5 * f + slope * change))

    def curvature(self, density: Array) -> Array:
        total, change, (f, slope, bend_in_theta) = self._look_up(density)
        bend = bend_in_theta / (2 * np.sqrt(-change[0] * change[1]) + 1e-8)
        first, second = change[:, None], change
        inner = 3.75 * f + 1.5 * slope * (first + second) + bend * first * second
        return np.asarray(np.sqrt(total) * inner)

    def _look_up(self, density: Array) -> tuple[Array, Array, Array]:
        """n; n ∂x/∂n_j; and f, df/dx and d²f/dx dθ."""
        total = density.sum(axis=0)
        change = np.array([density[1], -density[0]]) / (total + 1e-300)
        return total, change, self._spline(np.arctan2(*np.sqrt(density)))


def _nodes_in_u(gas: Fluctuations) -> Iterator[tuple[float, Array]]:
    """Weights and g(u), on panels that end where an eigenvalue of g may pass through zero."""
    contact, moments = np.array(gas.contact), np.sqrt(gas.dipolar)
    if not moments.any():
        yield 1.0, contact
        return
    dipolar = np.outer(moments, moments)
    # The determinant and the diagonal of g are linear in 3u² - 1.
    at_0, at_1 = (np.append(np.linalg.det(g), np.diag(g)) for g in (contact, contact + dipolar))
    squares = (1 + at_0[at_0 != at_1] / (at_0 - at_1)[at_0 != at_1]) / 3
    ends = np.unique([0, 1, *np.sqrt(squares.clip(0, 1))])
    for start, stop in pairwise(ends):
        for node, weight in zip(*leggauss(_NODES_IN_U)):
            u = start + (stop - start) * (node + 1) / 2
            yield weight * (stop - start) / 2, contact + (3 * u**2 - 1) * dipolar


def _nodes_in_t(masses: Array) -> Iterator[tuple[float, Array]]:
    """Weights and √s_j."""
    if np.ptp(masses) == 0:
        yield 32 / 3 * masses[0] ** 1.5, np.ones(len(masses))
        return
    scale = 1 / (2 * np.sqrt(masses.min() * masses.max()))
    for node, weight in zip(*leggauss(_NODES_IN_T)):
        angle = np.pi / 4 * (node + 1)
        t, dt = scale * np.tan(angle), np.pi / 4 * weight * scale / np.cos(angle) ** 2
        yield dt, (masses * t**2 + 1 / (4 * masses)) ** -0.5


def _over_frozen_axes(in_3d: Interpolant, widths: Array, density: Array) -> Array:
    """The potential of a gas whose components are Gaussians of `widths`, (C, frozen axes)."""
    profiles, volume = [], 1.0
    for width in widths.T[:, :, None]:
        spacing = width.min() / 6
        z = np.arange(spacing / 2, 5 * width.max(), spacing)
        profiles.append(np.exp(-((z / width) ** 2)) / (np.sqrt(np.pi) * width))
        volume *= 2 * spacing
    profile = reduce(lambda p, q: (p[:, :, None] * q[:, None]).reshape(len(p), -1), profiles)
    felt = in_3d.potential((density[:, :, None] * profile[:, None]).reshape(len(density), -1))
    return np.asarray(volume * np.einsum("jpz,jz->jp", felt.reshape(*density.shape, -1), profile))
