"""Axes that end at two walls, where fields vanish or have no slope.

The points are the middles of equal cells, so none lies on a wall and all are unknowns. The waves
are sines or cosines with a whole number of half periods in the box.
"""

from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..._types import Array
from ..maps import SHORT, AxisMap, as_map, as_symmetric_matrix
from .axis import Axis, cached
from .open import OpenAxis


class StandingWaveAxis(Axis):
    """With a parity, only x < 0 is stored, and every other wave is kept."""

    has_mirror = has_walls = True
    is_sine: ClassVar[bool]

    @property
    def size(self) -> int:
        return self.points // 2 if self.parity else self.points

    @cached_property
    def x(self) -> Array:
        return self.spacing * (np.arange(self.size) - (self.points - 1) / 2)

    @cached_property
    def weight(self) -> Array:
        return np.full(self.size, 2 * self.half_width / self.size)

    def unfold(self, lines: Array) -> Array:
        if not self.parity:
            return lines
        return np.concatenate([lines, self.parity * lines[:, ::-1]], axis=1) * 0.5**0.5

    def fold(self, lines: Array) -> Array:
        if not self.parity:
            return lines
        return (lines[:, : self.size] + self.parity * lines[:, : self.size - 1 : -1]) * 0.5**0.5

    def phases(self, k: Array) -> Array:
        waves = super().phases(k)
        return {0: waves, 1: waves.real, -1: 1j * waves.imag}[self.parity]

    @property
    def _kept(self) -> slice:
        """Among the whole axis's waves."""
        return slice(int(self.parity < 0), None, 1 + abs(self.parity))

    @cached_property
    def k(self) -> Array:
        return np.pi / (2 * self.half_width) * (np.arange(self.points) + self.is_sine)[self._kept]

    def analysed(self, lines: Array) -> Array:
        return _to_waves(self.unfold(lines), self.is_sine)[:, self._kept]

    def synthesised(self, coefficients: Array) -> Array:
        whole = np.zeros(
            (len(coefficients), self.points, coefficients.shape[2]), coefficients.dtype
        )
        whole[:, self._kept] = coefficients
        return self.fold(_from_waves(whole, self.is_sine))

    def takes_fft(self, transform: str) -> bool:
        return transform == "fft" or (transform == "auto" and self.size > 2 * SHORT)

    @cached
    def kinetic(self, transform: str = "auto") -> AxisMap:
        def function(lines: Array) -> Array:
            return self.synthesised(self.k[:, None] ** 2 / 2 * self.analysed(lines))

        return function if self.takes_fft(transform) else as_symmetric_matrix(function, self.size)

    @cached
    def derivative(self) -> AxisMap:
        """That of the cosines is minus the transpose of that of the sines. Between hard walls,
        the mean of the two makes the momentum Hermitian."""
        target, ways = replace(self, parity=-self.parity), {False, self.is_sine}

        def function(lines: Array) -> Array:
            slopes = [self._slopes(self.unfold(lines), is_sine) for is_sine in ways]
            return target.fold(np.mean(slopes, axis=0))

        return as_map(function, self.size, 2 * SHORT)

    def _slopes(self, lines: Array, is_sine: bool) -> Array:
        k = np.pi / (2 * self.half_width) * np.arange(1, self.points)[:, None]
        old = _to_waves(lines, is_sine)
        new = np.zeros_like(old)
        if is_sine:
            new[:, 1:] = k * old[:, :-1]
        else:
            new[:, :-1] = -k * old[:, 1:]
        return _from_waves(new, not is_sine)

    @cached
    def resampling(self, target: Axis) -> AxisMap:
        """Between other walls of this kind, the function is stretched along with the box."""
        if self == target:
            return None
        count = min(self.points, target.points)

        def between_walls(lines: Array) -> Array:
            if target.points == self.points:
                return target.fold(self.unfold(lines))
            waves = np.zeros((len(lines), target.points, lines.shape[2]), lines.dtype)
            waves[:, :count] = _to_waves(self.unfold(lines), self.is_sine)[:, :count]
            if self.is_sine:  # the last sine is at its crests on all points, which doubles its norm
                waves[:, count - 1] *= 0.5**0.5 * (target.points > self.points)
            return target.fold(_from_waves(waves, self.is_sine))

        def anywhere(lines: Array) -> Array:
            x = target.whole.x
            root = np.sqrt(target.whole.weight / self.spacing) * (np.abs(x) <= self.half_width)
            waves = _waves_at(x / (2 * self.half_width) + 0.5, self.points, self.is_sine)
            return target.fold(root[:, None] * waves @ _to_waves(self.unfold(lines), self.is_sine))

        return as_map(
            between_walls if type(target) is type(self) else anywhere, self.size, 2 * SHORT
        )

    # Beyond the walls lies free space, as beyond an open box of the same points.

    @property
    def padded(self) -> Axis:
        return OpenAxis(2 * self.points, 2 * self.half_width, self.parity)

    def to_padded_waves(self, lines: Array) -> Array:
        """With a mirror, they are the cosines or sines about x = 0 of the padded axis's half."""
        if not self.parity:
            return self.padded.analysed(np.pad(lines, ((0, 0), (0, self.size), (0, 0))))
        half, is_odd = np.pad(lines[:, ::-1], ((0, 0), (0, self.size), (0, 0))), self.parity < 0
        return np.pad(_to_waves(half, is_odd), ((0, 0), (int(is_odd), int(not is_odd)), (0, 0)))

    def from_padded_waves(self, waves: Array) -> Array:
        if not self.parity:
            return self.padded.synthesised(waves)[:, : self.size]
        is_odd = self.parity < 0
        half = _from_waves(waves[:, 1:] if is_odd else waves[:, :-1], is_odd)
        return half[:, self.size - 1 :: -1]

    def gaussians(self, s: tuple[float, ...]) -> Array:
        return OpenAxis(self.points, self.half_width).gaussians(s)

    def multipliers_of(self, k: Array, waves: slice) -> Array:
        return OpenAxis(self.points, self.half_width).multipliers_of(k, waves)


class WallAxis(StandingWaveAxis):
    boundary, is_sine, has_nodes = "wall", True, True


class NeumannAxis(StandingWaveAxis):
    boundary, is_sine = "neumann", False


def _waves_at(shares: Array, count: int, is_sine: bool) -> Array:
    """At some shares of the way through the box, (places, count). Orthonormal at the points."""
    norms = np.full(count, np.sqrt(2 / count))
    norms[-1 if is_sine else 0] /= np.sqrt(2)
    angles = np.pi * np.outer(shares, np.arange(count) + is_sine)
    return np.asarray(norms * (np.sin(angles) if is_sine else np.cos(angles)))


@cached
def _matrix(count: int, is_sine: bool) -> Array:
    return _waves_at((np.arange(count) + 0.5) / count, count, is_sine)


def _to_waves(lines: Array, is_sine: bool) -> Array:
    if lines.shape[1] <= 2 * SHORT:
        return _matrix(lines.shape[1], is_sine).T @ lines
    from scipy import fft

    # SciPy 1.10 would orthogonalise the sines at the wrong end.
    waves = (fft.dst if is_sine else fft.dct)(lines, axis=1, norm="ortho", orthogonalize=False)
    waves[:, -1 if is_sine else 0] /= np.sqrt(2)
    return np.asarray(waves)


def _from_waves(waves: Array, is_sine: bool) -> Array:
    if waves.shape[1] <= 2 * SHORT:
        return _matrix(waves.shape[1], is_sine) @ waves
    from scipy import fft

    waves, inverse = waves.copy(), fft.idst if is_sine else fft.idct
    waves[:, -1 if is_sine else 0] *= np.sqrt(2)
    return np.asarray(inverse(waves, axis=1, norm="ortho", orthogonalize=False))
