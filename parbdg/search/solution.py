"""One model on one grid, from the first guess to a solution that can be written."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._types import Array
from ..landscape.continuum import continuum_threshold
from ..parallel.failure import on_root
from ..physics.condensate import State
from ..planning.context import Aim, Context
from ..states.accept import Failure
from ..states.find import Found, converge
from ..states.following import settled
from ..states.progress import Progress
from ..states.saddles import beyond_saddle, failure_of_saddle
from ..states.settled import find_settled_state
from ..tasks.saved import Guesses, Origin
from .failures import MISCOUNTED, mode_failure
from .levels import LevelCopy, find_modes
from .modes import LevelSearch, Trouble
from .sectors import Sector
from .spectrum import Spectrum, conclude, labeller_for
from .stability import Stability, find_stability


@dataclass(frozen=True)
class Solution:
    context: Context
    state: State
    progress: Progress  # of the search for the state
    threshold: float  # the ω at which the continuum begins; see `landscape.continuum`
    failure: Failure = field(default_factory=Failure)
    spectrum: Spectrum = field(default_factory=lambda: Spectrum([], {}, [], {}))
    sectors: list[Sector] = field(default_factory=list)
    phi_hat: Array | None = None  # on the last group
    copy: LevelCopy | None = None
    stability: Stability | None = None  # of an excited state

    @property
    def omega(self) -> Array:
        return np.array([mode.omega for mode in self.spectrum.modes])


def solve(context: Context, guesses: Guesses | None) -> Solution:
    """Collective over the team: the state, and then its modes.

    If the modes show that a ground state is a saddle, both are found again from beyond it.
    """
    meter = context.team.group.meter
    with meter.phase("ground_state"):
        context, found = find_settled_state(context, guesses)
    while not found.failure and context.aim in (Aim.TRIAL, Aim.RESULT):
        threshold = threshold_of(context, found.state)
        continuum = threshold if context.spares_continuum and threshold > 0 else np.inf
        with meter.eigensolver():
            search, trouble, copy = find_modes(context, found.levels, continuum, guesses)
        if not trouble or not (trouble.saddle or trouble.is_miscounted):
            return _concluded(found, threshold, search, trouble, copy)
        must_stay = guesses and guesses.origin is Origin.BRANCH
        context, guesses = replace(context, resumed=None), None
        if context.energy.is_excited or not trouble.saddle:
            found = found._replace(failure=Failure(MISCOUNTED, True))
        elif must_stay:
            found = found._replace(failure=Failure("the state is a saddle"))
        elif not context.is_delicate and -trouble.saddle.value < 10 * context.state_tolerance:
            context = replace(context, is_delicate=True)
            with meter.phase("ground_state"):
                context, found = settled(context, converge(context, found.progress, None))
        elif failure := failure_of_saddle(found, trouble.saddle):
            found = found._replace(failure=failure)
        elif m := found.state.space.with_parities(trouble.parities).m:
            found = found._replace(failure=Failure(f"the round state is a saddle, along m = {m}"))
        else:
            context.pacer.reporter.notice(
                f"the state at energy {found.state.energy:.10g} is a saddle; going downhill from it"
            )
            with meter.phase("ground_state"):
                found = beyond_saddle(context, found, trouble.parities, trouble.saddle)
                context, found = settled(context, found)
    threshold = threshold_of(context, found.state)
    return Solution(context, found.state, found.progress, threshold, found.failure)


def threshold_of(context: Context, state: State) -> float:
    """Collective. Beyond its box, a potential that is an array is not known."""
    if context.energy.model.is_tabulated:
        return np.inf
    grid = context.plan.grid
    return on_root(context.team.comm, lambda: continuum_threshold(context.energy, grid, state.mu))


def _concluded(
    found: Found,
    threshold: float,
    search: LevelSearch,
    trouble: Trouble | None,
    copy: LevelCopy | None,
) -> Solution:
    """The search's modes, replaced by SLEPc's if that was asked for, and then checked."""
    context, meter, failure = search.context, search.context.team.group.meter, Failure()
    if context.method == "slepc" and not trouble:
        from .after_survey import solve_sectors_with_slepc

        with meter.eigensolver():
            failure = Failure(solve_sectors_with_slepc(search))
    with meter.phase("check"):
        labeller = labeller_for(context, found.levels)
        is_judged = context.energy.is_excited and not trouble
        stability = find_stability(search, labeller) if is_judged else None
        spectrum = conclude(search, labeller, is_whole=not trouble)
    context.keep("modes", search.snapshot())
    failure = failure or Failure(mode_failure(search, spectrum.modes, trouble))
    modes = spectrum, search.sectors, search.phi_hat.rows, copy, stability
    return Solution(context, found.state, found.progress, threshold, failure, *modes)
