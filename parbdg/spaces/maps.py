"""Linear maps along one axis of an array: a matrix, or a function of its lines."""

from collections.abc import Callable
from itertools import accumulate
from math import prod
from operator import mul

import numpy as np

from .._types import Array

LineFunction = Callable[[Array], Array]  # (before, n, after) → (before, n', after)
AxisMap = Array | LineFunction | None  # None leaves the axis alone

SHORT = 160  # stored points, up to which a matrix is quicker than FFTs
_FEW_LINES = 32  # fewer in one product do not repay BLAS for packing the matrix


def apply(axis_map: AxisMap, fields: Array, index: int) -> Array:
    """Apply a map along array axis `index`. A matrix is (new size, old size)."""
    if axis_map is None:
        return fields
    before, n, after = fields.shape[:index], fields.shape[index], fields.shape[index + 1 :]
    if callable(axis_map):
        mapped = axis_map(fields.reshape(-1, n, prod(after)))
        mapped = mapped.astype(np.float32) if fields.dtype == np.float32 else mapped
    elif after and np.iscomplexobj(fields) and not np.iscomplexobj(axis_map):
        parts = np.ascontiguousarray(fields).view(fields.real.dtype)
        mapped = np.matmul(axis_map, parts.reshape(-1, n, 2 * prod(after)))
        mapped = mapped.view(np.result_type(mapped, np.complex64))
    elif after:
        mapped = np.matmul(axis_map, fields.reshape(-1, n, prod(after)))
    else:  # a few planes at a time, each product stays in cache
        lines = next((c for c in accumulate(before[::-1], mul) if c >= _FEW_LINES), prod(before))
        mapped = np.matmul(fields.reshape(-1, lines, n), axis_map.T.copy())
    return mapped.reshape(*before, -1 if callable(axis_map) else len(axis_map), *after)


def as_matrix(axis_map: AxisMap, size: int) -> Array:
    """Of a map from `size` values."""
    return np.ascontiguousarray(apply(axis_map, np.eye(size), 0))


def as_symmetric_matrix(axis_map: AxisMap, size: int) -> Array:
    """Of a map that is symmetric but for rounding."""
    matrix = as_matrix(axis_map, size)
    return (matrix + matrix.T) / 2


def as_map(function: LineFunction, size: int, longest: float = SHORT) -> Array | LineFunction:
    """Its matrix, if the axis is short."""
    return as_matrix(function, size) if size <= longest else function
