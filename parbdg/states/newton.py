"""Converging an excited state, which is a saddle, by Newton's method along a bent valley.

The places of vortices and solitons are soft directions, and a straight step that moves them by
more than a core's size climbs the valley's wall. So each step is limited, and then followed by a
way back down. That takes only a few steps of MINRES, which reach the stiff directions alone.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._types import Array
from ..eigen.linear import solve_indefinite
from ..eigen.pair import PLUS
from ..physics.condensate import Condensate
from ..preconditioners.operators import Operators
from .minimise import Iterate, iterate_at

_MOST_STEPS, _HALVINGS = 60, 5
_PATIENCE = 10  # steps, which must gain a tenth
_FIRST_RADIUS, _LONGEST_STEP = 0.1, 0.3  # relative to χ
_FULL_SOLVE, _STIFF_ONLY = 400, 10  # steps of MINRES


def newton(c: Condensate, chi: Array, held: Array | None = None) -> Iterator[Iterate]:
    """Yield the start and each iterate, until the residual is rounding or no step lowers it.

    The state does not move along the orthonormal rows `held`.
    """
    point, radius = iterate_at(c, chi, held), _FIRST_RADIUS
    yield point
    if point.state.residual > 1e-3:
        point = _to_valley_floor(point, held)
        yield point
    residuals = [np.inf] * _PATIENCE
    for _ in range(_MOST_STEPS):
        state = point.state
        residuals.append(state.residual)
        if state.residual <= state.rounding or state.residual > 0.9 * residuals[-1 - _PATIENCE]:
            break
        step = _step(point, held, float(np.clip(state.residual, 1e-5, 1e-2)), _FULL_SOLVE)
        length = c.relative_norm(step) + 1e-300
        for _ in range(_HALVINGS):
            point = iterate_at(c, state.chi + step * min(1, radius / length), held)
            if point.state.residual > max(state.residual / 2, 100 * state.rounding):
                point = _to_valley_floor(point, held)
            if point.state.residual < 0.999 * state.residual:
                break
            if state.residual < 100 * state.rounding:
                return
            radius = min(radius, length) / 2
        else:
            return
        radius = min(1.5 * radius, _LONGEST_STEP)
        yield point


def _to_valley_floor(point: Iterate, held: Array | None) -> Iterate:
    c = point.state.condensate
    for _ in range(8):
        step = _step(point, held, 0.05, _STIFF_ONLY)
        step *= min(1, _LONGEST_STEP / (c.relative_norm(step) + 1e-300))
        before, lower = point.state.residual, iterate_at(c, point.state.chi + step, held)
        if lower.state.residual < before:
            point = lower
        if lower.state.residual > 0.8 * before:
            break
    return point


def _step(point: Iterate, held: Array | None, reduction: float, steps: int) -> Array:
    with Operators(point.state, 8).pair(point.state.space) as pair:
        if held is not None:
            pair = replace(pair, nullspace=np.vstack([pair.nullspace, held]))
        step = solve_indefinite(pair, PLUS, -point.gradient.reshape(1, -1), reduction, steps)
    return step.reshape(point.gradient.shape)
