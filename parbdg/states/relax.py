"""Bringing a state to rest, also where it breaks a continuous symmetry.

Turning or moving it would cost nothing, but for a faint pinning by the grid: too flat a direction
for any solver. So the motion is held while the rest relaxes. Quasi-Newton steps in the angle or
the position, each carried out exactly, then bring the torque to zero.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from .._types import Array, Motion
from ..eigen.pair import PLUS
from ..physics.condensate import Condensate, State, evaluate
from ..physics.symmetries import broken_directions, carried, moves_the_plane
from ..preconditioners.operators import Operators
from .minimise import Iterate, Memory, Stall, minimise
from .newton import newton
from .soft_directions import may_have_vortices, soft_inverse

_SHAPED = 1e-3  # the residual at which it shows what symmetries a state breaks
_NEARLY_THERE = 1e-6  # the residual from which Newton's method stays with the same state
_MOST_MOVES = 40
_AT_THE_ENDS = 1e-4  # of the largest density along an axis
_FAINT = 1e-7  # a force
LONG_PATIENCE = 100  # steps, which cost about as much as finding the soft directions
_FIRST_MOVE, _LONGEST_MOVE = 0.02, 0.5  # relative to χ


@dataclass
class Course:
    """What a relaxation needs beside χ to go on in another job. Plain data."""

    is_shaped: bool = False
    stall: Stall = field(default_factory=Stall)
    moves: int = 0
    limit: float = _FIRST_MOVE  # of the next move
    last: list[list[float]] | None = None  # the last move, and the torque before it
    inverse: list[list[float]] | None = None  # of the curvature; None while that is not positive

    @classmethod
    def of(cls, plain: dict[str, Any] | None) -> "Course":
        return replace(cls(**plain), stall=Stall(**plain["stall"])) if plain else cls()


def relax(
    c: Condensate,
    chi: Array,
    motions: list[Motion],
    enough: float,
    torque: float,
    course: Course,
    patience: float = np.inf,
) -> Iterator[State]:
    """Yield the start and each iterate, up to the residual `enough` or else rounding.

    `motions` leave the energy as it is. Residuals leave out the force that pins them, and a force
    below `torque` is left alone. `course` is kept up to date. After `patience` steps near
    rest, it finds the soft directions of any vortices.
    """
    memory = None if c.energy.is_excited else Memory(c)

    def iterates(chi: Array, held: Array | None) -> Iterator[Iterate]:
        nonlocal patience
        if not memory:
            yield from newton(c, chi, held)
            return
        for step, point in enumerate(_descend(c, chi, held, memory, course.stall)):
            yield point
            patience -= bool(step and point.state.residual < _SHAPED)
            if patience <= 0 and step:
                _add_soft_directions(memory, point.state, motions)
                patience = LONG_PATIENCE

    motions = _within_sector(c, motions)
    if not (course.is_shaped and motions):
        free = _without_turns_of_a_crystal(c, motions, chi) if c.energy.is_excited else []
        for point in iterates(chi, _held(c, free, chi)):
            yield point.state
            if point.state.residual <= max(enough, _SHAPED if motions else 0):
                break
        if not motions:
            return
        chi, course.is_shaped, course.stall = point.state.chi, True, Stall()
    motions = _without_turns_of_a_crystal(c, motions, chi)
    while True:
        for point in iterates(chi, _held(c, motions, chi)):
            yield (state := point.state)
            # Once the force is known, the state must move before relaxing further is of use.
            if state.residual <= enough or point.force > max(torque, 10 * state.residual):
                break
        course.moves, course.stall = course.moves + 1, Stall()
        # The force joins the residual in the end, which is accepted up to 2.5 times `enough`.
        is_at_rest = point.force <= max(torque, 2 * state.residual, state.rounding)
        if is_at_rest or course.moves >= _MOST_MOVES:
            return
        chi = _moved(state, motions, course)


def held_motions(c: Condensate, motions: list[Motion], chi: Array) -> Array:
    """Collective. Orthonormal rows along which the motions change χ within its own space."""
    return _held(c, _without_turns_of_a_crystal(c, _within_sector(c, motions), chi), chi)


def _within_sector(c: Condensate, motions: list[Motion]) -> list[Motion]:
    motions = [m for m in motions if not (c.energy.is_convex or moves_the_plane(c.space, m))]
    return [m for m in motions if not any(c.space.parities[a] for a in m)]


def _descend(
    c: Condensate, chi: Array, held: Array | None, memory: Memory, stall: Stall
) -> Iterator[Iterate]:
    """More soft directions than its memory holds stall the minimiser, but not Newton's method."""
    for point in minimise(c, chi, held, memory, stall):
        yield point
    if 100 * point.state.rounding < point.state.residual < _NEARLY_THERE:
        yield from islice(newton(c, point.state.chi, held), 1, None)


def _add_soft_directions(memory: Memory, state: State, motions: list[Motion]) -> None:
    if may_have_vortices(state, state.space):
        free = held_motions(state.condensate, motions, state.chi)
        with Operators(state, 12).pair(state.space) as pair:
            soft = soft_inverse(state, state.space, pair, free)
        if soft:
            memory.add_to_preconditioner(partial(soft.add, PLUS))


def _without_turns_of_a_crystal(c: Condensate, motions: list[Motion], chi: Array) -> list[Motion]:
    """A gas that reaches the ends of a periodic axis cannot turn without tearing."""
    density, fills = np.sum(chi**2, axis=0), []
    for a, axis in enumerate(c.space.axes):
        profile = c.space.marginals(density, a) / axis.weight
        fills.append(axis.is_periodic and profile[0] > _AT_THE_ENDS * profile.max())
    return [m for m in motions if len(m) == 1 or not any(fills[a] for a in m)]


def _held(c: Condensate, motions: list[Motion], chi: Array) -> Array:
    if not motions:
        return np.empty((0, chi.size))
    return broken_directions(c, motions, chi * c.norm_factors(chi))[0]


def _moved(state: State, motions: list[Motion], course: Course) -> Array:
    """χ after a step of BFGS on the amounts of the motions."""
    c = state.condensate
    held, shifts = broken_directions(c, motions, state.chi)
    along, frame = c.group.sum_each(held @ evaluate(c, state.chi)[1].ravel(), shifts @ held.T)
    torque = frame @ along
    if course.last:
        move, before = np.array(course.last)
        _learn(course, move, torque - before, is_faint=bool(np.linalg.norm(along) < _FAINT))
    move = -(course.inverse @ torque if course.inverse else np.linalg.pinv(frame.T) @ along)
    move = move @ frame @ np.linalg.pinv(frame)  # without the motions that change nothing
    length = float(np.linalg.norm(move @ frame))
    if not course.inverse or length > course.limit:
        move, length = move * course.limit / length, course.limit
    course.last = [move.tolist(), torque.tolist()]
    course.limit = min(max(2.5 * length, _FIRST_MOVE), _LONGEST_MOVE)
    return carried(c, motions, move, state.chi)


def _learn(course: Course, move: Array, change: Array, is_faint: bool) -> None:
    """A faint pinning may as well hold the state on a crest, if that is nearer."""
    curvature, identity = move @ change, np.eye(len(move))
    if not curvature or (curvature < 0 and not is_faint):
        course.inverse = None
        return
    inverse = course.inverse or identity * curvature / (change @ change)
    turn = identity - np.outer(move, change) / curvature
    course.inverse = (turn @ inverse @ turn.T + np.outer(move, move) / curvature).tolist()
