"""Why the modes are no answer, in words that say what to change."""

import numpy as np

from .modes import LevelSearch, Trouble
from .spectrum import Mode

MISCOUNTED = (
    "no verdict on stability: the modes that were found do not account for all negative directions "
    "of the Hessian, as may happen right at a collision of two. Change a parameter slightly, or "
    "raise solver.max_iterations."
)


def mode_failure(search: LevelSearch, modes: list[Mode], trouble: Trouble | None) -> str:
    """Empty if all the modes are there, and each that had to converge has met the tolerance."""
    context, state, tolerance = search.context, search.level.state, search.context.tolerance
    residuals = [mode.residual for mode in modes if not mode.omega > search.demand.continuum]
    reached = float(np.max(residuals, initial=0))
    # A uniform gas has few modes, and some may have turned out to be zero modes.
    has_all = len(modes) == context.solver.modes or context.energy.model.is_uniform
    if not trouble and has_all and reached <= tolerance:
        return ""
    if reached <= tolerance:
        problem = "it could not be shown that no mode is missing and that the state is stable"
    else:
        problem = f"the residual reached {reached:.1e}, not the tolerance {tolerance:g}"
    if tolerance < reached < 1000 * state.rounding:
        return f"no convergence: {problem}. Rounding allows no better; raise solver.tolerance."
    if context.method == "slepc" and not trouble:
        return f"no convergence: {problem}. Try another solver.slepc, or solver.method: bosp."
    return f"no convergence: {problem}. Raise solver.max_iterations or solver.tolerance."
