"""One model on one grid, from the first guess to a solution that can be written."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..eigen.pair import NotPositive
from ..parallel.failure import together
from ..physics.complex_fields import as_complex
from ..physics.condensate import State
from ..physics.excited import has_pattern
from ..physics.ground import downhill
from ..physics.observables import has_collapsed
from ..spaces.blocks import Field
from ..spaces.space import Space
from .context import Context
from .ground import Ground, begin, relax_levels
from .levels import LevelCopy, find_modes
from .modes import Trouble
from .saved import Candidate, Guesses, Saved
from .sectors import Sector
from .spectrum import Spectrum, conclude, labeller_for
from .stability import Stability, find_stability

_MOST_DESCENTS = 8
_SURVEY_TOLERANCE = 1e-4  # of the rough BOSP solve that tells SLEPc how many modes each sector has
_SADDLE = "a saddle, which was left"
_MISCOUNTED = (
    "no verdict on stability: the modes that were found do not account for all negative directions "
    "of the Hessian, as may happen right at a collision of two. Change a parameter slightly, or "
    "raise solver.max_iterations."
)


class Failure(NamedTuple):
    text: str = ""
    finer_grid_may_help: bool = False

    def __bool__(self) -> bool:
        return bool(self.text)


@dataclass(frozen=True)
class Solution:
    context: Context
    state: State
    candidates: tuple[Candidate, ...]
    failure: Failure = field(default_factory=Failure)
    spectrum: Spectrum = field(default_factory=lambda: Spectrum([], [], {}))
    sectors: list[Sector] = field(default_factory=list)
    phi_hat: Array | None = None  # on the last group
    copy: LevelCopy | None = None
    stability: Stability | None = None  # of an excited state

    @property
    def omega(self) -> Array:
        return np.array([mode.omega for mode in self.spectrum.modes])


def solve(context: Context, guesses: Guesses | None, resumed: Saved | None) -> Solution:
    """Collective over the team: the ground state, and then its modes.

    If the modes show that the state is a saddle, both are found again from beyond it.
    """
    solver, meter = context.solver, context.team.group.meter
    tolerance = solver.tolerance / 2 if solver.method == "bosp" else _SURVEY_TOLERANCE
    with meter.phase("ground_state"):
        if context.energy.imprint and guesses:
            guesses = _if_imprinted(context, guesses)
        ground = begin(context, guesses, resumed)
    while True:
        with meter.phase("ground_state"):
            ground, levels = relax_levels(context, ground, guesses)
            state = levels[-1].state
            if failure := _ground_failure(context, state, guesses):
                if guesses and context.energy.imprint and context.energy.imprint.is_given:
                    return solve(context, None, None)  # the earlier state was too far away
                return Solution(context, state, ground.candidates, failure)
        with meter.eigensolver():
            search, trouble, copy = find_modes(
                context, levels, ground.snapshot(context), tolerance, guesses, resumed
            )
        if trouble and context.energy.imprint and (trouble.saddle or trouble.is_miscounted):
            return Solution(context, state, ground.candidates, Failure(_MISCOUNTED, True))
        if not (trouble and trouble.saddle):
            break
        if failure := _saddle_failure(ground, state, trouble.saddle):
            return Solution(context, state, ground.candidates, failure)
        context.pacer.reporter.notice(
            f"the state at energy {state.energy:.10g} is a saddle; going downhill from it"
        )
        ground, guesses, resumed = _beyond_saddle(ground, state, trouble), None, None

    if solver.method == "slepc" and not trouble:
        from .slepc import solve_sectors_with_slepc

        with meter.eigensolver():
            failure = Failure(solve_sectors_with_slepc(search))
    with meter.phase("check"):
        labeller = labeller_for(context, levels)
        stability = (
            find_stability(search, labeller) if context.energy.imprint and not trouble else None
        )
        spectrum = conclude(search, labeller)
    solution = Solution(
        context,
        state,
        ground.candidates,
        failure,
        spectrum,
        search.sectors,
        search.phi_hat,
        copy,
        stability,
    )
    # On too coarse a grid, a state that should move freely has a mode that is not quite so.
    may_be_coarse = bool(context.motions) and not context.energy.is_convex and not trouble
    return replace(
        solution, failure=failure or Failure(_mode_failure(solution, trouble), may_be_coarse)
    )


def _beyond_saddle(ground: Ground, state: State, trouble: Trouble) -> Ground:
    """Step downhill, in a space without the mirrors that the step breaks."""
    assert trouble.saddle is not None
    even = state.space
    opened = even.with_parities(tuple(max(parity, 0) for parity in trouble.parities))
    direction = trouble.saddle.direction.reshape(state.chi.shape)
    direction = even.with_parities(trouble.parities).resample(direction, opened)
    chi = even.resample(state.chi, opened)
    trial = Field(opened, downhill(state.condensate, chi, trouble.saddle.side, direction))
    return Ground((*ground.candidates, (_SADDLE, state.energy)), ground.descents + 1, (), trial)


def _saddle_failure(ground: Ground, state: State, saddle: NotPositive) -> Failure:
    """Why a descent along a negative direction is of no use, if it is of none."""
    value = f"H{'₊₋'[saddle.side]} has the eigenvalue {saddle.value:.1e} or less"
    left = [energy for name, energy in ground.candidates if name == _SADDLE]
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


def _pattern(context: Context, space: Space, guesses: Guesses | None) -> Array | None:
    """The phases that an excited state must keep: the imprint's, or else the earlier state's."""
    imprint = context.energy.imprint
    if imprint and imprint.is_given:
        with together(context.team.comm):
            return imprint.factor(space.coordinates, 1)
    earlier = guesses and guesses.saved.state("state", context.team.comm, context.layout)
    return as_complex(earlier.on(space)) if earlier else None


def _if_imprinted(context: Context, guesses: Guesses) -> Guesses | None:
    earlier = guesses.saved.state("state", context.team.comm, context.layout)
    pattern = _pattern(context, earlier.space, guesses) if earlier else None
    is_kept = (
        earlier and pattern is not None and has_pattern(earlier.space, earlier.values, pattern)
    )
    return guesses if context.team.comm.bcast(is_kept) else None


def _ground_failure(context: Context, state: State, guesses: Guesses | None) -> Failure:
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
        pattern = _pattern(context, state.space, guesses)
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


def _mode_failure(solution: Solution, trouble: Trouble | None) -> str:
    solver, modes = solution.context.solver, solution.spectrum.modes
    reached = float(np.max([mode.residual for mode in modes], initial=0))
    if not trouble and len(modes) == solver.modes and reached <= solver.tolerance:
        return ""
    if reached <= solver.tolerance:
        problem = "it could not be shown that no mode is missing and that the state is stable"
    else:
        problem = f"the residual reached {reached:.1e}, not the tolerance {solver.tolerance:g}"
    if solver.tolerance < reached < 1000 * solution.state.rounding:
        return f"no convergence: {problem}. Rounding allows no better; raise solver.tolerance."
    if solver.method == "slepc" and not trouble:
        return f"no convergence: {problem}. Try another solver.slepc, or solver.method: bosp."
    return f"no convergence: {problem}. Raise solver.max_iterations or solver.tolerance."
