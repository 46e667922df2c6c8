"""The wave vectors of the sum over a long system's modes, with their weights."""

from collections.abc import Sequence
from itertools import product
from math import prod

import numpy as np

from ..._types import Array
from ...spaces.axes import Axis

WaveVector = tuple[float | None, ...]  # None on an axis without Bloch waves


def wave_vectors(
    axes: Sequence[Axis], lengths: Sequence[float], q_max: float, order: int
) -> list[tuple[WaveVector, float]]:
    """Weights give atoms per cell, and per length of a uniform axis. q stands for -q too, and for
    its images in the state's mirrors.

    axes: of the state.
    lengths: of the whole system, per axis; 0 where it is no more than the box.
    q_max: along a uniform axis, no mode lies beyond it.
    order: of the quadrature along endless axes.
    """
    long = [a for a, length in enumerate(lengths) if length]
    endless = [a for a in long if np.isinf(lengths[a])]
    edges = {a: q_max if axes[a].is_uniform else np.pi / (2 * axes[a].half_width) for a in long}
    rules = [_ring(axes[a], lengths[a], edges[a]) for a in long if a not in endless]
    cells = prod(2 * axes[a].half_width * edges[a] / np.pi for a in endless)
    steps = order * (3 if any(axes[a].is_uniform for a in endless) else 2)
    found: dict[WaveVector, float] = {}
    for shares, weight in _pyramids(len(endless), steps, order):
        for rings, signs in product(product(*rules), product((1, -1), repeat=len(endless))):
            q: Array = np.zeros(len(axes))
            q[endless] = np.multiply(shares, signs) * [edges[a] for a in endless]
            q[[a for a in long if a not in endless]] = [k for k, _ in rings]
            q = np.where([axis.parity and axis.is_periodic for axis in axes], np.abs(q), q)
            is_even = np.array([bool(axis.parity) for axis in axes])
            q = q if next(iter(q[~is_even & (q != 0)]), 1) > 0 else np.where(is_even, q, -q)
            if np.linalg.norm(q[[axis.is_uniform for axis in axes]]) <= q_max:
                key = tuple(float(f"{k + 0:.12g}") if a in long else None for a, k in enumerate(q))
                share = cells * weight * prod(w for _, w in rings) / 2 ** len(endless)
                found[key] = found.get(key, 0.0) + share
    return list(found.items())


def _ring(axis: Axis, length: float, edge: float) -> list[tuple[float, float]]:
    cells = length / (2 * axis.half_width)
    count = 2 * int(edge * length / (2 * np.pi)) + 1 if axis.is_uniform else round(cells)
    return [(2 * np.pi * (n - (count - 1) // 2) / length, 1 / cells) for n in range(count)]


def _pyramids(d: int, steps: int, across: int) -> list[tuple[Array, float]]:
    """A rule for the unit cube. Each pyramid has its apex at q = 0, so that its own measure takes
    out the phonons' singularity."""
    if not d:
        return [(np.empty(0), 1.0)]
    radial, sideways = (np.polynomial.legendre.leggauss(n) for n in (steps, across))
    rules = [list(zip((nodes + 1) / 2, weights / 2)) for nodes, weights in (radial, sideways)]
    return [
        (t * np.insert([s for s, _ in others], a, 1), w * t ** (d - 1) * prod(w for _, w in others))
        for a in range(d)
        for (t, w), *others in product(rules[0], *[rules[1]] * (d - 1))
    ]
