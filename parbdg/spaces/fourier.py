"""FFTW's transforms along the middle axis of lines (before, n, after).

Lines pass through a plan's buffer in pieces that stay in cache, so each value is read from memory
once and written once, whatever its stride.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from .._types import Array

_PIECE = 2**14  # values


def is_quick(points: int) -> bool:
    """Whether FFTW has code of its own for all prime factors."""
    return 30030**20 % points == 0


def filtered(lines: Array, multiplier: Array) -> Array:
    """Real lines, with their Fourier coefficients of k ≥ 0 multiplied by (n/2 + 1,) numbers.

    The map is real, so two lines go through it as the two parts of a complex one.
    """
    if np.iscomplexobj(lines):
        return filtered(lines.real, multiplier) + 1j * filtered(lines.imag, multiplier)
    before, n, after = lines.shape
    multiplier = np.concatenate([multiplier, multiplier[-2:0:-1].conj()])[:, None] / complex(n)
    lines, result = np.ascontiguousarray(lines, float), np.empty(lines.shape)
    if after % 2 == 0:  # neighbours are complex numbers as they stand
        source, target = lines.view(complex), result.view(complex)
        for piece in _pieces(source.shape, n):
            forward, backward = _plans(source[piece].shape, False)
            forward.input_array[...] = source[piece]
            forward()[...] *= multiplier
            target[piece] = backward()
        return result
    half = (before + 1) // 2
    first, second = slice(half), slice(before - half, None)  # they overlap if `before` is odd
    for piece in _pieces(lines[first].shape, n):
        forward, backward = _plans(lines[first][piece].shape, False)
        pairs = forward.input_array
        pairs.real, pairs.imag = lines[first][piece], lines[second][piece]
        forward()[...] *= multiplier
        backward()
        result[first][piece], result[second][piece] = pairs.real, pairs.imag
    return result


def transformed(lines: Array, points: int, is_real: bool, has_seam: bool = True) -> Array:
    """The coefficients of lines that are padded with zeros to `points`; if `is_real`, of k ≥ 0.

    Where there is room, a first value on a seam counts half, and half just beyond the last.
    Complex lines of single precision keep it.
    """
    n, is_single = lines.shape[1], not is_real and lines.dtype == np.complex64
    shape = len(lines), points // 2 + 1 if is_real else points, lines.shape[2]
    result = np.empty(shape, np.complex64 if is_single else complex)
    for piece in _pieces(lines.shape, points):
        before, _, after = lines[piece].shape
        forward, _ = _plans((before, points, after), is_real, is_single)
        padded = forward.input_array
        padded[:, :n] = lines[piece]
        padded[:, n:] = 0
        if points > n and has_seam:
            padded[:, n] = padded[:, 0] = padded[:, 0] / 2
        result[piece] = forward()
    return result


def restored(
    coefficients: Array, points: int, n: int, is_real: bool, has_seam: bool = True
) -> Array:
    """The way back to lines of `n` values, divided by `points`."""
    is_single = not is_real and coefficients.dtype == np.complex64
    result: Array = np.empty(
        (len(coefficients), n, coefficients.shape[2]), _type(is_real, is_single)
    )
    for piece in _pieces(coefficients.shape, points):
        before, _, after = coefficients[piece].shape
        _, backward = _plans((before, points, after), is_real, is_single)
        backward.input_array[...] = coefficients[piece]
        padded = backward()
        if points > n and has_seam:
            padded[:, 0] = (padded[:, 0] + padded[:, n]) / 2
        np.multiply(padded[:, :n], 1 / points, out=result[piece])
    return result


def _pieces(shape: tuple[int, ...], points: int) -> Iterator[tuple[slice, ...]]:
    before, _, after = shape
    width = min(after, max(_PIECE // points, 8))
    depth = max(_PIECE // (points * width), 1)
    for i in range(0, before, depth):
        for j in range(0, after, width):
            yield slice(i, i + depth), slice(None), slice(j, j + width)


def _type(is_real: bool, is_single: bool) -> type:
    return float if is_real else np.complex64 if is_single else complex


@lru_cache(maxsize=128)
def _plans(shape: tuple[int, ...], is_real: bool, is_single: bool = False) -> tuple[Any, Any]:
    """There and back between the same two buffers."""
    from mpi4py_fft import fftw  # only now, since it starts MPI

    # Measured plans would cost more than they save, and make runs differ in their rounding.
    flags = (fftw.FFTW_ESTIMATE,)
    is_single = is_single and "F" in fftw.factory.fftlib  # it may have been built without
    values = fftw.aligned(shape, dtype=_type(is_real, is_single))
    forward = (fftw.rfftn if is_real else fftw.fftn)(values, axes=(1,), flags=flags)
    inverse = fftw.irfftn if is_real else fftw.ifftn
    backward = inverse(forward.output_array, shape[1:2], (1,), flags=flags, output_array=values)
    return forward, backward
