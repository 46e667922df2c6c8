"""Whether a state is an answer, and if not, what to change."""

from typing import NamedTuple

import numpy as np

from ..observables.resolution import fit, spills
from ..physics.condensate import State
from ..planning.context import Aim, Context
from ..spaces.blocks import Field
from .topology import difference

_NO_SUCH_STATE = (
    "no such stationary state was found: {}. For the one that you mean, put its vortices and nodes "
    "about where they belong, or sweep from parameters at which it exists."
)


class Failure(NamedTuple):
    text: str = ""
    finer_grid_may_help: bool = False

    def __bool__(self) -> bool:
        return bool(self.text)


def has_collapsed(state: State) -> bool:
    """Whether attraction has pulled a component into a spike that only the grid holds up."""
    c, chi = state.condensate, state.chi
    if not c.energy.may_collapse:
        return False
    images = c.derivatives(chi), state.mean_field.product(chi[None])[0] / 2
    kinetic, interaction = c.group.sum([c.dots(chi, image) for image in images])
    self_bound = -c.energy.dimension * interaction > kinetic
    # In 1D nothing collapses, so there the verdict is kept for solitons of a cell or two.
    limit = 0.1 if c.energy.dimension == 1 else 0.01
    alone = (c.column(row) * chi for row in np.eye(len(chi))[self_bound])
    return any(fit(c.space, component).tail.max() > limit for component in alone)


def has_evaporated(state: State) -> bool:
    """Whether the gas fills an open axis on which only it could have held itself together."""
    energy = state.condensate.energy
    return bool(energy.is_unconfined.any() and (spills(state) & energy.is_unconfined).any())


def failure_of_state(context: Context, state: State) -> Failure:
    """Collective. Whether it is the excited state that was asked for is another question."""
    if context.agreed(has_collapsed(state)):
        if context.energy.is_unbounded:
            return Failure(
                "collapse: the energy has no lower bound, as the nonlinearity gains more from a "
                "high density than the kinetic energy costs, and no metastable state was found. "
                "Add a repulsive term of a higher power, or weaken the attraction.",
                True,
            )
        return Failure(
            "collapse: attraction has pulled the state into a spike as narrow as the grid's cells, "
            "so there is no spectrum. Weaken the attraction; or, if the state is merely narrow, "
            "raise grid.points.",
            True,
        )
    residual = context.agreed(state.residual)
    has_converged = residual <= max(100 * state.rounding, context.tolerance / 4)
    if context.energy.is_excited and not has_converged:
        what = f"Newton's method stopped at a residual of {residual:.1e}"
        return Failure(_NO_SUCH_STATE.format(what), True)
    if not has_converged and context.aim is not Aim.ROUGH:
        return Failure(f"the ground state did not converge: its residual stopped at {residual:.1e}")
    return Failure()


def failure_of_pattern(context: Context, state: State, wanted: Field, is_whole: bool) -> Failure:
    """Collective. A converged state must have the windings and the nodes of `wanted`."""
    space, model = state.space, context.energy.model
    other = context.agreed(difference(space, state.chi, wanted.on(space), model, is_whole))
    if not other:
        return Failure()
    what = (
        f"Newton's method led to another, which has {other}. The result holds that state, and "
        "gives its modes if it is named as state.result"
    )
    return Failure(_NO_SUCH_STATE.format(what), True)
