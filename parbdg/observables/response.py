"""The response to a probe at all frequencies, by Lanczos's method and with no modes.

Its few numbers are a Gauss quadrature of Σ_n ω_n w_n δ(ω - ω_n), whose f-sum is exact at every
step. A curve of width σ takes about ω_max/σ steps. Lost orthogonality only splits a node's weight
among copies of it, so no old vectors are kept.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..eigen.biorthogonal import Block
from ..eigen.pair import MINUS, PLUS, turned
from ..physics.condensate import State
from ..physics.hessian import Hessian
from ..spaces.space import Space

_CONVERGED = 3e-5  # of the peak, between two looks at the curve
_FIRST_LOOK, _NEXT_LOOK = 12, 1.2  # steps, and their growth
_REACH = 6  # widths, beyond which a Gaussian is nothing
_MOST_STEPS = 200_000


class Curve(NamedTuple):
    strength: Array  # Σ_n w_n times a normalised Gaussian
    below: float  # Σ_n ω_n w_n up to the last frequency
    f_sum: float


class Dynamics:
    """The linearised motion in one sector, as an operator that is symmetric in the energy's metric.

    Around a real state that is H₊H₋, in the metric H₋, with the eigenvalues ω². Around a complex
    one it is iJ𝓗, in the metric 𝓗, with the eigenvalues ±ω, on a real and an imaginary row.
    """

    def __init__(
        self, state: State, hessian: Hessian, space: Space, zero_modes: Block | None
    ) -> None:
        c = state.condensate
        self.group, self.is_squared = space.group, not c.energy.is_complex
        self._products = [hessian.product(space, side) for side in (PLUS, MINUS)]
        null = c.null_vectors(state.chi).reshape(-1, state.chi.size)
        self._apart = [(null, null)] if space == state.space else []
        if zero_modes:
            f, g, _ = zero_modes
            self._apart.append((f, g) if self.is_squared else (g, f))

    def starts(self, kick: Array) -> list[Array]:
        """Independent ones, from the real and the imaginary row of the probe times the state."""
        return list(kick[:, None]) if self.is_squared else [self._times_i_j(kick)]

    def metric(self, rows: Array) -> Array:
        return self._product(MINUS if self.is_squared else PLUS, rows)

    def after_metric(self, images: Array) -> Array:
        """The operator on the rows whose `metric` these are."""
        return self._product(PLUS, images) if self.is_squared else self._times_i_j(images)

    def projected(self, rows: Array) -> Array:
        """Off the null space and the zero modes."""
        for duals, vectors in self._apart:
            rows = rows - self.group.sum(rows @ duals.T) @ vectors
        return rows

    def _product(self, side: int, rows: Array) -> Array:
        out = np.empty(rows.shape)
        self.group.count("operator_applications", len(rows))
        self._products[side](rows, out)
        return out

    @staticmethod
    def _times_i_j(rows: Array) -> Array:
        return turned(rows[::-1]) * [[-1], [1]]


@dataclass
class Lanczos:
    """Plain data, from which the recurrence can go on."""

    vectors: Array  # (2, rows, local size): the last one, and the next, which is not normalised
    diagonal: list[float] = field(default_factory=list)
    norms: list[float] = field(default_factory=list)  # of the start, and then beside the diagonal

    @classmethod
    def begin(cls, dynamics: Dynamics, start: Array) -> "Lanczos":
        return cls(np.array([0 * start, dynamics.projected(start)]))

    def run(self, dynamics: Dynamics, omega: Array, width: float) -> Iterator[float]:
        """Step until the curve has converged. Yields its last change, relative to its peak."""
        look = max(_FIRST_LOOK, len(self.diagonal) + 1)
        change, before = np.inf, np.full(len(omega), np.inf)
        while len(self.diagonal) < _MOST_STEPS and self._step(dynamics):
            if len(self.diagonal) >= look:
                curve = self.curve(dynamics, omega, width)
                # Where the curve is empty, what matters is the size that it has elsewhere.
                peak = max(
                    curve.strength.max(), 1e-3 * curve.f_sum / (self._highest(dynamics) * width)
                )
                change, before = np.abs(curve.strength - before).max() / peak, curve.strength
                if change < _CONVERGED and len(self.diagonal) > self._highest(dynamics) / width / 2:
                    return
                look = int(_NEXT_LOOK * look)
            yield change

    def curve(self, dynamics: Dynamics, omega: Array, width: float) -> Curve:
        from scipy.linalg import eigh_tridiagonal

        if not self.diagonal:
            return Curve(np.zeros(len(omega)), 0.0, 0.0)
        top, power = omega[-1] + _REACH * width, 2 if dynamics.is_squared else 1
        diagonal, beside = np.array(self.diagonal), np.array(self.norms[1 : len(self.diagonal)])
        values, vectors = diagonal, np.ones((1, 1))
        if len(beside):
            values, vectors = eigh_tridiagonal(
                diagonal, beside, select="v", select_range=(0, top**power)
            )
        is_mode = values > (1e-7 * width) ** power
        nodes, f_sum = values[is_mode] ** (1 / power), self.norms[0] ** 2
        sums = f_sum * vectors[0, is_mode] ** 2 * (1 if dynamics.is_squared else 2)
        lines = np.exp(-(((omega[:, None] - nodes) / width) ** 2) / 2) / (
            np.sqrt(2 * np.pi) * width
        )
        return Curve(lines @ (sums / nodes), float(sums[nodes <= omega[-1]].sum()), f_sum)

    def _step(self, dynamics: Dynamics) -> bool:
        """False if the vectors span all that the probe reaches."""
        last, new = self.vectors
        image = dynamics.metric(new)
        square = float(dynamics.group.sum(np.vdot(new, image)))
        if square <= (1e-9 * max(map(abs, self.diagonal[-1:]), default=0)) ** 2:
            return False
        norm = np.sqrt(square)
        new, image = new / norm, image / norm
        following = dynamics.after_metric(image)
        along = float(dynamics.group.sum(np.vdot(following, image)))
        self.vectors[1] = dynamics.projected(following - along * new - norm * last)
        self.vectors[0] = new
        self.diagonal.append(along)
        self.norms.append(float(norm))
        return True

    def _highest(self, dynamics: Dynamics) -> float:
        """About the largest ω that the steps have met."""
        largest = np.max(np.abs(self.diagonal)) + 2 * max(self.norms[1:], default=0)
        return float(np.sqrt(largest) if dynamics.is_squared else largest)
