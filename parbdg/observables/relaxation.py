"""How a state gives way to a weak static force, and the error of the energy that it gains."""

from collections.abc import Generator

import numpy as np

from .._types import Array
from ..eigen import tall
from ..eigen.linear import solve_indefinite
from ..eigen.pair import Pair

_REDUCTION = 1e-7  # of the residual, in all
_PASSES = 60, 1000  # the most steps of a pass, and of one that follows where that has stalled
_STALLED = 0.7  # of the residual before a pass
_CONDITION = 1e4  # the relative error of a change, over its relative residual


def relax(
    pair: Pair, side: int, forces: Array, changes: Array, noise: float
) -> Generator[float, None, tuple[Array, Array]]:
    """Collective. Make ⟨y, Hy⟩ + 2⟨y, force⟩ stationary for each row y, off the pair's null space.

    `forces` and `changes` are (count, local size). The second holds guesses, and is improved in
    place; a force's part below `noise` is left alone. Yields the largest residual after each pass.
    Returns H on the changes, and the error of each stationary value, which is of second order.
    """

    def norms(rows: Array) -> Array:
        return np.sqrt(pair.group.sum(tall.dots(rows, rows)))

    def residuals() -> Array:
        rows = forces + images
        pair.project(rows)
        return rows

    pair.project(changes)
    images, sizes = np.zeros(changes.shape), norms(forces) + noise + 1e-300
    if (guessed := norms(changes) > 0).any():
        images[guessed] = pair.apply(side, changes[guessed])
    target, left = _REDUCTION * sizes + noise, norms(residuals())
    for steps in _PASSES:
        while len(active := np.flatnonzero(left > target)):
            reduction = 0.5 * (target[active] / left[active]).min()
            changes[active] -= solve_indefinite(pair, side, residuals()[active], reduction, steps)
            images[active] = pair.apply(side, changes[active])
            before, left = left, norms(residuals())
            if np.all(left[active] > _STALLED * before[active]):
                break
            yield float(left.max())
    return images, _CONDITION * left**2 / sizes * norms(changes)
