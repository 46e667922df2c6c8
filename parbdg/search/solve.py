"""One model on one grid, from the first guess to a solution that can be written."""

from dataclasses import dataclass, field

import numpy as np

from .._types import Array
from ..physics.condensate import State
from ..physics.excited import has_pattern
from ..physics.ground import downhill
from ..planning.context import Context
from ..planning.saved import Candidate, Guesses, Saved
from ..spaces.blocks import Field
from .failures import (
    MISCOUNTED,
    SADDLE,
    Failure,
    ground_failure,
    mode_failure,
    saddle_failure,
    wanted_pattern,
)
from .ground import Ground, begin, relax_levels
from .levels import LevelCopy, find_modes
from .modes import Trouble
from .rivals import compare_again, is_in_doubt
from .sectors import Sector
from .spectrum import Spectrum, conclude, labeller_for
from .stability import Stability, find_stability

_SURVEY_TOLERANCE = 1e-4  # of the rough BOSP solve that tells SLEPc how many modes each sector has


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
            if context.team.comm.bcast(is_in_doubt(ground.candidates, state.energy)):
                before, ground = ground, compare_again(context, ground, levels, resumed)
                guesses, resumed = guesses if ground.relaxed is before.relaxed else None, None
                continue
            if failure := ground_failure(context, state, guesses):
                if guesses and context.energy.imprint and context.energy.imprint.is_given:
                    return solve(context, None, None)  # the earlier state was too far away
                return Solution(context, state, ground.candidates, failure)
        with meter.eigensolver():
            search, trouble, copy = find_modes(
                context, levels, ground.snapshot(context), tolerance, guesses, resumed
            )
        if trouble and context.energy.imprint and (trouble.saddle or trouble.is_miscounted):
            return Solution(context, state, ground.candidates, Failure(MISCOUNTED, True))
        if not (trouble and trouble.saddle):
            break
        if failure := saddle_failure(ground, state, trouble.saddle):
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
    # On too coarse a grid, a state that should move freely has a mode that is not quite so.
    may_be_coarse = bool(context.motions) and not context.energy.is_convex and not trouble
    failure = failure or Failure(
        mode_failure(context, state, spectrum.modes, trouble), may_be_coarse
    )
    found = spectrum, search.sectors, search.phi_hat, copy, stability
    return Solution(context, state, ground.candidates, failure, *found)


def _beyond_saddle(ground: Ground, state: State, trouble: Trouble) -> Ground:
    """Step downhill, in a space without the mirrors that the step breaks."""
    assert trouble.saddle is not None
    even = state.space
    opened = even.with_parities(tuple(max(parity, 0) for parity in trouble.parities))
    direction = trouble.saddle.direction.reshape(state.chi.shape)
    direction = even.with_parities(trouble.parities).resample(direction, opened)
    chi = even.resample(state.chi, opened)
    trial = Field(opened, downhill(state.condensate, chi, trouble.saddle.side, direction))
    return Ground((*ground.candidates, (SADDLE, state.energy)), ground.descents + 1, (), trial)


def _if_imprinted(context: Context, guesses: Guesses) -> Guesses | None:
    earlier = guesses.saved.state("state", context.team.comm, context.layout)
    pattern = wanted_pattern(context, earlier.space, guesses) if earlier else None
    is_kept = (
        earlier and pattern is not None and has_pattern(earlier.space, earlier.values, pattern)
    )
    return guesses if context.team.comm.bcast(is_kept) else None
