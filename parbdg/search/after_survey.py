"""`solver.method: slepc`: SLEPc solves each sector, after a rough survey by BOSP.

The survey shows that the state is stable and how many modes each sector has. Its Ritz values are
upper bounds, so a value of SLEPc's above one of them proves that SLEPc has skipped a mode.
"""

from collections.abc import Iterator

import numpy as np

from ..eigen.eigenpairs import Modes
from ..eigen.goal import DEGENERATE
from ..eigen.pair import NotPositive, Pair
from ..eigen.slepc import choose_formulation, ritz_modes, solve_with_slepc
from ..errors import ConvergenceError
from ..planning.context import Context
from ..tasks.reporter import Status
from .modes import LevelSearch
from .sectors import Sector, cutoff, share_news

_ATTEMPTS = 6
_SURVEY_ERROR = 1e-5


def solve_sectors_with_slepc(search: LevelSearch) -> str:
    """Replace the survey's modes by SLEPc's. Returns what failed, if anything did."""
    context = search.context
    top = cutoff(search.sectors, context.solver.modes) * (1 + DEGENERATE + _SURVEY_ERROR)
    failures: list[str] = []

    def steps() -> Iterator[Status]:
        ours = [s for s in search.sectors if s.owner == context.team.index and not s.known.by_slepc]
        for done, sector in enumerate(ours):
            if not sector.modes:
                continue
            try:
                _replace_survey(search, sector, top)
            except ConvergenceError as error:
                failures.append(str(error))
            yield Status("SLEPc, sectors", done + 1, len(ours), context.tolerance)

    context.drive(steps(), search.snapshot)
    share_news(search.sectors, context.team)
    return next((theirs[0] for theirs in context.team.across.allgather(failures) if theirs), "")


def _replace_survey(search: LevelSearch, sector: Sector, top: float) -> None:
    assert sector.modes is not None
    context, known = search.context, sector.known
    survey = sector.modes.first(int(np.sum(known.omega <= top)))
    while not known.by_slepc:
        try:
            with search.pairs.positive(sector.symmetry, known.lift) as pair:
                found = _solve(context, pair, survey)
        except NotPositive as saddle:  # a zero that the survey was too rough to meet
            if not known.lift_over(saddle, context.tolerance):
                text = "no convergence: SLEPc met a negative direction that the survey had missed"
                raise ConvergenceError(text) from None
        else:
            survey.f[...], survey.g[...], survey.omega[...] = found.f, found.g, found.omega
            known.omega, known.by_slepc = sector.modes.omega.copy(), True


def _solve(context: Context, pair: Pair, survey: Modes) -> Modes:
    """As many modes as the survey has, and none above its bounds. Raises ConvergenceError."""
    count, solver, clock = len(survey.omega), context.solver, context.pacer.clock
    if not count:
        return survey

    def must_stop() -> bool:
        return bool(context.pacer.save and pair.group.max(clock.must_stop))

    modes, guesses = survey.first(0), survey
    form, top = choose_formulation(solver.slepc), float(survey.omega[-1])
    for _ in range(_ATTEMPTS):
        found = solve_with_slepc(
            pair,
            count,
            top,
            context.tolerance,
            form,
            solver.max_iterations,
            guesses,
            must_stop,
        )
        if len(found.omega) < count:
            raise ConvergenceError(
                f"no convergence: SLEPc found {len(found.omega)} of a sector's {count} modes"
            )
        modes = ritz_modes(
            pair, np.vstack([modes.f, found.f]), np.vstack([modes.g, found.g]), count
        )
        # Past locked modes, the survey's values are bounds only up to its residual squared.
        if np.all(modes.omega <= survey.omega * (1 + DEGENERATE) + 1e-9):
            return modes
        # Start again from the part of the survey that SLEPc has not found.
        f = survey.f - 4 * pair.overlaps(survey.f, modes.g) @ modes.f
        g = survey.g - 4 * pair.overlaps(survey.g, modes.f) @ modes.g
        guesses = Modes(f, g, survey.omega)
    raise ConvergenceError("SLEPc skipped a mode, probably one of a multiplet, in every attempt")
