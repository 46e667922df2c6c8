"""Translations and rotations of fields: angular momentum, and the modes of broken symmetries."""

from dataclasses import replace

import numpy as np

from .._types import Array
from ..spaces.space import Space
from .condensate import State

Motion = tuple[int, ...]  # (a,) moves along an axis, (a, b) turns in a plane


def moved(space: Space, motion: Motion, fields: Array) -> tuple[Space, Array]:
    """∂_a, or x_a ∂_b - x_b ∂_a, applied to fields; and the sector in which the result lies."""
    axes = (replace(x, parity=-x.parity) if a in motion else x for a, x in enumerate(space.axes))
    target = Space(space.layout, tuple(axes))
    if len(motion) == 1:
        return target, space.derivative(motion[0], fields)
    (a, b), x = motion, space.coordinates
    turned = x[a] * space.derivative(b, fields) - x[b] * space.derivative(a, fields)
    return target, turned * target.free


def symmetry_modes(state: State, motions: list[Motion], space: Space, f: Array) -> list[int]:
    """Which modes f of a sector merely move the ground state in a way that costs nothing."""
    c, shifts = state.condensate, []
    for motion in motions:
        flipped = tuple(-p if a in motion else p for a, p in enumerate(c.space.parities))
        if flipped == space.parities and len(f):
            shifts.append(moved(c.space, motion, state.chi)[1].ravel())
    if not shifts:
        return []
    basis = np.array(shifts)
    gram, overlaps, norms = c.group.sum_each(basis @ basis.T, basis @ f.T, (f * f).sum(axis=1))
    values, vectors = np.linalg.eigh(gram)
    broken = values > 1e-6 * np.array([(1 / x.half_width**2) for x in space.axes]).min()
    shares = ((vectors[:, broken].T @ overlaps) ** 2 / values[broken, None]).sum(axis=0) / norms
    return np.flatnonzero(shares > 0.995).tolist()
