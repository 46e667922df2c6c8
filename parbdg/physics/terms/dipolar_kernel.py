"""Û(k) = 3 (ê·k)²/k² - 1 on a grid, for any mix of open, periodic and frozen axes.

1/k² = ∫ exp(-s k²) ds makes it a sum of products of one-axis factors k^p exp(-s k²), p = 0, 1, 2.
Each kind of axis has its own version of those, and each rank builds only its block of the sum.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations_with_replacement

import numpy as np

from ..._types import Array
from ...spaces.blocks import Block
from ...spaces.space import Space

# The trapezoid rule in log s is good to 1e-13 at this step. The ends serve any k from 1e-5 to 1e3.
_STEP = 0.3
_S = np.exp(np.arange(-42, 51, _STEP))[:, None]
_EXPONENTS = tuple(_S.ravel().tolist())


def multiplier(space: Space, block: Block, tensor: Array, widths: Sequence[float]) -> Array:
    """Σ_ab T_ab (3 k_a k_b/k² - δ_ab), for a symmetric 3×3 `tensor`; êê for dipoles along ê.

    On a `block` of the padded axes' waves. `widths` are ℓ of the frozen axes.
    """
    factors = [axis.whole.gaussians(_EXPONENTS)[..., part] for axis, part in zip(space.axes, block)]
    factors += [_frozen(width) for width in widths]
    total = np.full([part.stop - part.start for part in block], -np.trace(tensor))
    for a, b in combinations_with_replacement(range(3), 2):
        if weight := 3 * (1 + (a != b)) * tensor[a, b]:
            first, *others = (factor[(c == a) + (c == b)] for c, factor in enumerate(factors))
            rest = reduce(lambda p, q: (p[:, :, None] * q[:, None]).reshape(len(p), -1), others)
            total += weight * _STEP * ((_S * first).T @ rest).reshape(total.shape)
    is_periodic = not widths and all(axis.is_periodic for axis in space.axes)
    if is_periodic and not any(part.start for part in block) and not any(a.q for a in space.axes):
        total[0, 0, 0] = 0
    return total


def _frozen(width: float) -> Array:
    """Averages over a Gaussian density's wave numbers."""
    even = 1 / np.sqrt(1 + 2 * _S / width**2)
    return np.array([even, 0 * even, even**3 / width**2])
