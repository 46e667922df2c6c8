"""Bringing a state to rest, also where it breaks a continuous symmetry.

Turning or moving it would cost nothing, but for a faint pinning by the grid: too flat a direction
for any solver. So the motion is held while the rest relaxes. Quasi-Newton steps in the angle or
the position, each carried out exactly, then bring the torque to zero.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._types import Array, Motion
from ..physics.condensate import Condensate, State, evaluate
from ..physics.symmetries import broken_directions, carried
from .minimise import Memory, Point, minimise
from .newton import newton

_SHAPED = 1e-3  # the residual at which it shows what symmetries a state breaks
_NEARLY_THERE = 1e-6  # the residual from which Newton's method stays with the same state
_MOST_MOVES = 40
_FAINT = 1e-7  # a force
_FIRST_MOVE, _LONGEST_MOVE = 0.02, 0.5  # relative to χ


def relax(
    c: Condensate, chi: Array, motions: list[Motion], enough: float, torque: float
) -> Iterator[State]:
    """Yield the start and each iterate, up to the residual `enough` or else rounding.

    `motions` leave the energy as it is. A pinning force below `torque` is left alone. The last
    state's residual includes that force, unless `torque` is infinite.
    """
    solver = newton if c.energy.is_excited else partial(_descend, memory=Memory(c))
    motions = [
        m for m in motions if not (c.energy.is_convex or any(c.space.parities[a] for a in m))
    ]
    for point in solver(c, chi, _held(c, motions, chi) if c.energy.is_excited else None):
        yield point.state
        if point.state.residual <= max(enough, _SHAPED if motions else 0):
            break
    if not motions:
        return
    slide, chi = _Slide(c, motions), point.state.chi
    for _ in range(_MOST_MOVES):
        for point in solver(c, chi, _held(c, motions, chi)):
            yield point.state
            # Once the force is known, the state must move before relaxing further is of use.
            if point.state.residual <= enough or point.force > max(
                torque, 10 * point.state.residual
            ):
                break
        if point.force <= max(torque, 3 * point.state.residual, point.state.rounding):
            break
        chi = slide.moved(point.state)
    if torque < np.inf:
        yield evaluate(c, point.state.chi)[0]


def _descend(c: Condensate, chi: Array, held: Array | None, memory: Memory) -> Iterator[Point]:
    """More soft directions than its memory holds stall the minimiser, but not Newton's method."""
    for point in minimise(c, chi, held, memory):
        yield point
    if 100 * point.state.rounding < point.state.residual < _NEARLY_THERE:
        yield from newton(c, point.state.chi, held)


def _held(c: Condensate, motions: list[Motion], chi: Array) -> Array:
    if not motions:
        return np.empty((0, chi.size))
    return broken_directions(c, motions, chi * c.norm_factors(chi))[0]


class _Slide:
    """BFGS on the amounts of the motions."""

    def __init__(self, c: Condensate, motions: list[Motion]) -> None:
        self._c, self._motions, self._limit = c, motions, _FIRST_MOVE
        self._inverse: Array | None = None  # of the curvature; None while that is not positive
        self._last: tuple[Array, Array] | None = None  # the move, and the torque before it

    def moved(self, state: State) -> Array:
        c = self._c
        held, shifts = broken_directions(c, self._motions, state.chi)
        along, frame = c.group.sum_each(held @ evaluate(c, state.chi)[1].ravel(), shifts @ held.T)
        torque = frame @ along
        if self._last:
            self._update(
                self._last[0], torque - self._last[1], bool(np.linalg.norm(along) < _FAINT)
            )
        move = (
            -np.linalg.pinv(frame.T) @ along if self._inverse is None else -self._inverse @ torque
        )
        move = move @ frame @ np.linalg.pinv(frame)  # without the motions that change nothing
        length = float(np.linalg.norm(move @ frame))
        if self._inverse is None or length > self._limit:
            move, length = move * self._limit / length, self._limit
        self._last, self._limit = (move, torque), min(max(2.5 * length, _FIRST_MOVE), _LONGEST_MOVE)
        return carried(c, self._motions, move, state.chi)

    def _update(self, move: Array, change: Array, is_faint: bool) -> None:
        """A faint pinning may as well hold the state on a crest, if that is nearer."""
        curvature = move @ change
        if not curvature or (curvature < 0 and not is_faint):
            self._inverse = None
            return
        if self._inverse is None:
            self._inverse = np.eye(len(move)) * curvature / (change @ change)
        turn = np.eye(len(move)) - np.outer(move, change) / curvature
        self._inverse = turn @ self._inverse @ turn.T + np.outer(move, move) / curvature
