"""The multiplier of any kernel Û(k), such that no gas feels its images along an open axis.

Samples of Û on the padded axis stand for U(x) repeated every 4L. That is exact if U has ended at
2L. If it reaches further, its values at the grid's offsets are found by quadrature over k.
"""

from collections.abc import Callable, Sequence
from heapq import heappop, heappush
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...case.interactions import Kernel
from ...spaces.axes import Axis
from ...spaces.blocks import Block
from ...spaces.maps import apply

_ENDED = 1e-11  # of its peak: a U that stays below this has no images
_GAUSS = np.polynomial.legendre.leggauss(16)
_PHASE = 20.0  # by which exp(ikx) may turn within a panel of that rule
_ACCURACY = 1e-11  # of a panel, relative to ∫ |Û| dk
_MOST_SPLITS = {1: 2000, 2: 100, 3: 12}  # of panels per axis, by the number of axes that have them
_LINES = {1: 1, 2: 96, 3: 24}  # per direction, on which Û is probed; by dimension
_CHUNK = 128  # nodes per axis at which Û is held at once

Lines = Callable[[Array], Array]  # wave numbers on an axis → Û on some lines along it, (lines, k)


class _Rule(NamedTuple):
    """Where Û is taken along one axis. With no weights, those are its waves themselves."""

    k: Array
    weights: Array | None = None
    is_even: bool = False  # each node stands for -k too
    error: float = 0.0


def multiplier(kernel: Kernel, axes: Sequence[Axis], block: Block, tilted: Sequence[int]) -> Array:
    """On a `block` of the padded axes' waves. Û is even in each axis that is not `tilted`."""
    rules = _rules(kernel, axes, tilted)
    signs = (1, -1) if len(rules) < len(axes) else (1,)  # the Nyquist term stands for both
    total = np.zeros([part.stop - part.start for part in block])
    for sign in signs:
        on_axes = [
            rules.get(a) or _Rule(_waves(axis, sign)[part])
            for a, (axis, part) in enumerate(zip(axes, block))
        ]
        total += _summed(kernel, axes, block, on_axes, []) / len(signs)
    return total


def quadrature_error(kernel: Kernel, axes: Sequence[Axis], tilted: Sequence[int]) -> float:
    """Roughly, and relative to U. It is more than rounding only if the panels ran out."""
    return max((rule.error for rule in _rules(kernel, axes, tilted).values()), default=0.0)


def _rules(kernel: Kernel, axes: Sequence[Axis], tilted: Sequence[int]) -> dict[int, _Rule]:
    """Of the axes that take quadrature."""
    with_ends = [a for a, axis in enumerate(axes) if not (axis.is_periodic or axis.is_uniform)]
    lines = {a: _lines(kernel, axes, a) for a in with_ends}
    far = [a for a in lines if _reaches_far(lines[a], axes[a])]
    return {a: _quadrature(lines[a], axes[a], a not in tilted, len(far)) for a in far}


def _waves(axis: Axis, sign: int) -> Array:
    k = axis.padded.signed_k.copy()
    if axis.has_mirror:
        k[len(k) // 2] = (axis.q or 0) + sign * axis.k_max
    return k


def _summed(
    kernel: Kernel, axes: Sequence[Axis], block: Block, rules: list[_Rule], fixed: list[Array]
) -> Array:
    """Û at the `fixed` wave numbers of the first axes, and as multipliers on the others."""
    if (a := len(fixed)) == len(axes):
        return kernel(*np.ix_(*fixed))
    k, weights, is_even, _ = rules[a]
    if weights is None:
        return _summed(kernel, axes, block, rules, [*fixed, k])
    total = np.zeros(1)
    for part in np.array_split(np.arange(len(k)), ceil(len(k) / _CHUNK)):
        matrix = sum(axes[a].multipliers_of(s * k[part], block[a]) for s in (1, -1)[: 1 + is_even])
        values = _summed(kernel, axes, block, rules, [*fixed, k[part]])
        total = total + apply(matrix * weights[part], values, a)
    return total


def _lines(kernel: Kernel, axes: Sequence[Axis], a: int) -> Lines:
    """Lines along axis a: through k = 0, and beside it in a few directions."""
    others = [(b, axis) for b, axis in enumerate(axes) if b != a]
    shares = np.linspace(0, 0.9, _LINES[len(axes)]) ** 2
    directions = np.array([[1, 0, 0.8], [0, 1, -0.6]] if len(others) == 2 else [[1.0]])
    across = {}
    for (b, axis), slopes in zip(others, directions):
        k = np.outer(slopes, shares).reshape(-1, 1) * axis.k_max * (not axis.is_uniform)
        if axis.is_periodic:  # it has only its own waves
            step = np.pi / axis.half_width
            k = np.rint(k / step) * step + (axis.q or 0)
        across[b] = k
    return lambda k: np.nan_to_num(kernel(*(across.get(b, k[None]) for b in range(len(axes)))))


def _reaches_far(lines: Lines, axis: Axis) -> bool:
    """Whether U has not ended at 2L, once it is smoothed over a few hundredths of that."""
    count = 8 << (max(axis.points, 64) - 1).bit_length()  # of points on a ring of 16L
    shares = np.fft.fftfreq(count, 0.5)
    k = shares * np.pi * count / (16 * axis.half_width)
    sizes = np.abs(np.fft.ifft(lines(k) * np.exp(-36 * shares**2)))
    return bool(sizes[:, count // 8 : -count // 8].max() > _ENDED * sizes.max())


def _quadrature(lines: Lines, axis: Axis, is_even: bool, dimension: int) -> _Rule:
    """Gauss's rule on panels. The worst is halved, until all resolve Û(k) exp(ikx) up to 2L."""
    offsets = np.linspace(0, 2 * axis.half_width, 4)

    def nodes(low: float, high: float) -> tuple[Array, Array]:
        return low + (_GAUSS[0] + 1) * (high - low) / 2, _GAUSS[1] * (high - low) / 2

    def integrals(low: float, high: float) -> Array:
        k, weights = nodes(low, high)
        return np.asarray(lines(k) * weights @ np.exp(1j * np.outer(k, offsets)))

    def add(low: float, high: float) -> None:
        middle = (low + high) / 2
        error: Array = integrals(low, middle) + integrals(middle, high) - integrals(low, high)
        heappush(panels, (-float(np.abs(error).max()), low, high))

    count = ceil(axis.k_max * offsets[-1] / _PHASE)
    edges = np.arange(0 if is_even else -count, count + 1) * axis.k_max / count
    k, weights = np.hstack([nodes(*ends) for ends in pairwise(edges)])
    size = (np.abs(lines(k)) @ weights).max()
    panels: list[tuple[float, float, float]] = []
    for ends in pairwise(edges):
        add(*ends)
    for _ in range(_MOST_SPLITS[dimension] * (2 - is_even)):
        if -panels[0][0] <= _ACCURACY * size:
            break
        _, low, high = heappop(panels)
        add(low, (low + high) / 2)
        add((low + high) / 2, high)
    k, weights = np.hstack([nodes(low, high) for _, low, high in panels])
    # A peak at k = 0 alone fills too little of the other axes to matter.
    left = [-error for error, low, high in panels if low * high > 0 or dimension == 1]
    return _Rule(k, weights, is_even, max(left, default=0.0) / (size or 1))
