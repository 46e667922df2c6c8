"""Following a state from one trial of its settings to the next, until it meets their conditions."""

from dataclasses import replace

import numpy as np

from .._types import Array
from ..physics.condensate import Condensate, State, evaluate
from ..planning.context import Aim, Context
from ..spaces.blocks import Field
from ..tasks.saved import Snapshot
from .accept import Failure, failure_of_state, has_collapsed
from .broyden import Broyden
from .climb import climb
from .clouds import SmoothGas
from .earlier import with_traces
from .find import Found
from .progress import Progress
from .records import resumed_state, take_up
from .settings import (
    FEWEST_ATOMS,
    atoms_of,
    misfits,
    settings_for,
    settings_of,
    with_atoms,
    with_settings,
)

_ROUGH = 0.02  # of μ, for the smooth gas and for a rough state
UNRELAXED = (
    "the cell did not relax; begin with another grid.half_width, or leave out grid.cell if the gas "
    "separates or binds itself, and so forms no crystal"
)
ENDLESS = (
    "the cell grows without end: the energy keeps falling with its length, as when phases separate "
    "or a gas binds itself, so there is no crystal. Leave out grid.cell, and give the length that "
    "you mean as grid.half_width"
)


def settled(context: Context, found: Found) -> tuple[Context, Found]:
    """Collective. A state that has been found, followed to the settings that it asks for."""
    is_rough, model = context.aim is Aim.ROUGH, context.energy.model
    if found.failure:
        return context, found
    if not settings_for(model) or (is_rough and model.relaxes_cell):
        return context, _accepted(context, found)
    search = _search(context, _ROUGH if is_rough else context.state_tolerance)
    near = Field(found.state.space, found.state.chi)
    if 0 in (model.fractions or ()):  # only a trace shows whether a component is still empty
        return _follow(context, found.progress, search, with_traces(context, near), None)
    _tell(search, np.array(search.values), context, found.state)
    return _follow(context, found.progress, search, near, (context, found))


def resume_settling(context: Context, progress: Progress) -> tuple[Context, Found]:
    """Collective. The same, from a checkpoint that was saved during it."""
    search = Broyden(settings_for(context.energy.model), **take_up(context, "settling"))
    near = resumed_state(context, "settling/nearest")
    assert near is not None
    return _follow(context, progress, search, near, None)


def _follow(
    context: Context,
    progress: Progress,
    search: Broyden,
    near: Field,
    nearest: tuple[Context, Found] | None,
) -> tuple[Context, Found]:
    """`near` is the state of the search's nearest trial, and `nearest` all of that, if known."""
    rivals = () if context.energy.model.relaxes_cell else progress.rivals
    progress = replace(progress, rivals=rivals, relaxed=())

    def tried(values: Array) -> tuple[Context, Found]:
        fields = {} if context.team.index else {"settling/nearest": near}
        context.keep("settling", Snapshot(fields, {"settling": search.plain}))
        other = with_settings(context, np.log(values))
        start = Field(other.space(near.space.points, near.space.parities), near.values)
        climbed, levels = climb(other, replace(progress, trial=start), None)
        return other, Found(climbed, levels, failure_of_state(other, levels[-1].state, start))

    while (values := context.agreed(search.next_trial())) is not None:
        other, found = tried(values)
        if _tell(search, values, other, None if found.failure else found.state):
            near, nearest = Field(found.state.space, found.state.chi), (other, found)
    context, found = nearest or tried(np.array(search.values))
    context.keep("settling", None)
    found = found._replace(progress=found.progress.moved_to(context.agreed(found.state.energy)))
    if context.agreed(search.is_met) or context.aim is Aim.ROUGH:
        return without_traces(context, _accepted(context, found))
    return context, found._replace(failure=context.agreed(_failure(search, found.state)))


def _accepted(context: Context, found: Found) -> Found:
    progress = replace(found.progress, is_found=True)
    progress.keep(context)
    return found._replace(progress=progress)


def _failure(search: Broyden, state: State) -> Failure:
    if state.condensate.energy.model.chemical_potential:
        return Failure(
            "no state with this chemical_potential was found: the nearest has "
            f"μ = {state.mu[0]:.6g}, at a norm of {state.condensate.norm:.3g}. A repulsive gas "
            "needs a μ above the energy of a single atom, and an attractive one a μ below it."
        )
    return Failure(ENDLESS if search.is_endless else UNRELAXED)


def without_traces(context: Context, found: Found) -> tuple[Context, Found]:
    """Collective. For the modes, a component that its μ leaves without atoms is truly empty.

    A trace would have a single atom's energy as its μ, and so other frequencies.
    """
    model, atoms = context.energy.model, atoms_of(context.energy.model)
    is_trace = atoms <= FEWEST_ATOMS
    if not (model.chemical_potential and is_trace.any()) or context.aim in (Aim.ROUGH, Aim.STATE):
        return context, found
    context, levels = with_atoms(context, atoms * ~is_trace), []
    for level in found.levels:
        c, chi = Condensate(context.energy, level.space), level.state.chi
        levels.append(level._replace(state=evaluate(c, chi * c.norm_factors(chi))[0]))
    return context, found._replace(levels=levels)


def with_atoms_of_smooth_gas(context: Context) -> Context:
    """Collective. Those at which it has about the given μ, if there are such."""
    plain, search = take_up(context, "smooth settling"), _search(context, _ROUGH)
    search = replace(search, **plain or {})
    while (values := context.agreed(search.next_trial())) is not None:
        context.keep("smooth settling", Snapshot(header={"smooth settling": search.plain}))
        other = with_settings(context, np.log(values))
        with SmoothGas.paced(other, other.plan.levels[0]) as gas:
            state = gas.relaxed
        _tell(search, values, other, None if other.agreed(has_collapsed(state)) else state)
    context.keep("smooth settling", None)
    is_met = context.agreed(search.is_met)
    return with_settings(context, np.log(search.values)) if is_met else context


def _search(context: Context, tolerance: float) -> Broyden:
    settings = settings_for(context.energy.model)
    return Broyden(settings, tolerance, np.exp(settings_of(context)).tolist())


def _tell(search: Broyden, values: Array, context: Context, state: State | None) -> bool:
    """The first rank's search leads, as processors may differ in their last bits."""
    if state:
        mu = float(np.abs(state.mu).max())
        is_nearest = search.tell(values, misfits(context, state), mu, state.energy)
    else:
        is_nearest = search.tell(values, None)
    vars(search).update(context.agreed(search.plain))
    return context.agreed(is_nearest)
