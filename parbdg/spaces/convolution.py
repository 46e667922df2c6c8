"""Convolution of distributed fields, by a transform per axis and a multiplier.

An open axis is padded to twice its length, so that no point feels an image. Its point x = -L counts
half there and half at x = L, which keeps the mirrors exact.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from .._types import Array
from . import maps
from .axis import Axis
from .maps import AxisMap
from .space import Space

_LONGEST_MATRIX = 400  # a padded FFT works on twice the points, and overtakes a matrix only here


@dataclass(frozen=True)
class Waves:
    """How one axis is transformed. A kernel that is odd in it needs complex waves."""

    is_open: bool
    is_complex: bool = False
    is_half: bool = False  # only k ≥ 0, as one complex axis of a real field may be

    def padded(self, axis: Axis) -> Axis:
        factor = 2 if self.is_open else 1
        return Axis(factor * axis.points, factor * axis.half_width, axis.parity)

    def size(self, axis: Axis) -> int:
        """Of the spectrum, whose entries are the first so many of `numpy.fft`'s order."""
        padded = self.padded(axis)
        return padded.points // 2 + 1 if self.is_half else padded.size


def convolve(space: Space, waves: tuple[Waves, ...], multiplier: Array, fields: Array) -> Array:
    """For stored values (..., *local_shape); the multiplier is in the transposed layout."""
    longest = space.layout.longest_matrix * _LONGEST_MATRIX / maps.SHORT
    forward, backward = zip(*(_transforms(*each, longest) for each in zip(space.axes, waves)))
    spectrum = space.forward(forward, fields)
    spectrum *= multiplier
    shape = tuple(each.size(axis) for each, axis in zip(waves, space.axes))
    return space.backward(backward, spectrum, shape).real.reshape(fields.shape)


@lru_cache(maxsize=32)
def _transforms(axis: Axis, waves: Waves, longest: float) -> tuple[AxisMap, AxisMap]:
    padded, size, margin = waves.padded(axis), waves.size(axis), axis.points // 2
    whole = replace(padded, parity=0)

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

    there: Callable[[Array], Array] = maps.hartley(padded)
    back = there
    if waves.is_complex:
        # The waves that are left out are the conjugates of those that count twice.
        counts = 1 + waves.is_half * (np.arange(size) % (whole.points // 2) > 0)[:, None]

        def there(lines: Array) -> Array:
            return np.fft.fft(lines, axis=1, norm="ortho")[:, :size]

        def back(lines: Array) -> Array:
            return np.fft.ifft(counts * lines, whole.points, axis=1, norm="ortho")

    pair = (lambda lines: there(pad(lines))), (lambda lines: crop(back(lines)))
    if axis.size > longest:
        return pair
    forward, backward = (f(np.eye(n)[None])[0] for f, n in zip(pair, (axis.size, size)))
    return np.ascontiguousarray(forward), np.ascontiguousarray(backward)
