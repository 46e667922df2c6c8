"""Translations and rotations of fields: angular momentum, and the modes of broken symmetries."""

import numpy as np

from .._types import Array, Motion
from ..spaces.space import Space
from .condensate import State

_UNBROKEN = 0.02  # the grid alone makes a round state change by less than this per radian


def moved(space: Space, motion: Motion, fields: Array) -> tuple[Space, Array]:
    """∂_a, or x_a ∂_b - x_b ∂_a, applied to fields; and the sector in which the result lies."""
    target = _flipped(space, motion)
    if len(motion) == 1:
        return target, space.derivative(motion[0], fields)
    (a, b), x = motion, space.coordinates
    turned: Array = x[a] * space.derivative(b, fields) - x[b] * space.derivative(a, fields)
    return target, turned * target.free


def broken_directions(space: Space, motions: list[Motion], chi: Array) -> tuple[Array, Array]:
    """Orthonormal rows that span the ways in which the motions change χ; and each one's change."""
    shifts = np.array([moved(space, motion, chi)[1].ravel() for motion in motions])
    gram = space.group.sum(shifts @ shifts.T)
    values, vectors = space.group.agreed(lambda: np.linalg.eigh(gram))
    length = [space.axes[motion[0]].half_width if len(motion) == 1 else 1 for motion in motions]
    broken = values > (_UNBROKEN / max(length)) ** 2
    return (vectors[:, broken] / np.sqrt(values[broken])).T @ shifts, shifts


def free_directions(state: State, motions: list[Motion], space: Space) -> Array:
    """Orthonormal rows that span the changes of the state, within a sector, that cost nothing."""
    motions = [m for m in motions if _flipped(state.space, m).parities == space.parities]
    if not motions or state.condensate.energy.is_convex:
        return np.empty((0, state.chi.size))
    return broken_directions(state.space, motions, state.chi)[0]


def symmetry_modes(state: State, motions: list[Motion], space: Space, f: Array) -> list[int]:
    """Which modes f of a sector merely move the state."""
    if not len(f) or not len(directions := free_directions(state, motions, space)):
        return []
    overlaps, norms = space.group.sum_each(directions @ f.T, (f * f).sum(axis=1))
    return np.flatnonzero((overlaps**2).sum(axis=0) > 0.995 * norms).tolist()


def _flipped(space: Space, motion: Motion) -> Space:
    return space.with_parities(
        tuple(-p if a in motion else p for a, p in enumerate(space.parities))
    )
