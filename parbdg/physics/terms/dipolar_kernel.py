"""Û(k) = 3 (ê·k)²/k² - 1 on a grid, for any mix of open, periodic and frozen axes.

1/k² = ∫ exp(-s k²) ds makes it a sum of products of one-axis factors k^p exp(-s k²), p = 0, 1, 2.
Each kind of axis has its own version of those, and each rank builds only its block of the sum.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import combinations_with_replacement

import numpy as np

from ..._types import Array
from ...spaces.axis import Axis
from ...spaces.convolution import Waves
from ...spaces.space import Space

# The trapezoid rule in log s is good to 1e-13 at this step. The ends serve any k from 1e-5 to 1e3.
_STEP = 0.3
_S = np.exp(np.arange(-42, 51, _STEP))[:, None]
_NEGLIGIBLE = 40  # s k² beyond which exp(-s k²) is nothing


def multiplier(
    space: Space, waves: Sequence[Waves], tensor: Array, widths: Sequence[float]
) -> Array:
    """Σ_ab T_ab (3 k_a k_b/k² - δ_ab), for a symmetric 3×3 `tensor`; êê for dipoles along ê.

    This rank's block, in the transposed layout. `widths` are ℓ of the frozen axes.
    """
    shape = tuple(kind.size(axis) for kind, axis in zip(waves, space.axes))
    block = space.layout.transposed_block(shape)
    factors = [
        (_open(axis.points, axis.half_width) if kind.is_open else _periodic(axis))[..., part]
        for kind, axis, part in zip(waves, space.axes, block)
    ] + [_frozen(width) for width in widths]
    total = np.full([part.stop - part.start for part in block], -np.trace(tensor))
    for a, b in combinations_with_replacement(range(3), 2):
        if weight := 3 * (1 + (a != b)) * tensor[a, b]:
            first, *others = (factor[(c == a) + (c == b)] for c, factor in enumerate(factors))
            rest = reduce(lambda p, q: (p[:, :, None] * q[:, None]).reshape(len(p), -1), others)
            total += weight * _STEP * ((_S * first).T @ rest).reshape(total.shape)
    is_periodic = not widths and not any(kind.is_open for kind in waves)
    if is_periodic and not any(part.start for part in block) and not any(a.q for a in space.axes):
        total[0, 0, 0] = 0
    return total


def _periodic(axis: Axis) -> Array:
    """(3, s, k). The Nyquist term stands for both signs of k."""
    k, odd = axis.signed_k.copy(), axis.signed_k.copy()
    if axis.points > 1:
        k[axis.points // 2], odd[axis.points // 2] = axis.k[axis.points // 2], axis.q or 0
    return _gaussians(_S * k**2) * np.array([k**0, odd, k**2])[:, None]


def _frozen(width: float) -> Array:
    """Averages over a Gaussian density's wave numbers."""
    even = 1 / np.sqrt(1 + 2 * _S / width**2)
    return np.array([even, 0 * even, even**3 / width**2])


@lru_cache(maxsize=64)
def _open(points: int, half_width: float) -> Array:
    """The band-limited factors at the grid's offsets, transformed on the doubled grid."""
    axis = Axis(points, half_width)
    x, spacing = axis.spacing * np.arange(points + 1), axis.spacing
    gaussian = spacing * _gaussians(x**2 / (4 * _S)) / np.sqrt(4 * np.pi * _S)
    # The odd one is imaginary; this is its part along i.
    kernels = gaussian * np.array([1 + 0 * x * _S, x / (2 * _S), (1 - x**2 / (2 * _S)) / (2 * _S)])
    is_cut = (_S * axis.k_max**2 < _NEGLIGIBLE).ravel()  # by the band's end, so it takes quadrature
    kernels[:, is_cut] = 0
    nodes, weights = np.polynomial.legendre.leggauss(24)
    panels = points // 6 + 4
    for starts in np.array_split(np.arange(panels), 1 + panels // 40):
        k = ((starts[:, None] + (nodes + 1) / 2) * axis.k_max / panels).ravel()
        rows = np.tile(weights, len(starts)) / (2 * panels) * _gaussians(_S[is_cut] * k**2)
        cosines, sines = np.cos(np.outer(k, x)), np.sin(np.outer(k, x))
        kernels[:, is_cut] += [rows @ cosines, rows * k @ sines, rows * k**2 @ cosines]
    kernels[1, :, -1] = 0
    signs = np.array([1, -1, 1])[:, None, None]
    spectra = np.fft.fft(np.concatenate([kernels, signs * kernels[..., -2:0:-1]], axis=2))
    return np.array([spectra[0].real, -spectra[1].imag, spectra[2].real])


def _gaussians(exponents: Array) -> Array:
    return np.exp(-exponents.clip(max=2 * _NEGLIGIBLE)) * (exponents < 2 * _NEGLIGIBLE)
