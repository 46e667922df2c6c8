"""Why a solve has no answer, in words that say what to change."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..eigen.pair import NotPositive
from ..observables.energies import has_collapsed
from ..parallel.failure import together
from ..physics.complex_fields import as_complex
from ..physics.condensate import State
from ..physics.excited import has_pattern
from ..planning.context import Context
from ..planning.saved import Guesses
from ..spaces.space import Space
from .ground import Ground
from .modes import Trouble
from .spectrum import Mode

_MOST_DESCENTS = 8
SADDLE = "a saddle, which was left"
MISCOUNTED = (
    "no verdict on stability: the modes that were found do not account for all negative directions "
    "of the Hessian, as may happen right at a collision of two. Change a parameter slightly, or "
    "raise solver.max_iterations."
)


class Failure(NamedTuple):
    text: str = ""
    finer_grid_may_help: bool = False

    def __bool__(self) -> bool:
        return bool(self.text)


def saddle_failure(ground: Ground, state: State, saddle: NotPositive) -> Failure:
    """Why a descent along a negative direction is of no use, if it is of none."""
    value = f"H{'₊₋'[saddle.side]} has the eigenvalue {saddle.value:.1e} or less"
    left = [energy for name, energy in ground.candidates if name == SADDLE]
    has_returned = any(abs(state.energy - each) <= 1e-12 * (1 + abs(each)) for each in left)
    if state.condensate.energy.is_convex:
        reason = f"{value}, although this gas is always stable"
    elif has_returned:
        reason = f"{value}, but a descent along it led back to the same energy"
    elif ground.descents == _MOST_DESCENTS:
        text = f"no stable ground state: after {_MOST_DESCENTS} descents, {value}."
        return Failure(f"{text} Try more grid.points.", True)
    else:
        return Failure()
    if -saddle.value < 100 * state.rounding:
        return Failure(f"rounding hides the lowest mode: {reason}. Raise solver.tolerance.")
    return Failure(f"the grid is too coarse: {reason}. Raise grid.points.", True)


def wanted_pattern(context: Context, space: Space, guesses: Guesses | None) -> Array | None:
    """The phases that an excited state must keep: the imprint's, or else the earlier state's."""
    imprint = context.energy.imprint
    if imprint and imprint.is_given:
        with together(context.team.comm):
            return imprint.factor(space.coordinates, 1)
    earlier = guesses and guesses.saved.state("state", context.team.comm, context.layout)
    return as_complex(earlier.on(space)) if earlier else None


def ground_failure(context: Context, state: State, guesses: Guesses | None) -> Failure:
    collapsed, residual = context.team.comm.bcast((has_collapsed(state), state.residual))
    if collapsed:
        return Failure(
            "collapse: attraction has pulled the state into a spike as narrow as the grid's cells, "
            "so there is no spectrum. Weaken the attraction; or, if the state is merely narrow, "
            "raise grid.points.",
            True,
        )
    has_converged = residual <= max(100 * state.rounding, context.solver.tolerance / 4)
    if context.energy.imprint:
        pattern = wanted_pattern(context, state.space, guesses)
        is_kept = pattern is None or has_pattern(state.space, state.chi, pattern)
        if not (has_converged and context.team.comm.bcast(is_kept)):
            what = (
                "lost the winding or the nodes"
                if has_converged
                else f"stopped at a residual of {residual:.1e}"
            )
            return Failure(
                f"no such stationary state was found: Newton's method {what}. Imprint a pattern "
                "that has the trap's symmetry, or sweep from parameters at which the state exists.",
                True,
            )
    if not has_converged:
        return Failure(f"the ground state did not converge: its residual stopped at {residual:.1e}")
    return Failure()


def mode_failure(context: Context, state: State, modes: list[Mode], trouble: Trouble | None) -> str:
    solver = context.solver
    reached = float(np.max([mode.residual for mode in modes], initial=0))
    if not trouble and len(modes) == solver.modes and reached <= solver.tolerance:
        return ""
    if reached <= solver.tolerance:
        problem = "it could not be shown that no mode is missing and that the state is stable"
    else:
        problem = f"the residual reached {reached:.1e}, not the tolerance {solver.tolerance:g}"
    if solver.tolerance < reached < 1000 * state.rounding:
        return f"no convergence: {problem}. Rounding allows no better; raise solver.tolerance."
    if solver.method == "slepc" and not trouble:
        return f"no convergence: {problem}. Try another solver.slepc, or solver.method: bosp."
    return f"no convergence: {problem}. Raise solver.max_iterations or solver.tolerance."
