"""What open and periodic axes share: even spacing, Fourier series, and a mirror.

Maps are matrices on a short axis, and FFTs on a long one. A mirror halves the work of a matrix and
not that of an FFT, so its axis must be longer to gain.
"""

from dataclasses import replace
from functools import cached_property, reduce
from itertools import permutations

import numpy as np

from ..._types import Array
from .. import fourier
from ..maps import SHORT, AxisMap, LineFunction, apply, as_map, as_matrix, as_symmetric_matrix
from .axis import Axis, cached

_SHORT_IF_WHOLE = 62  # stored points, up to which a matrix is quicker
_OVERSAMPLING, _STENCIL = 4, 12  # good to 1e-6 even at the highest wave number


class PlaneWaveAxis(Axis):
    """Points on [-L, L). Its waves are Hartley's, cos kx + sin kx.

    With a parity, only x ≤ 0 is stored. Odd functions keep their two zeros, at x = -L and x = 0,
    so that all sectors of a grid have one shape and one distribution over the ranks.
    """

    allows_motion = has_mirror = has_seam = True

    @property
    def size(self) -> int:
        return self.points // 2 + 1 if self.parity else self.points

    @cached_property
    def x(self) -> Array:
        # Counted from the centre, so that mirror points are exact negatives.
        return self.spacing * (np.arange(self.size) - self.points // 2)

    @cached_property
    def weight(self) -> Array:
        weight = np.full(self.size, self.spacing)
        if self.parity:
            weight[1:-1] *= 2
        return weight

    @cached_property
    def free(self) -> Array:
        free = np.ones(self.size, bool)
        free[[0, -1]] = self.parity >= 0
        return free

    def unfold(self, lines: Array) -> Array:
        if not self.parity:
            return lines
        half = lines * self._mirror_share
        return np.concatenate([half, self.parity * half[:, -2:0:-1]], axis=1)

    def fold(self, lines: Array) -> Array:
        if not self.parity:
            return lines
        half = lines[:, : self.size].copy()
        half[:, 1:-1] += self.parity * lines[:, : self.size - 1 : -1]
        half *= self._mirror_share
        return half

    @cached_property
    def _mirror_share(self) -> Array:
        return (self.free * np.sqrt(self.spacing / self.weight))[:, None]

    def phases(self, k: Array) -> Array:
        waves = super().phases(k)
        waves[0] = waves[0].real  # x = -L is also x = L
        return {0: waves, 1: waves.real, -1: 1j * waves.imag}[self.parity]

    @cached_property
    def k(self) -> Array:
        """With q, the root mean square."""
        n = np.arange(self.size)
        return np.hypot(np.pi / self.half_width * np.minimum(n, self.points - n), self.q or 0)

    @cached_property
    def signed_k(self) -> Array:
        return 2 * np.pi * np.fft.fftfreq(self.points, self.spacing) + (self.q or 0)

    def analysed(self, lines: Array) -> Array:
        """DCT-I if even, and DST-I if odd."""
        if np.iscomplexobj(lines):
            return self.analysed(lines.real) + 1j * self.analysed(lines.imag)
        c = fourier.transformed(self.unfold(lines), self.points, True)
        whole = np.concatenate([c.real - c.imag, (c.real + c.imag)[:, -2:0:-1]], axis=1)
        return self.fold(whole) / np.sqrt(self.points)

    def synthesised(self, coefficients: Array) -> Array:
        return self.analysed(coefficients)

    def complex_waves(self) -> tuple[LineFunction, LineFunction]:
        return (
            lambda lines: fourier.transformed(lines, self.points, False),
            lambda lines: fourier.restored(lines, self.points, self.points, False),
        )

    def takes_fft(self, transform: str) -> bool:
        if transform != "auto":
            return transform == "fft"
        is_quick = not self.parity and fourier.is_quick(self.points)
        return self.size > (_SHORT_IF_WHOLE if is_quick else SHORT)

    @cached
    def kinetic(self, transform: str = "auto") -> AxisMap:
        nyquist = self.points // 2
        if self.q is not None:
            energies = self.signed_k**2 / 2
            # The Nyquist term stands for both signs of k, so that q and -q stay mirror images.
            energies[nyquist] = self.k[nyquist] ** 2 / 2
            return self._on_bloch_waves(energies, np.inf if transform == "matrix" else SHORT)
        function = self._filter(self, self.k[: nyquist + 1] ** 2 / 2)
        return function if self.takes_fft(transform) else as_symmetric_matrix(function, self.size)

    @cached
    def derivative(self) -> AxisMap:
        nyquist = self.points // 2
        k = self.k[: nyquist + 1].copy() if self.q is None else self.signed_k.copy()
        k[nyquist] = self.q or 0  # that term has no slope of its own
        if self.q is not None:
            return self._on_bloch_waves(1j * k, SHORT)
        function = self._filter(replace(self, parity=-self.parity), 1j * k)
        return function if self.takes_fft("auto") else as_matrix(function, self.size)

    @cached
    def resampling(self, target: Axis) -> AxisMap:
        if self == target:
            return None
        if not isinstance(target, PlaneWaveAxis) or self.half_width != target.half_width:
            return as_map(self._interpolation(target), self.size)
        multiplier = np.ones(min(self.points, target.points) // 2 + 1)
        if target.points != self.points:  # the coarser grid's Nyquist term stands for both ±k
            multiplier[-1] = 0.5 if target.points > self.points else 0
        return as_map(self._filter(target, multiplier), self.size)

    def _on_bloch_waves(self, multiplier: Array, longest: float) -> AxisMap:
        there, back = self.complex_waves()
        return as_map(lambda lines: back(multiplier[:, None] * there(lines)), self.size, longest)

    def _filter(self, target: Axis, multiplier: Array) -> LineFunction:
        """Multiply the lowest Fourier coefficients, and drop the rest."""
        if self.points == target.points:
            return lambda lines: target.fold(fourier.filtered(self.unfold(lines), multiplier))
        factor = multiplier[:, None] * np.sqrt(target.points / self.points)

        def function(lines: Array) -> Array:
            coefficients = fourier.transformed(self.unfold(lines), self.points, True)
            padded = np.zeros((len(lines), target.points // 2 + 1, lines.shape[2]), complex)
            np.multiply(coefficients[:, : len(factor)], factor, out=padded[:, : len(factor)])
            return target.fold(fourier.restored(padded, target.points, target.points, True))

        return function

    def _interpolation(self, target: Axis) -> LineFunction:
        """Takes the function to vanish outside its box. Within, it is interpolated spectrally to a
        finer grid, and from there by Lagrange's formula."""
        dense = replace(self, points=_OVERSAMPLING * self.points, parity=0, q=None)
        place = (target.whole.x + self.half_width) / dense.spacing
        nodes = np.floor(place)[:, None] + np.arange(1 - _STENCIL // 2, 1 + _STENCIL // 2)
        weights = np.ones(nodes.shape) * np.sqrt(target.whole.weight / dense.spacing)[:, None]
        weights *= np.abs(place[:, None] - dense.points / 2) <= dense.points / 2 + 1e-6
        for i, k in permutations(range(_STENCIL), 2):
            weights[:, i] *= (place - nodes[:, k]) / (i - k)

        def function(lines: Array) -> Array:
            fine = apply(self.resampling(dense), lines, 1)
            pairs = zip(nodes.T.astype(int) % dense.points, weights.T)
            terms = (fine[:, at] * weight[:, None] for at, weight in pairs)
            return target.fold(reduce(np.add, terms))

        return function
