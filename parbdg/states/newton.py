"""Converging a state that is a saddle, by Newton's method along a bent valley.

The places of vortices and solitons are soft directions, and a straight step that moves them by
more than a core's size climbs the valley's wall. So each step is limited, and then followed by a
way back down. That takes only a few Krylov steps, which reach the stiff directions alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numpy as np

from .._types import Array
from ..eigen.linear import solve_indefinite
from ..eigen.pair import PLUS
from ..physics.condensate import Condensate, State
from ..preconditioners.operators import Operators
from .minimise import Iterate, iterate_at

MOST_STEPS, _HALVINGS = 60, 5
_PATIENCE = 10  # steps, which must gain a tenth
_FIRST_RADIUS, LONGEST_STEP = 0.1, 0.3  # relative to χ
FULL_SOLVE, _STIFF_ONLY = 400, 10  # Krylov steps

P = TypeVar("P", bound="Point")


class Point(Protocol):
    """Values of the unknowns, with the equations linearised about them. All is collective."""

    @property
    def state(self) -> State: ...

    @property
    def error(self) -> float:
        """The size of what the equations leave."""

    def step(self, reduction: float, steps: int) -> Array:
        """Newton's, solved until its residual has fallen by `reduction`, or for so many `steps`."""

    def length(self, step: Array) -> float: ...

    def moved(self: P, step: Array) -> P: ...


def newton(c: Condensate, chi: Array, held: Array | None = None) -> Iterator[Iterate]:
    """Yield the start and each iterate, until the residual is rounding or no step lowers it.

    The state does not move along the orthonormal rows `held`.
    """
    return (point.iterate for point in along_the_valley(_Field(iterate_at(c, chi, held), held)))


def along_the_valley(point: P, enough: float = 0.0) -> Iterator[P]:
    """The same for any equations, until their error is `enough`."""
    yield point
    if point.error > max(1e-3, enough):
        point = _to_valley_floor(point, enough)
        yield point
    errors, radius = [np.inf] * _PATIENCE, _FIRST_RADIUS
    for _ in range(MOST_STEPS):
        start, error, rounding = point, point.error, point.state.rounding
        errors.append(error)
        if error <= max(enough, rounding) or error > 0.9 * errors[-1 - _PATIENCE]:
            break
        reduction = max(float(np.clip(error, 1e-5, 1e-2)), 0.3 * enough / error)
        step = start.step(reduction, FULL_SOLVE)
        length = start.length(step) + 1e-300
        for _ in range(_HALVINGS):
            point = start.moved(step * min(1, radius / length))
            if point.error > max(error / 2, 100 * rounding, enough):
                point = _to_valley_floor(point, enough)
            if point.error < 0.999 * error:
                break
            if error < 100 * rounding:
                return
            radius = min(radius, length) / 2
        else:
            return
        radius = min(1.5 * radius, LONGEST_STEP)
        yield point


def _to_valley_floor(point: P, enough: float) -> P:
    for _ in range(8):
        step, before = point.step(0.05, _STIFF_ONLY), point.error
        lower = point.moved(step * min(1, LONGEST_STEP / (point.length(step) + 1e-300)))
        if lower.error < before:
            point = lower
        if not enough < lower.error <= 0.8 * before:
            break
    return point


@dataclass(frozen=True)
class _Field:
    """The state alone is unknown, so the equations are symmetric, and MINRES solves them."""

    iterate: Iterate
    held: Array | None

    @property
    def state(self) -> State:
        return self.iterate.state

    @property
    def error(self) -> float:
        return self.state.residual

    def step(self, reduction: float, steps: int) -> Array:
        gradient = self.iterate.gradient
        with Operators(self.state, 8).pair(self.state.space) as pair:
            if self.held is not None:
                pair = replace(pair, nullspace=np.vstack([pair.nullspace, self.held]))
            step = solve_indefinite(pair, PLUS, -gradient.reshape(1, -1), reduction, steps)
        return step.reshape(gradient.shape)

    def length(self, step: Array) -> float:
        return self.state.condensate.relative_norm(step)

    def moved(self, step: Array) -> "_Field":
        c = self.state.condensate
        return _Field(iterate_at(c, self.state.chi + step, self.held), self.held)
