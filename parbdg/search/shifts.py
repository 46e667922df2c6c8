"""How far a sector's ω would move on another grid, from its modes' residuals there and no solve.

Around the state on that grid, a mode's Rayleigh quotient gives the first order, and preconditioned
steps give the second. A stable mode makes that quotient least, so each can take its steps alone.
"""

import numpy as np

from .._types import Array
from ..eigen import tall
from ..eigen.eigenpairs import Modes
from ..eigen.pair import MINUS, PLUS, Pair
from ..physics.condensate import State

_MOST_IMPROVEMENTS = 12
# A mode takes another step while the last has gained this share of a rise, or times a fall.
_OF_A_RISE, _OF_A_FALL, _ROUNDING = 0.1, 4, 1e-13


def stretch_between(state: State, other: State) -> Array | float:
    """Collective. The factor, as a flat row, that an interpolated g needs around `other`."""
    return other.stretch_from(state.space.resample(state.chi, other.space))


def mode_shifts(pair: Pair, modes: Modes) -> Array:
    """An upper estimate of each ω's change, from `modes` carried to the grid of the `pair`.

    As a rule, one step does. For a soft mode, it nearly cancels the rise of the Rayleigh quotient.
    """
    vectors, omega = np.array([modes.f, modes.g]), modes.omega
    for rows in vectors:
        pair.project(rows)
    images = np.array([pair.apply(side, vectors[side]) for side in (PLUS, MINUS)])
    bounds, unclear = np.empty(len(omega)), np.arange(len(omega))
    for _ in range(_MOST_IMPROVEMENTS):
        before = _quotients(pair, vectors, images)
        _improve(pair, before, vectors, images)
        after = _quotients(pair, vectors, images)
        shift, gain = after - omega[unclear], np.abs(before - after)
        # One step gains between a half and all of what many would.
        bounds[unclear] = np.maximum(np.abs(shift), np.abs(shift - gain))
        goes_on = gain > np.maximum(_OF_A_RISE * shift, -_OF_A_FALL * shift)
        goes_on &= gain > _ROUNDING * omega[unclear]
        if not goes_on.any():
            break
        unclear, vectors, images = unclear[goes_on], vectors[:, goes_on], images[:, goes_on]
    return bounds


def _quotients(pair: Pair, vectors: Array, images: Array) -> Array:
    """ω by Rayleigh's quotient, with the sign of ω²."""
    *energies, norm = pair.group.sum([*map(tall.dots, vectors, images), tall.dots(*vectors)])
    square = np.prod(energies, axis=0)
    return np.asarray(np.sign(square) * np.sqrt(np.abs(square)) / norm)


def _improve(pair: Pair, omega: Array, vectors: Array, images: Array) -> None:
    """One step of steepest descent, in place, on rows (2, count, local size) of f and g."""
    residuals = images - np.abs(omega)[:, None] * vectors[::-1]
    pair.project_residuals(list(residuals))
    steps = np.empty_like(vectors)
    pair.correct(np.abs(omega), list(residuals), list(steps))
    for side, step in enumerate(steps):
        pair.project(step)
        image = pair.apply_roughly(side, step)  # a step is small, and its error smaller still
        slope, curvature = pair.group.sum(
            [tall.dots(step, residuals[side]), tall.dots(step, image)]
        )
        length = (slope / (np.abs(curvature) + 1e-300))[:, None]
        vectors[side] -= length * step
        images[side] -= length * image
