"""Whether a state is an answer: its box must hold it and its rivals, and its terms be defined."""

import numpy as np

from .._types import Array
from ..observables.resolution import EDGE
from ..parallel.failure import on_root
from ..physics.condensate import State
from .assessment import Assessment
from .first_grid import find_site

_OF_THE_FIRST = 0.5  # box, which holds the smooth gas and its tails; peaks lie within this share


def objection_to(assessment: Assessment) -> str:
    """Collective. What a term has against the state, whether that has converged or not."""
    state, comm = assessment.solution.state, assessment.solution.context.team.comm
    pairs = zip(state.condensate.interactions, state.densities)
    ours = [term.objection(density) for (term, _), density in pairs]
    return next((text for theirs in comm.allgather(ours) for text in theirs if text), "")


def failure_of(assessment: Assessment) -> str:
    """Collective. Why a converged solution on a given grid is no answer, if it is none."""
    solution, model = assessment.solution, assessment.problem.model
    if objection := objection_to(assessment):
        return objection
    may_fall = model.extra_potentials or model.has_varying_coupling
    if may_fall and (a := _fallen_axis(solution.state)) is not None:
        return (
            f"the gas has fallen to the box's edge in {'xyz'[a]}, where the potential is lowest. "
            "Leave out the grid, so that its well is found; or move grid.centre to the well and "
            "lower grid.half_width until the box ends before the rim."
        )
    if solution.context.energy.is_unconfined.any() and assessment.spills.any():
        return (
            "the gas evaporates: it does not bind itself, and fills the open box. Add atoms or "
            "attraction, or a trap; or, if it is merely large, raise grid.half_width."
        )
    if model.periods and model.state and solution.threshold <= 0:
        period = max(model.periods)
        return (
            "the state lies above the lattice's lowest band, so its modes mix with the bands, and "
            "depend on the box however large that is. Set grid.boundary: periodic, and give "
            f"grid.half_width as a multiple of the period: {period:.10g}, in the model's units."
        )
    return ""


def with_room_for_rivals(assessment: Assessment, half_width: Array) -> Array:
    """Collective. The half-widths on which starts are compared.

    A droplet that binds itself in a trap needs only a small box. That has no room for several, and
    favours a droplet at its edge, whose tail leaves by one side and comes back unrepelled.
    """
    context, problem = assessment.solution.context, assessment.problem
    energy = context.energy
    if not energy.has_patterns or energy.is_unconfined.any() or assessment.heights.min() >= 0:
        return half_width
    smooth = np.array(on_root(context.team.comm, lambda: find_site(problem).grid.half_width))
    return np.asarray(half_width.clip(_OF_THE_FIRST * smooth))


def _fallen_axis(state: State) -> int | None:
    """An open axis on which the gas lies against the box's edge, at the foot of a slope."""
    space, c = state.space, state.condensate
    potentials = c.pointwise.lower_bounds() + c.energy.least(space.coordinates)
    for density, potential in zip(c.energy.per_species(state.chi**2), potentials):
        for a, (axis, envelope) in enumerate(zip(space.axes, space.lower_envelopes(potential))):
            weight = space.marginals(density, a)
            is_outer = np.abs(axis.x) >= EDGE * axis.half_width
            if not axis.is_open or weight[is_outer].sum() <= 0.2 * weight.sum() + 1e-12:
                continue
            for line in [envelope, envelope[::-1]][: 2 - abs(axis.parity)]:
                # At a smooth, periodic minimum, the first rise is a third of the next.
                first, second = np.diff(line[:3]) if len(line) > 2 else (0, 0)
                if line[0] <= envelope.min() and first > 0.6 * second > 0:
                    return a
    return None
