"""The response to a probe at all frequencies, by Lanczos's method and with no modes.

Its few numbers are a Gauss quadrature of Σ_n ω_n w_n δ(ω - ω_n), whose f-sum is exact at every
step. A curve of width σ takes about ω_max/σ steps, or fewer if by then every line in its range has
been found. Lost orthogonality only splits a node's weight among copies of it, so no old vectors are
kept.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..eigen.biorthogonal import Block
from ..eigen.pair import MINUS, PLUS, turned
from ..physics.condensate import State
from ..physics.hessian import Hessian
from ..spaces.space import Space
from .quadrature import Broadening, Tridiagonal, static_sums, weight_below

MOST_STEPS = 200_000
_CONVERGED = 3e-5  # of the peak, between two looks at the curve
_LOOKS = list(accumulate(range(60), lambda steps, _: int(1.2 * steps), initial=12))
_RESOLVED = 1e-16  # the share of the f-sum that may lie in lines which have not been found


class Curve(NamedTuple):
    strength: Array  # Σ_n w_n times a normalised Gaussian
    below: float  # Σ_n ω_n w_n up to the last frequency
    f_sum: float
    static: float = 0.0  # Σ_n w_n coth(ω_n/2T)
    susceptibility: float = 0.0  # 2 Σ_n w_n/ω_n
    is_converged: bool = True  # or else it has taken the most steps, and may be wrong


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
        self.power = 2 if self.is_squared else 1  # of ω, in the eigenvalues
        self.sides = 1 if self.is_squared else 2  # of 0, among which the f-sum is shared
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

    def run(
        self, dynamics: Dynamics, omega: Array, width: float, temperature: float
    ) -> Iterator[float]:
        """Step until the curve and the static sums have converged. Yields their last change.

        The steps at which they are looked at are the same in a chain of jobs.
        """
        broadening = Broadening(omega, width, dynamics.power) if len(omega) else None
        before: tuple[Array, Array] | None = None
        change = np.inf

        def looked_at(size: int) -> tuple[Array, Array]:
            matrix = self._matrix(dynamics, size)
            curve = broadening.of(matrix) if broadening else omega
            return curve, np.array(static_sums(matrix, temperature))

        while len(self.diagonal) < MOST_STEPS and self._step(dynamics):
            if (size := len(self.diagonal)) in _LOOKS[1:]:
                curve, sums = before or looked_at(_LOOKS[_LOOKS.index(size) - 1])
                now, new_sums = before = looked_at(size)
                change, is_resolved = float(np.abs(sums / new_sums - 1).max()), True
                if broadening:
                    highest = self._matrix(dynamics, size).highest
                    # Where the curve is empty, what matters is the size that it has elsewhere.
                    peak = max(now.max(), 1e-3 / (dynamics.sides * highest * width))
                    change = max(change, float(np.abs(now - curve).max() / peak))
                    # With fewer steps, a curve may stand still only as no node is near it.
                    is_dense = size > highest / width / 2
                    is_resolved = is_dense or broadening.squared_residual < _RESOLVED
                if change < _CONVERGED and is_resolved:
                    return
            yield change

    def curve(self, dynamics: Dynamics, omega: Array, width: float, temperature: float) -> Curve:
        """At any ascending frequencies `omega`, with lines of the standard deviation `width`."""
        if not self.diagonal:
            return Curve(np.zeros(len(omega)), 0.0, 0.0)
        matrix, f_sum = self._matrix(dynamics, len(self.diagonal)), self.norms[0] ** 2
        strength, below = omega, 0.0
        if len(omega):
            strength = dynamics.sides * f_sum * Broadening(omega, width, dynamics.power).of(matrix)
            below = dynamics.sides * f_sum * weight_below(matrix, omega[-1], width)
        static, inverse = static_sums(matrix, temperature)
        sums = f_sum * static, 2 * f_sum * inverse
        return Curve(strength, below, f_sum, *sums, len(self.diagonal) < MOST_STEPS)

    def _matrix(self, dynamics: Dynamics, size: int) -> Tridiagonal:
        return Tridiagonal(self.diagonal[:size], self.norms[1:size], dynamics.power)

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
