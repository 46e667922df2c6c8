"""One model on one grid, from the first guess to a solution that can be written."""

from dataclasses import dataclass, field

import numpy as np

from .._types import Array
from ..physics.condensate import State
from ..physics.ground import downhill, rounding_level
from ..physics.observables import Fit, fit, has_collapsed
from .conclusion import Spectrum, conclude
from .ground_search import Level, find_ground
from .ladder import find_modes
from .mode_search import Trouble
from .sectors import set_up_sectors
from .setting import Setting
from .warm import WarmStart
from .work import Field

_MOST_DESCENTS = 8
_SURVEY_TOLERANCE = 1e-4  # of the rough BOSP solve that tells SLEPc how many modes each sector has


@dataclass
class Solution:
    setting: Setting
    state: State
    spectrum: Spectrum = field(default_factory=lambda: Spectrum([], [], {}))
    phi_hat: Array | None = None  # on the last group
    failure: str = ""

    @property
    def omega(self) -> Array:
        return np.array([mode.omega for mode in self.spectrum.modes])

    def worst_fit(self) -> Fit:
        fits = [
            fit(self.state.condensate.space, self.state.chi),
            *(m.fit for m in self.spectrum.modes),
        ]
        return Fit(*np.max(fits, axis=0))


def solve_setting(setting: Setting, warm: WarmStart) -> Solution:
    work, solver, meter = setting.work, setting.solver, setting.team.group.meter
    while True:
        with meter.phase("ground_state"):
            with setting.pacer.meeting_after():
                earlier = None if work.ground else warm.ground(setting)
            levels = find_ground(setting, earlier)
            solution = Solution(
                setting, levels[-1].state, failure=_ground_failure(setting, levels[-1])
            )
        if solution.failure:
            return solution
        with meter.eigensolver():
            if not work.sectors and not work.descents:
                warm.offer_modes(setting, levels[0].space)
            set_up_sectors(setting, solution.state)
            tolerance = solver.tolerance / 2 if solver.method == "bosp" else _SURVEY_TOLERANCE
            search, trouble = find_modes(setting, levels, tolerance, warm)
        if not (trouble and trouble.saddle):
            break
        if work.descents == _MOST_DESCENTS:
            solution.failure = (
                "no stable ground state: after each descent, the state was a saddle again (H± has "
                f"the eigenvalue {trouble.saddle.value:.1e} or less). Try more grid.points."
            )
            return solution
        _leave_saddle(setting, levels[-1], trouble)

    if solver.method == "slepc" and not trouble:
        from .slepc_search import solve_sectors_with_slepc

        with meter.eigensolver():
            solution.failure = solve_sectors_with_slepc(search)
    with meter.phase("check"):
        solution.spectrum = conclude(setting, levels, search.operators)
    solution.phi_hat = search.phi_hat
    solution.failure = solution.failure or _mode_failure(solution, trouble)
    return solution


def _leave_saddle(setting: Setting, level: Level, trouble: Trouble) -> None:
    """Step downhill, in a space without the mirrors that the step breaks."""
    assert trouble.saddle is not None
    work, even = setting.work, level.space
    open_space = even.with_parities(tuple(max(parity, 0) for parity in trouble.parities))
    direction = trouble.saddle.direction.reshape(level.state.chi.shape)
    direction = even.with_parities(trouble.parities).resample(direction, open_space)
    chi = even.resample(level.state.chi, open_space)
    work.candidates.append(("a saddle, which was left", level.state.energy))
    work.trial = Field(
        open_space, downhill(level.state.condensate, chi, trouble.saddle.side, direction)
    )
    work.ground, work.sectors = [], []
    work.descents += 1
    setting.pacer.reporter.notice(
        f"the state at energy {level.state.energy:.10g} is a saddle; going downhill from it"
    )


def _ground_failure(setting: Setting, level: Level) -> str:
    state, team = level.state, setting.team
    collapsed = has_collapsed(state)
    verdicts = team.across.allgather(
        (collapsed, state.residual, state.energy, state.condensate.space.parities)
    )
    collapses, residuals, energies, parities = zip(*verdicts)
    if any(collapses):
        return (
            "collapse: attraction has pulled the state into a spike as narrow as the grid's cells, "
            "so there is no spectrum. Weaken the attraction; or, if the state is merely narrow, "
            "raise grid.points."
        )
    if not max(residuals) <= max(100 * rounding_level(state), setting.solver.tolerance / 4):
        return f"the ground state did not converge: its residual stopped at {max(residuals):.1e}"
    if len(set(parities)) > 1 or np.ptp(energies) > 1e-11 * (1 + abs(state.energy)):
        return "the rank groups found different ground states; set solver.symmetry: false"
    return ""


def _mode_failure(solution: Solution, trouble: Trouble | None) -> str:
    solver, modes = solution.setting.solver, solution.spectrum.modes
    reached = float(np.max([mode.residual for mode in modes], initial=0))
    if not trouble and len(modes) == solver.modes and reached <= solver.tolerance:
        return ""
    if reached <= solver.tolerance:
        problem = "it could not be shown that no mode is missing and that the state is stable"
    else:
        problem = f"the residual reached {reached:.1e}, not the tolerance {solver.tolerance:g}"
    if reached < 1000 * rounding_level(solution.state) and reached > solver.tolerance:
        return f"no convergence: {problem}. Rounding allows no better; raise solver.tolerance."
    if solver.method == "slepc" and not trouble:
        return f"no convergence: {problem}. Try another solver.slepc, or solver.method: bosp."
    return f"no convergence: {problem}. Raise solver.max_iterations or solver.tolerance."
