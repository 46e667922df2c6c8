"""Linear maps along one axis: a matrix on a short axis, FFTW transforms on a long one.

A mirror halves the work of a matrix and not that of an FFT, so its axis must be longer to gain.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, reduce
from itertools import permutations
from math import prod

import numpy as np

from .._types import Array
from . import fourier
from .axis import Axis

LineFunction = Callable[[Array], Array]  # (before, n, after) → (before, n', after)
AxisMap = Array | LineFunction | None  # None leaves the axis alone

SHORT, _SHORT_IF_WHOLE = 160, 62  # stored points, up to which a matrix is quicker
_OVERSAMPLING, _STENCIL = 4, 12  # good to 1e-6 even at the highest wave number
TAIL = 0.75  # wave numbers beyond this share of the largest measure the resolution


def apply(axis_map: AxisMap, fields: Array, index: int) -> Array:
    """Apply a map along array axis `index`."""
    if axis_map is None:
        return fields
    before, n, after = fields.shape[:index], fields.shape[index], fields.shape[index + 1 :]
    if callable(axis_map):
        mapped = axis_map(fields.reshape(-1, n, prod(after)))
        mapped = mapped.astype(np.float32) if fields.dtype == np.float32 else mapped
    elif after and np.iscomplexobj(fields) and not np.iscomplexobj(axis_map):
        parts = np.ascontiguousarray(fields).view(float).reshape(-1, n, 2 * prod(after))
        mapped = np.matmul(axis_map, parts).view(complex)
    elif after:
        mapped = np.matmul(axis_map, fields.reshape(-1, n, prod(after)))
    else:  # plane by plane, each product stays in cache
        mapped = np.matmul(fields.reshape(-1, before[-1] if before else 1, n), axis_map.T.copy())
    return mapped.reshape(*before, -1 if callable(axis_map) else len(axis_map), *after)


def takes_fft(axis: Axis, transform: str) -> bool:
    """For the `transform` that a case asks for."""
    if transform != "auto" and axis.points > 1:
        return transform == "fft"
    is_quick = not axis.parity and fourier.is_quick(axis.points)
    return axis.size > (_SHORT_IF_WHOLE if is_quick else SHORT)


@lru_cache(maxsize=64)
def kinetic(axis: Axis, transform: str = "auto") -> AxisMap:
    """-½ d²/dx²."""
    if axis.q is not None or axis.points == 1:
        return _on_bloch_waves(axis, axis.signed_k**2 / 2)
    function = _filter(axis, axis, _half_spectrum(axis) ** 2 / 2)
    if takes_fft(axis, transform):
        return function
    matrix = as_matrix(function, axis)
    return (matrix + matrix.T) / 2


@lru_cache(maxsize=64)
def derivative(axis: Axis) -> AxisMap:
    """d/dx, which reverses the parity."""
    if axis.q is not None or axis.points == 1:
        k = axis.signed_k.copy()
        k[axis.points // 2] = axis.q or 0  # the Nyquist term has no slope of its own
        return _on_bloch_waves(axis, 1j * k)
    multiplier = 1j * _half_spectrum(axis)
    multiplier[-1] = 0
    function = _filter(axis, replace(axis, parity=-axis.parity), multiplier)
    return function if takes_fft(axis, "auto") else as_matrix(function, axis)


@lru_cache(maxsize=64)
def spectrum(axis: Axis, only_tail: bool) -> AxisMap:
    """The Hartley coefficients: all, or those of the highest wave numbers."""
    if axis.points == 1:
        return np.full((1, 1), 0.0 if only_tail else 1.0)
    transform, kept = hartley(axis), axis.k >= TAIL * axis.k_max * only_tail
    return _as_map(lambda lines: transform(lines)[:, kept], axis)


@lru_cache(maxsize=64)
def hartley_map(axis: Axis, dtype: type = float) -> AxisMap:
    transform = _as_map(hartley(axis), axis, 2 * SHORT)
    return transform if callable(transform) else transform.astype(dtype)


def complex_waves(axis: Axis) -> tuple[LineFunction, LineFunction]:
    """The Fourier transform of complex lines on a whole axis, and its inverse."""
    return (
        lambda lines: fourier.transformed(lines, axis.points, False),
        lambda lines: fourier.restored(lines, axis.points, axis.points, False),
    )


def hartley(axis: Axis) -> LineFunction:
    """The real Fourier transform that is its own inverse: DCT-I if even, DST-I if odd."""

    def transform(lines: Array) -> Array:
        if axis.points == 1:
            return lines
        if np.iscomplexobj(lines):
            return transform(lines.real) + 1j * transform(lines.imag)
        c = fourier.transformed(axis.unfold(lines), axis.points, True)
        whole = np.concatenate([c.real - c.imag, (c.real + c.imag)[:, -2:0:-1]], axis=1)
        return axis.fold(whole) / np.sqrt(axis.points)

    return transform


@lru_cache(maxsize=64)
def resampling(source: Axis, target: Axis) -> AxisMap:
    """Spectral interpolation, to other points, another box or a dropped parity."""
    if source == target or source.points == 1:
        return None
    if source.half_width != target.half_width:
        return _as_map(_to_other_box(source, target), source)
    multiplier = np.ones(min(source.points, target.points) // 2 + 1)
    if target.points != source.points:  # the coarser grid's Nyquist term stands for both ±k
        multiplier[-1] = 0.5 if target.points > source.points else 0
    return _as_map(_filter(source, target, multiplier), source)


def as_matrix(axis_map: AxisMap, axis: Axis) -> Array:
    return apply(axis_map, np.eye(axis.size), 0)


def _on_bloch_waves(axis: Axis, multiplier: Array) -> AxisMap:
    if axis.points == 1:
        return np.real_if_close(multiplier[None])
    # The Nyquist term stands for both signs of k, so that q and -q stay mirror images.
    if not np.iscomplexobj(multiplier):
        multiplier[axis.points // 2] = axis.k[axis.points // 2] ** 2 / 2
    there, back = complex_waves(axis)
    return _as_map(lambda lines: back(multiplier[:, None] * there(lines)), axis)


def _as_map(function: LineFunction, source: Axis, longest: float = SHORT) -> Array | LineFunction:
    return as_matrix(function, source) if source.size <= longest else function


def _half_spectrum(axis: Axis) -> Array:
    return axis.k[: axis.points // 2 + 1]


def _filter(source: Axis, target: Axis, multiplier: Array) -> LineFunction:
    """Multiply the lowest Fourier coefficients, and drop the rest."""
    if source.points == target.points:
        return lambda lines: target.fold(fourier.filtered(source.unfold(lines), multiplier))
    factor = multiplier[:, None] * np.sqrt(target.points / source.points)

    def function(lines: Array) -> Array:
        coefficients = fourier.transformed(source.unfold(lines), source.points, True)
        padded = np.zeros((len(lines), target.points // 2 + 1, lines.shape[2]), complex)
        np.multiply(coefficients[:, : len(factor)], factor, out=padded[:, : len(factor)])
        return target.fold(fourier.restored(padded, target.points, target.points, True))

    return function


def _to_other_box(source: Axis, target: Axis) -> LineFunction:
    """Takes the function to vanish outside its box. Within, it is interpolated spectrally to a
    finer grid, and from there by Lagrange's formula."""
    dense = Axis(_OVERSAMPLING * source.points, source.half_width)
    place = (replace(target, parity=0).x + source.half_width) / dense.spacing
    nodes = np.floor(place)[:, None] + np.arange(1 - _STENCIL // 2, 1 + _STENCIL // 2)
    weights = np.ones(nodes.shape) * np.sqrt(target.spacing / dense.spacing)
    weights *= np.abs(place[:, None] - dense.points / 2) <= dense.points / 2 + 1e-6
    for i, k in permutations(range(_STENCIL), 2):
        weights[:, i] *= (place - nodes[:, k]) / (i - k)

    def function(lines: Array) -> Array:
        fine = apply(resampling(source, dense), lines, 1)
        pairs = zip(nodes.T.astype(int) % dense.points, weights.T)
        return target.fold(reduce(np.add, (fine[:, at] * weight[:, None] for at, weight in pairs)))

    return function
