"""Convolution of distributed fields, by a transform per axis and a multiplier.

An open axis is padded to twice its length, so that no point feels an image. Its point x = -L counts
half there and half at x = L, which keeps the mirrors exact.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from .._types import Array
from . import fourier, maps
from .axis import Axis
from .maps import AxisMap
from .space import Space

_LONGEST_MATRIX = 400  # on a mirror axis; the FFT works on four times the points


@dataclass(frozen=True)
class Waves:
    """How one axis is transformed. A kernel that is odd in it needs complex waves."""

    is_open: bool
    is_complex: bool = False
    is_half: bool = False  # only k ≥ 0, as one complex axis of a real field may be

    def padded(self, axis: Axis) -> Axis:
        factor = 2 if self.is_open else 1
        return Axis(factor * axis.points, factor * axis.half_width, axis.parity, axis.q)

    def size(self, axis: Axis) -> int:
        """Of the spectrum, whose entries are the first so many of `numpy.fft`'s order."""
        padded = self.padded(axis)
        return padded.points // 2 + 1 if self.is_half else padded.size


def waves_of(space: Space, is_open: Sequence[bool], tilted: Sequence[int]) -> tuple[Waves, ...]:
    """Complex waves on `tilted` and Bloch axes, and on whole ones that an FFT suits."""
    complex_axes = [
        a
        for a, axis in enumerate(space.axes)
        if axis.points > 1
        and not axis.parity
        and (a in tilted or axis.q is not None or maps.takes_fft(axis, space.layout.transform))
    ]
    half = [] if space.is_bloch else complex_axes[-1:]
    return tuple(Waves(is_open[a], a in complex_axes, a in half) for a in range(len(is_open)))


def convolve(
    space: Space, waves: tuple[Waves, ...], multiply: Callable[[Array], object], fields: Array
) -> Array:
    """For stored values (..., *local_shape).

    `multiply` changes their spectra in place, as one flat batch in the transposed layout.
    """
    transform = space.layout.transform
    forward, backward = zip(
        *(_transforms(*on_axis, transform) for on_axis in zip(space.axes, waves))
    )
    spectrum = space.forward(forward, fields)
    multiply(spectrum)
    shape = tuple(kind.size(axis) for kind, axis in zip(waves, space.axes))
    return space.backward(backward, spectrum, shape).reshape(fields.shape)


@lru_cache(maxsize=32)
def _transforms(axis: Axis, waves: Waves, transform: str) -> tuple[AxisMap, AxisMap]:
    """From the stored values of an axis to the waves of the padded one, and back."""
    padded, margin = waves.padded(axis), axis.points // 2
    if waves.is_complex:
        return (
            partial(fourier.transformed, points=padded.points, is_real=waves.is_half),
            partial(fourier.restored, points=padded.points, n=axis.points, is_real=waves.is_half),
        )

    def pad(lines: Array) -> Array:
        if not waves.is_open:
            return lines
        longer = np.pad(axis.unfold(lines), ((0, 0), (margin, margin), (0, 0)))
        longer[:, margin] /= 2
        longer[:, -margin] = longer[:, margin]
        return padded.fold(longer)

    def crop(lines: Array) -> Array:
        if not waves.is_open:
            return lines
        longer = padded.unfold(lines)
        inner = longer[:, margin:-margin].copy()
        inner[:, 0] = (inner[:, 0] + longer[:, -margin]) / 2
        return axis.fold(inner)

    hartley = maps.hartley(padded)
    pair = (lambda lines: hartley(pad(lines))), (lambda lines: crop(hartley(lines)))
    if transform == "fft" or (transform == "auto" and axis.size > _LONGEST_MATRIX):
        return pair
    forward, backward = (f(np.eye(n)[None])[0] for f, n in zip(pair, (axis.size, padded.size)))
    return np.ascontiguousarray(forward), np.ascontiguousarray(backward)
