"""Convolution of distributed fields, by a transform per padded axis and a multiplier."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from .._types import Array
from . import fourier
from .axes.axis import Axis, cached
from .maps import AxisMap, as_map
from .space import Space

_LONGEST_MATRIX = 400  # on a mirror axis; the FFT works on four times the points


class Convolution:
    """Waves are complex on the `tilted` axes, in which a kernel is not even, on Bloch axes, and on
    whole ones that an FFT suits. On each axis, they are the first so many in `numpy.fft`'s order.
    """

    def __init__(self, space: Space, tilted: Sequence[int]) -> None:
        self._space, transform = space, space.layout.transform
        complex_axes = _complex_axes(space, tilted)
        shape, pairs = [], []
        for a, (axis, ranks) in enumerate(zip(space.axes, (1, *space.layout.ranks))):
            padded = axis.padded
            # The first complex transform of a real field may keep only k ≥ 0, if that leaves a
            # wave for each of the ranks that will share them.
            half = padded.points // 2 + 1
            is_half = [a] == complex_axes[-1:] and not space.is_bloch and half >= ranks
            shape.append(half if is_half else padded.size)
            pairs.append(
                _by_fft(axis, is_half) if a in complex_axes else _by_real_waves(axis, transform)
            )
        self._shape, self._maps = tuple(shape), list(zip(*pairs))

    @cached_property
    def _single(self) -> list[tuple[AxisMap, ...]]:
        return [tuple(np.asarray(matrix, np.float32) for matrix in way) for way in self._maps]

    @property
    def block(self) -> tuple[slice, ...]:
        """This rank's waves, in the transposed layout."""
        return self._space.layout.transposed_block(self._shape)

    def __call__(self, multiply: Callable[[Array], object], fields: Array) -> Array:
        """Collective. For stored values (..., *local_shape).

        `multiply` changes their spectra in place, as one flat batch of blocks. Fields may be of
        single precision if the space `has_single_precision`.
        """
        there, back = self._single if fields.dtype == np.float32 else self._maps
        spectra = self._space.forward(there, fields)
        multiply(spectra)
        result = self._space.backward(back, spectra, self._shape).reshape(fields.shape)
        return result if self._space.is_bloch or np.iscomplexobj(fields) else result.real


def has_single_precision(space: Space, tilted: Sequence[int]) -> bool:
    """Whether all its transforms are real matrices, which that makes twice as fast."""
    if space.is_round or _complex_axes(space, tilted):
        return False
    return all(_takes_matrix(axis, space.layout.transform) for axis in space.axes)


def _complex_axes(space: Space, tilted: Sequence[int]) -> list[int]:
    return [
        a
        for a, axis in enumerate(space.axes)
        if not (axis.is_uniform or axis.parity)
        and (a in tilted or axis.q is not None or axis.takes_fft(space.layout.transform))
    ]


def _takes_matrix(axis: Axis, transform: str) -> bool:
    return transform == "matrix" or (transform == "auto" and axis.size <= _LONGEST_MATRIX)


def _by_fft(axis: Axis, is_half: bool) -> tuple[AxisMap, AxisMap]:
    """From the stored values of an axis to the waves of the padded one, and back."""
    points = axis.padded.points
    return (
        partial(fourier.transformed, points=points, is_real=is_half, has_seam=axis.has_seam),
        partial(
            fourier.restored, points=points, n=axis.points, is_real=is_half, has_seam=axis.has_seam
        ),
    )


@cached
def _by_real_waves(axis: Axis, transform: str) -> tuple[AxisMap, AxisMap]:
    longest = np.inf if _takes_matrix(axis, transform) else 0
    return (
        as_map(axis.to_padded_waves, axis.size, longest),
        as_map(axis.from_padded_waves, axis.padded.size, longest),
    )
