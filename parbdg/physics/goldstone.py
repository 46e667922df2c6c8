"""Minimising a state that breaks a continuous symmetry.

Turning or moving it would cost nothing, but for a faint pinning by the grid: too flat a direction
for conjugate gradients. So the motion is held still while the rest relaxes, and quasi-Newton steps
in the angle or the position then bring the torque to zero.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from .._types import Array, Motion
from ..eigen import tall
from ..eigen.linear import solve_indefinite
from ..eigen.pair import MINUS, PLUS, Pair, turned
from ..spaces.space import Space
from .condensate import Condensate, State, evaluate
from .ground import minimise
from .symmetries import broken_directions, free_directions

_NEARLY_THERE = 1e-5
_MOVES, _STEPS_PER_MOVE = 80, 100
_LONGEST_MOVE = 0.03  # relative to χ
_NULL, _FAINT = 1e-7, 1e-6  # a free motion's residual, and its eigenvalue


def minimise_with_zero_modes(c: Condensate, chi: Array, motions: list[Motion]) -> Iterator[State]:
    """Like `minimise`, for potentials that `motions` leave unchanged."""
    motions = [motion for motion in motions if not any(c.space.parities[a] for a in motion)]
    for state in minimise(c, chi):
        yield state
        if motions and state.residual < _NEARLY_THERE:
            break
    chi, last = state.chi, None
    inverse_curvature = None
    for _ in range(_MOVES if motions else 0):
        held, generators = broken_directions(c, motions, chi)
        for state in islice(minimise(c, chi, held), _STEPS_PER_MOVE):
            yield state
        chi, gradient = state.chi, evaluate(c, state.chi)[1].ravel()
        along, torque = c.group.sum_each(held @ gradient, generators @ gradient)
        if (
            state.residual
            > 2 * np.linalg.norm(along) / np.sqrt(c.constraints.targets.min()) + 3 * state.rounding
        ):
            continue
        if np.linalg.norm(along) < state.rounding:
            return
        inverse_curvature = last and _update(inverse_curvature, last[0], torque - last[1])
        move = -(
            torque / np.linalg.norm(torque)
            if inverse_curvature is None
            else inverse_curvature @ torque
        )
        length = np.sqrt(c.group.sum(np.sum((move @ generators) ** 2)))
        if inverse_curvature is None or length > _LONGEST_MOVE:
            move *= _LONGEST_MOVE / length
        chi, last = chi + (move @ generators).reshape(chi.shape), (move, torque)


def _update(inverse: Array | None, move: Array, change: Array) -> Array | None:
    """BFGS; None while the energy is still concave along the motion."""
    if (curvature := move @ change) <= 0:
        return None
    if inverse is None:
        return np.eye(len(move)) * curvature / (change @ change)
    turn = np.eye(len(move)) - np.outer(move, change) / curvature
    return turn @ inverse @ turn.T + np.outer(move, move) / curvature


def pins(state: State, motions: list[Motion], space: Space, pair: Pair) -> Array:
    """Rows p, such that adding pᵀp to H₊ outweighs the grid's pinning.

    The grid may give a motion t a slightly negative energy, which is no instability. With
    p ∝ H₋⁻¹t, the partner of that mode, every other mode is orthogonal to p and stays as it is.
    """
    energy = state.condensate.energy
    # A real state that turns, or moves around a ring, is brought to its lowest place instead.
    free = [
        m for m in motions if energy.is_complex or (len(m) == 1 and not energy.is_periodic[m[0]])
    ]
    t = free_directions(state, free, space)
    if len(t) and energy.is_complex:
        t = _nearly_null(pair, t)
        pair = replace(pair, nullspace=np.vstack([pair.nullspace, turned(t)]))  # H₋ annuls Jt
    if not len(t):
        return t
    partners, image = solve_indefinite(pair, MINUS, t, 1e-6), pair.apply(PLUS, t)
    pinning, square, norm = pair.group.sum(
        [tall.dots(t, image), tall.dots(image, image), tall.dots(t, partners)]
    )
    cutoff = min(axis.k_max for axis in space.axes) ** 2 / 2
    strength = 3 * np.abs(pinning) + 30 * square / cutoff + 1e-9
    return partners * (np.sqrt(strength) / norm)[:, None]


def _nearly_null(pair: Pair, t: Array) -> Array:
    """The eigenvectors of H₊ near orthonormal rows t, if their eigenvalues are too small to tell.

    A motion that the grid pins more firmly is solved for like any other mode.
    """
    image = pair.apply(PLUS, t)
    rest = replace(pair, nullspace=np.vstack([pair.nullspace, t]))
    rest.project(image)
    if (error := np.sqrt(np.trace(pair.overlaps(image, image)))) > _NULL:
        t = t - solve_indefinite(rest, PLUS, image, max(_NULL / error / 2, 1e-8))
    small = pair.overlaps(t, pair.apply(PLUS, t))
    values, vectors = pair.group.agreed(lambda: np.linalg.eigh(small))
    return vectors[:, np.abs(values) < _FAINT].T @ t
