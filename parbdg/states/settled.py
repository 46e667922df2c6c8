"""The state of a case that gives μ in place of the atom number, or lets its cell relax."""

from dataclasses import replace

import numpy as np

from ..physics.condensate import Condensate, State
from ..planning.context import Aim, Context
from ..spaces.blocks import Field
from ..tasks.saved import Guesses, Origin, Saved
from .accept import Failure, failure_of_state, has_collapsed
from .climb import climb
from .clouds import SmoothGas
from .copies import pinning_of
from .find import Found, find_state
from .settings import (
    Trial,
    has_settings,
    likely_cells,
    saved_settings,
    settings_of,
    settle,
    with_settings,
)

_ROUGH = 0.02  # of μ, for the smooth gas
_FAR = 0.1  # in the logarithm of an atom number, beyond which starts are compared again


def find_settled_state(
    context: Context, guesses: Guesses | None, resumed: Saved | None
) -> tuple[Context, Found]:
    """Collective. `find_state`, and the context with the settings that the state has."""
    if not has_settings(context):
        return context, find_state(context, guesses, resumed)
    model, earlier = context.energy.model, guesses.saved if guesses else None
    known = saved_settings(resumed if resumed else earlier)
    if known is not None and len(known) == len(settings_of(context)):
        context = with_settings(context, known)
    elif model.chemical_potential:
        context = _with_atoms_of_smooth_gas(context)
    is_followed = guesses and context.solver.follow and guesses.origin is not Origin.ROUGH
    is_chosen = resumed or is_followed or (guesses and guesses.same_problem)
    has_a_choice = not (is_chosen or context.energy.is_excited or context.aim is Aim.ROUGH)
    if model.relaxes_cell and has_a_choice:
        return _in_the_best_cell(context, guesses)
    before = settings_of(context)
    context, found = settled(context, find_state(context, guesses, resumed))
    has_moved = np.abs(settings_of(context) - before).max() > _FAR
    if has_moved and has_a_choice and len(found.progress.candidates) > 1 and not found.failure:
        return settled(context, find_state(context, None, None))
    return context, found


def settled(context: Context, found: Found) -> tuple[Context, Found]:
    """Collective. A state that has been found, followed to the settings that it asks for."""
    is_rough, model = context.aim is Aim.ROUGH, context.energy.model
    if not has_settings(context) or found.failure or (is_rough and model.relaxes_cell):
        return context, found
    progress = (
        replace(found.progress, rivals=(), relaxed=())
        if model.relaxes_cell
        else replace(found.progress, relaxed=())
    )
    latest = found

    def follow(other: Context, near: State) -> State | None:
        nonlocal latest
        start = Field(other.space(near.space.points, near.space.parities), near.chi)
        climbed, levels = climb(other, replace(progress, trial=start), None)
        if failure_of_state(other, levels[-1].state, start):
            return None
        latest = Found(climbed, levels, Failure())
        return latest.state

    tolerance = _ROUGH if is_rough else context.state_tolerance
    (context, state), is_met = settle(Trial(context, found.state), follow, tolerance)
    if latest.state is not state:
        follow(context, state)
    found = latest._replace(progress=latest.progress.moved_to(context.agreed(latest.state.energy)))
    if is_met or is_rough:
        return context, found
    text = "the cell did not relax; begin with another grid.half_width"
    if model.chemical_potential:
        text = (
            "no state with this chemical_potential was found: the nearest has "
            f"μ = {state.mu[0]:.6g}, at a norm of {state.condensate.norm:.3g}. A repulsive gas "
            "needs a μ above its lowest level, and an attractive one a μ below it."
        )
    return context, found._replace(failure=Failure(text))


def _with_atoms_of_smooth_gas(context: Context) -> Context:
    def smooth(other: Context, _: State | None) -> State | None:
        space = other.space(other.plan.levels[0], other.plan.mirrors)
        state = SmoothGas(Condensate(other.energy, space)).relaxed
        return None if other.agreed(has_collapsed(state)) else state

    if first := smooth(context, None):
        trial, is_met = settle(Trial(context, first), smooth, _ROUGH)
        return trial.context if is_met else context
    return context


def _in_the_best_cell(context: Context, guesses: Guesses | None) -> tuple[Context, Found]:
    """The given cell relaxed, unless the state is lower in one that the roton suggests."""
    quiet = replace(context, pacer=replace(context.pacer, save=None))
    best = settled(quiet, find_state(quiet, guesses, None))
    for cell in likely_cells(quiet):
        other = with_settings(quiet, cell)
        rival = settled(other, find_state(other, None, None))
        if context.agreed(_is_lower(context, rival[1], best[1])):
            best = rival
    return replace(best[0], pacer=context.pacer), best[1]


def _is_lower(context: Context, rival: Found, best: Found) -> bool:
    """By more than the grid's pinning, or the same crystal could win in a cell that is turned."""
    if rival.failure or best.failure:
        return not rival.failure
    pinning = min(pinning_of(found.state, context.motions) for found in (rival, best))
    return rival.state.energy < best.state.energy - pinning
