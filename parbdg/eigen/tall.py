"""Products of blocks of a few long rows. They are local: the caller sums over the ranks."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from threadpoolctl import threadpool_info

from .._types import Array
from ..parallel.meter import Meter

_SMALL_PRODUCT = 10**6  # up to this many multiplications, OpenBLAS does not repack its operands
_PANEL = 12  # rows taken at a time, to keep a wide Gram matrix below that


@cache
def _has_small_products() -> bool:
    """That path exists for AVX-512. Elsewhere, each panel would repack the other operand."""
    cores = {library.get("architecture") for library in threadpool_info()}
    return bool(cores & {"SkylakeX", "Cooperlake", "SapphireRapids"})


def _chunks(length: int, pairs: int) -> Iterator[slice]:
    """Columns that stay in cache, for a product of `pairs` multiplications per column."""
    step = min(16384, _SMALL_PRODUCT // max(pairs, 1) // 64 * 64)
    step = step if step >= 512 else 4096
    return (slice(start, start + step) for start in range(0, length, step))


def dots(a: Array, b: Array) -> Array:
    """⟨a_i, b_i⟩ for each row."""
    return np.matmul(a[:, None, :], b[:, :, None]).reshape(len(a))


def gram(meter: Meter, a: Array, b: Array) -> Array:
    """⟨a_i, b_k⟩ for all pairs of rows."""
    total = np.zeros((len(a), len(b)))
    if total.size:
        meter.counts["flops"] += 2 * a.size * len(b)
        with meter.activity("dense"):
            panel = _PANEL if len(a) > _PANEL and _has_small_products() else len(b)
            for part in _chunks(a.shape[1], len(a) * panel):
                for first in range(0, len(b), panel):
                    total[:, first : first + panel] += a[:, part] @ b[first : first + panel, part].T
    return total


def subtract(meter: Meter, rows: Array, coefficients: Array, basis: Array) -> None:
    """rows -= coefficients @ basis."""
    if coefficients.size:
        meter.counts["flops"] += 2 * rows.size * len(basis)
        with meter.activity("dense"):
            for part in _chunks(rows.shape[1], 1):
                rows[:, part] -= _product(coefficients, basis[:, part])


def scaled_difference(a: Array, factors: Array, b: Array, out: Array) -> None:
    """out_i = a_i - factor_i b_i."""
    for row, factor in enumerate(factors):
        for start in range(0, b.shape[1], 2**15):
            part = row, slice(start, start + 2**15)
            np.subtract(a[part], factor * b[part], out=out[part])


def recombine(meter: Meter, rows: Array, coefficients: Array) -> None:
    """Overwrite the first rows by coefficients @ rows, with no second copy of the block."""
    new, old = coefficients.shape
    meter.counts["flops"] += 2 * coefficients.size * rows.shape[1]
    with meter.activity("dense"):
        for part in _chunks(rows.shape[1], new * old):
            rows[:new, part] = _product(coefficients, rows[:old, part])


def advance(meter: Meter, rows: Array, coefficients: Array, old: int, moving: Array) -> None:
    """As `recombine`. After the new rows, keep what those numbered `moving` took from beyond the
    first `old` rows, which costs no further product."""
    new, total = coefficients.shape
    meter.counts["flops"] += 2 * coefficients.size * rows.shape[1]
    from_old, from_rest = coefficients[:, :old].copy(), coefficients[:, old:].copy()
    with meter.activity("dense"):
        for part in _chunks(rows.shape[1], max(from_old.size, from_rest.size)):
            step = _product(from_rest, rows[old:total, part])
            np.add(_product(from_old, rows[:old, part]), step, out=rows[:new, part])
            rows[new : new + len(moving), part] = step[moving]


def _product(coefficients: Array, rows: Array) -> Array:
    # NumPy's matmul has no quick path for an outer product.
    return coefficients * rows if len(rows) == 1 else coefficients @ rows
