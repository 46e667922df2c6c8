"""An axis whose box stands for all of space."""

from dataclasses import replace

import numpy as np

from ..._types import Array
from .axis import Axis, cached, decayed, rounded
from .plane_waves import PlaneWaveAxis

_NEGLIGIBLE = 40  # s k² beyond which exp(-s k²) is nothing


class OpenAxis(PlaneWaveAxis):
    """A convolution pads it to twice its length, so that no point feels an image. Its point x = -L
    then counts half there and half at x = L, which keeps the mirrors exact.

    The multiplier of a kernel is not Û(k), but the transform of U(x) at the offsets that occur.
    """

    boundary, is_open = "open", True

    def wider(self, factor: float) -> Axis:
        points = rounded(factor * self.points)
        return replace(self, points=points, half_width=self.half_width * points / self.points)

    @property
    def padded(self) -> Axis:
        return replace(self, points=2 * self.points, half_width=2 * self.half_width)

    def pad(self, lines: Array) -> Array:
        margin = self.points // 2
        longer = np.pad(self.unfold(lines), ((0, 0), (margin, margin), (0, 0)))
        longer[:, margin] /= 2
        longer[:, -margin] = longer[:, margin]
        return self.padded.fold(longer)

    def crop(self, lines: Array) -> Array:
        longer, margin = self.padded.unfold(lines), self.points // 2
        inner = longer[:, margin:-margin].copy()
        inner[:, 0] = (inner[:, 0] + longer[:, -margin]) / 2
        return self.fold(inner)

    def multipliers_of(self, k: Array, waves: slice) -> Array:
        """Dirichlet's kernel: the sum of exp(i (k - k') x) h/2π over the offsets x."""
        turns = np.add.outer(-self.padded.signed_k[waves], k) * self.spacing / (2 * np.pi)
        turns -= np.rint(turns)
        sums = np.sinc(2 * self.points * turns) / np.sinc(turns) * np.cos(np.pi * turns)
        return np.asarray(2 * self.half_width / np.pi * sums)

    @cached
    def gaussians(self, s: tuple[float, ...]) -> Array:
        column, x = np.array(s)[:, None], self.spacing * np.arange(self.points + 1)
        gaussian = self.spacing * decayed(x**2 / (4 * column)) / np.sqrt(4 * np.pi * column)
        slope = x / (2 * column)  # the odd one is imaginary; this is its part along i
        kernels = gaussian * np.array([slope**0, slope, (1 - x**2 / (2 * column)) / (2 * column)])
        # Those that the band's end cuts off take quadrature.
        is_cut = (column * self.k_max**2 < _NEGLIGIBLE).ravel()
        kernels[:, is_cut] = 0
        nodes, weights = np.polynomial.legendre.leggauss(24)
        panels = self.points // 6 + 4
        for starts in np.array_split(np.arange(panels), 1 + panels // 40):
            k = ((starts[:, None] + (nodes + 1) / 2) * self.k_max / panels).ravel()
            rows = np.tile(weights, len(starts)) / (2 * panels) * decayed(column[is_cut] * k**2)
            cosines, sines = np.cos(np.outer(k, x)), np.sin(np.outer(k, x))
            kernels[:, is_cut] += [rows @ cosines, rows * k @ sines, rows * k**2 @ cosines]
        kernels[1, :, -1] = 0
        signs = np.array([1, -1, 1])[:, None, None]
        spectra = np.fft.fft(np.concatenate([kernels, signs * kernels[..., -2:0:-1]], axis=2))
        return np.array([spectra[0].real, -spectra[1].imag, spectra[2].real])
