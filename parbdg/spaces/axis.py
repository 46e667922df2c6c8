"""One axis of a grid: whole, or the even or odd functions on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array


@dataclass(frozen=True)
class Axis:
    """`points` points on [-half_width, half_width).

    With a parity, only x ≤ 0 is stored. Odd functions keep their two zeros, at x = -L and x = 0,
    so that all sectors of a grid have one shape and one distribution over the ranks. A stored
    value is the function's value times √weight, which makes integrals plain dot products.

    A uniform axis has one point. With a Bloch wave number `q`, a field stands for exp(iqx) times
    its values, which are then complex; q is None where they are real.
    """

    points: int
    half_width: float
    parity: int = 0
    q: float | None = None

    @property
    def size(self) -> int:
        return self.points // 2 + 1 if self.parity else self.points

    @property
    def spacing(self) -> float:
        return 2 * self.half_width / self.points

    @property
    def k_max(self) -> float:
        return np.pi / self.spacing

    @cached_property
    def x(self) -> Array:
        # Counted from the centre, so that mirror points are exact negatives.
        return self.spacing * (np.arange(self.size) - self.points // 2)

    @cached_property
    def k(self) -> Array:
        """|k| of each coefficient of the Hartley transform; with q, its root mean square."""
        n = np.arange(self.size)
        return np.hypot(np.pi / self.half_width * np.minimum(n, self.points - n), self.q or 0)

    @cached_property
    def signed_k(self) -> Array:
        """k of each coefficient of a whole axis's complex transform."""
        return 2 * np.pi * np.fft.fftfreq(self.points, self.spacing) + (self.q or 0)

    @cached_property
    def weight(self) -> Array:
        weight = np.full(self.size, self.spacing)
        if self.parity:
            weight[1:-1] *= 2
        return weight

    @cached_property
    def free(self) -> Array:
        """Which stored points are unknowns."""
        free = np.ones(self.size, bool)
        free[[0, -1]] = self.parity >= 0
        return free

    def unfold(self, lines: Array) -> Array:
        """Stored values (before, size, after) to those of the whole axis; keeps the norm."""
        if not self.parity:
            return lines
        half = lines * self._mirror_share
        return np.concatenate([half, self.parity * half[:, -2:0:-1]], axis=1)

    def fold(self, lines: Array) -> Array:
        """The transpose of `unfold`: the part that has this axis's parity."""
        if not self.parity:
            return lines
        half = lines[:, : self.size].copy()
        half[:, 1:-1] += self.parity * lines[:, : self.size - 1 : -1]
        half *= self._mirror_share
        return half

    @cached_property
    def _mirror_share(self) -> Array:
        return (self.free * np.sqrt(self.spacing / self.weight))[:, None]
