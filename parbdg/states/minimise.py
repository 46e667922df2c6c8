"""Going downhill along the constraints, by preconditioned L-BFGS at one product a step.

Vortices and peaks have a few very soft directions beside many stiff ones. The preconditioner
deals with the stiff, and the memory of past steps learns the soft.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..eigen.pair import PLUS
from ..physics.condensate import Condensate, State, evaluate
from ..preconditioners.preconditioner import Preconditioner

_MEMORY = 12  # steps
# Each vortex or peak adds soft directions, and a memory that holds them all saves many steps. It
# is that long only near one state, and within this many values.
_LONG_MEMORY, _MOST_VALUES = 32, 2**22
_MOST_STEPS = 5000
_PATIENCE = 150  # steps without progress; a separating mixture can stall for long
# Relative to χ. A longer step could leap the barrier that keeps a gas from collapsing.
_LONGEST_STEP, _LONGEST_IF_ATTRACTED = 0.3, 0.1
_FAR = 0.3  # relative to χ: a state this far away needs another preconditioner
_CALM = 1e-2  # a residual from which one preconditioner serves to the end


class Iterate(NamedTuple):
    """A state and its gradient; gradient and residual leave out any directions that are held."""

    state: State
    gradient: Array
    force: float = 0.0  # the size of the gradient along those directions


def iterate_at(c: Condensate, chi: Array, held: Array | None = None) -> Iterate:
    """`chi`, (C, *local_shape), need not be normalised. `held` are orthonormal rows."""
    state, gradient = evaluate(c, chi * c.norm_factors(chi))
    if held is None or not len(held):
        return Iterate(state, gradient)
    along = c.group.sum(held @ gradient.ravel())
    gradient = c.tangent(state.chi, gradient - (along @ held).reshape(chi.shape))
    state = replace(state, residual=c.relative_norm(gradient))
    return Iterate(state, gradient, float(np.linalg.norm(along)))


@dataclass
class Stall:
    """How long the minimiser has gone without progress. Plain data, so that it outlasts a job."""

    energy: float = np.inf  # of the best state
    residual: float = np.inf
    since: int = 0  # steps after that state
    steps: int = 0

    def note(self, state: State) -> None:
        is_lower = state.energy < self.energy - 1e-14 * abs(state.energy)
        if is_lower or state.residual < 0.9 * self.residual:
            self.energy, self.residual, self.since = state.energy, state.residual, 0

    def allows_step(self, state: State) -> bool:
        """Counts the step. The nearer to rounding, the likelier that a stall is its doing."""
        self.since, self.steps = self.since + 1, self.steps + 1
        patience = np.clip(2 * self.residual / state.rounding, 3, _PATIENCE)
        return bool(self.since <= patience and self.steps <= _MOST_STEPS)


def minimise(
    c: Condensate,
    chi: Array,
    held: Array | None = None,
    memory: "Memory | None" = None,
    stall: Stall | None = None,
) -> Iterator[Iterate]:
    """Yield the start and each iterate, until the residual is rounding or stops falling.

    `chi` is (C, *local_shape), and does not move along the orthonormal rows `held`.
    A `memory` carries what was learned near this state from one call to the next.
    """
    point, memory, stall = iterate_at(c, chi, held), memory or Memory(c), stall or Stall()
    memory.begin_anew()
    stall.note(point.state)
    yield point
    while (state := point.state).residual > state.rounding and stall.allows_step(state):
        memory.keep_up_with(state)
        direction = c.tangent(state.chi, _without(c, held, memory.direction(point.gradient)))
        if not (new := _line_search(point, direction, held)):
            if not memory.forget():
                return
            continue
        memory.remember(point, new)
        point = new
        stall.note(point.state)
        yield point


def _without(c: Condensate, rows: Array | None, field: Array) -> Array:
    if rows is not None and len(rows):
        field -= (c.group.sum(rows @ field.ravel()) @ rows).reshape(field.shape)
    return field


def _line_search(start: Iterate, direction: Array, held: Array | None) -> Iterate | None:
    """The first point at which the slope has eased, as a rule the full step; None if uphill.

    Near a minimum, energies differ by less than their rounding, so the slopes decide.
    """
    c, state = start.state.condensate, start.state
    slope = float(c.group.sum(np.vdot(start.gradient, direction)))
    if not slope < 0:
        return None
    length = c.relative_norm(direction)
    longest = (_LONGEST_IF_ATTRACTED if c.energy.attracts else _LONGEST_STEP) / length
    t, has_overshot = min(1.0, longest), False
    for _ in range(6):
        point = iterate_at(c, state.chi + t * direction, held)
        easing = 1 - float(c.group.sum(np.vdot(point.gradient, direction))) / slope
        rise = point.state.energy - state.energy
        if easing > 2 or (t * length > 1e-4 and rise > 1e-12 * abs(state.energy)):
            t, has_overshot = t / np.clip(easing, 2, 100), True
        elif easing < 0.1 and t < longest and not has_overshot:
            t = min(t / max(easing, 0.1), longest)
        else:
            break
    return point


def _is_near(state: State, old: State) -> bool:
    """Collective. Whether the preconditioner of `old` still serves."""
    return state.residual < 1e-3 or state.condensate.relative_norm(state.chi - old.chi) < _FAR


class Memory:
    """The last steps s and the changes y of the gradient, as an inverse of the Hessian.

    Each pair is scaled to |s| = 1, and single precision is enough. M is the preconditioner.
    """

    def __init__(self, c: Condensate) -> None:
        affordable = _MOST_VALUES // (c.energy.components * prod(c.space.shape))
        length = _MEMORY if c.energy.is_convex else int(np.clip(affordable, _MEMORY, _LONG_MEMORY))
        self._group, shape = c.group, (length, c.energy.components * prod(c.space.local_shape))
        self._s, self._y, self._m_y = (np.empty(shape, np.float32) for _ in range(3))
        self._s_y = np.zeros((length, length))
        self._order: list[int] = []  # of the rows, from the oldest
        self._scale = 1.0  # of M
        self._built_for: State | None = None
        self._plain: Callable[[Array, Array], None]  # M, less any addition
        self._addition: Callable[[Array, Array], None] | None = None
        self._m_gradient: Array | None = None  # at the current point

    def begin_anew(self) -> None:
        self._m_gradient = None

    def keep_up_with(self, state: State) -> None:
        """Build M anew while the state still changes much."""
        c, old = state.condensate, self._built_for
        if old is not None:
            has_calmed = old.residual > _CALM and state.residual < old.residual / 10
            if not has_calmed and _is_near(state, old):
                return
        # Far from rest, the sound waves would ask for such long steps that nothing else moved.
        lift = np.array([state.residual / _LONGEST_STEP if state.residual > _CALM else 0])
        inverse = Preconditioner(state, modes=12).on(c.space, PLUS)
        self._plain = lambda rows, out: inverse(rows, out, lift.repeat(len(rows)))
        self._keep_last(_MEMORY)
        self._built_for, self._addition = state, None
        self._m_gradient, rows = None, slice(len(self._order))
        self._precondition(self._y[rows], self._m_y[rows])

    def add_to_preconditioner(self, addition: Callable[[Array, Array], None]) -> None:
        """Until M is built anew. The steps so far are forgotten, as they suited the old one."""
        self._addition, self._m_gradient, self._order = addition, None, []

    def _precondition(self, rows: Array, out: Array) -> None:
        self._plain(rows, out)
        if self._addition:
            self._addition(rows, out)

    def _keep_last(self, count: int) -> None:
        if len(self._order) > count:
            kept, self._order = self._order[-count:], list(range(count))
            self._s[:count], self._y[:count] = self._s[kept], self._y[kept]
            self._s_y[:count, :count] = self._s_y[np.ix_(kept, kept)]

    def direction(self, gradient: Array) -> Array:
        """The quasi-Newton step, by the compact form of the two loops."""
        if self._m_gradient is None:
            self._m_gradient = self._preconditioned(gradient)
        step, order = self._m_gradient, self._order
        if not order:
            return -self._scale * step.reshape(gradient.shape).astype(float)
        s, y, m_y = (rows[: len(order)] for rows in (self._s, self._y, self._m_y))
        s_y, by_row = np.triu(self._s_y[np.ix_(order, order)]), np.argsort(order)
        a = np.linalg.solve(s_y, self._group.sum(s @ gradient.ravel().astype(np.float32))[order])
        step = np.float32(self._scale) * (step - a[by_row].astype(np.float32) @ m_y)
        b = np.linalg.solve(s_y.T, np.diag(s_y) * a - self._group.sum(y @ step)[order])
        step += b[by_row].astype(np.float32) @ s
        return -step.reshape(gradient.shape).astype(float)

    def remember(self, old: Iterate, new: Iterate) -> None:
        before, self._m_gradient = self._m_gradient, self._preconditioned(new.gradient)
        s, y = (new.state.chi - old.state.chi).ravel(), (new.gradient - old.gradient).ravel()
        m_y = self._m_gradient - before
        s_s, s_y, y_m_y = self._group.sum([s @ s, s @ y, y @ m_y])
        if s_y <= 0 or y_m_y <= 0:  # the energy is concave this way
            return
        row = self._order.pop(0) if len(self._order) == len(self._s) else len(self._order)
        self._order.append(row)
        for rows, values in ((self._s, s), (self._y, y), (self._m_y, m_y)):
            np.multiply(values, 1 / np.sqrt(s_s), out=rows[row])
        filled = slice(len(self._order))
        self._s_y[filled, row] = self._group.sum(self._s[filled] @ self._y[row])
        self._s_y[row, row], self._scale = s_y / s_s, s_y / y_m_y

    def forget(self) -> bool:
        """Says whether there was anything to forget."""
        had_steps, self._order = bool(self._order), []
        return had_steps

    def _preconditioned(self, gradient: Array) -> Array:
        out = np.empty((1, gradient.size), np.float32)
        self._precondition(gradient.reshape(1, -1), out)
        return out[0]
