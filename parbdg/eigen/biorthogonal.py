"""Modified Gram-Schmidt bi-orthogonalisation by blocks, with one allreduce per block."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..parallel.group import Group
from . import tall

_LOSS = 1e-3  # a row that shrinks by more than this has lost digits, and goes through again
_NOTHING_LEFT = 1e-12


class Block(NamedTuple):
    """Bi-orthogonal rows: weight_i ⟨f_i, g_k⟩ = δ_ik."""

    f: Array
    g: Array
    weight: Array | float


def biorthogonalise(group: Group, w: Array, z: Array, blocks: Sequence[Block]) -> None:
    """In place, make the rows w orthogonal to each block's g, and z to each block's f.

    A row that lay wholly within the blocks becomes zero.
    """
    blocks = [block for block in blocks if len(block.f)]
    if not blocks:
        return
    before = _squared_norms(w, z)
    _sweep(group, w, z, blocks)
    before, after = group.sum_each(before, _squared_norms(w, z))
    if np.any(after < _LOSS**2 * before):
        _sweep(group, w, z, blocks)
        vanished = group.sum(_squared_norms(w, z)) < _NOTHING_LEFT**2 * before
        w[vanished[: len(w)]] = 0
        z[vanished[len(w) :]] = 0


def _sweep(group: Group, w: Array, z: Array, blocks: Sequence[Block]) -> None:
    meter = group.meter
    for f, g, weight in blocks:
        along_f, along_g = group.sum_each(tall.gram(meter, w, g), tall.gram(meter, z, f))
        tall.subtract(meter, w, along_f * weight, f)
        tall.subtract(meter, z, along_g * weight, g)


def _squared_norms(w: Array, z: Array) -> Array:
    return np.concatenate([tall.dots(w, w), tall.dots(z, z)])
