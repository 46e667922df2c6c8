"""Warnings for a case that does not single out one state."""

from collections.abc import Iterator

import numpy as np

from .._types import Array
from ..case.entries import matrix_of, sample_places
from ..case.problem import Problem
from ..physics.energy import Energy
from ..physics.lowest_band import LowestBand
from ..physics.pointwise import lowest_eigenvalue
from ..search.solution import Solution
from .wording import place_text


def axis_of_clumps(problem: Problem) -> str:
    """A uniform one along which a wave might grow, though nothing in the case looks at waves."""
    model = problem.model
    if not model.uniform or problem.bands or problem.thermal:
        return ""
    energy = Energy(model).of_real_fields
    may_part = (energy.separates or model.spinor) and len(energy.constraints.fractions) > 1
    return "xyz"[model.uniform[0]] if not energy.is_convex and (energy.attracts or may_part) else ""


def axis_of_stripes(solution: Solution) -> str:
    """A uniform one along which the band has several minima that the interactions would mix.

    In a gas that separates, one wave alone is lower.
    """
    energy = solution.context.energy
    model = energy.model
    for a in (a for a in model.uniform if energy.converts and not energy.separates):
        groups = LowestBand(model, model.one_body, energy.local, [a]).at(np.zeros(model.dimension))
        if any(len(waves.minima[0]) > 1 for waves in groups):
            return "xyz"[a]
    return ""


def about_the_choice(solution: Solution, problem: Problem) -> Iterator[str]:
    """Where the case does not single out one state."""
    energy, progress = solution.context.energy, solution.progress
    if progress.remark:
        yield progress.remark
    if (place := _stronger_attraction(solution)) is not None:
        yield (
            f"the atoms attract each other more strongly at {place_text(place.tolist(), problem)} "
            "than where they are, so a lower state may lie there; look for it with state.guess"
        )
    if progress.other_norms:
        others = " and ".join(f"{norm:.2g}" for norm in progress.other_norms)
        yield (
            f"several states have this μ. That with the lowest E − μN was taken, whose norm is "
            f"{energy.model.norm:.5g}; another has a norm of about {others}, and a state.guess "
            "of its shape or a sweep with solver.follow leads there"
        )
    if energy.separates and len(energy.model.chemical_potential) > 1:
        atoms = ", ".join(
            f"{energy.model.norm * share:.5g}" for share in energy.model.fractions or ()
        )
        yield (
            f"the components can separate, so other proportions may have these μ too. The state "
            f"that equal shares lead to was taken, with the norms {atoms}; state.guess chooses "
            "another"
        )


def _stronger_attraction(solution: Solution) -> Array | None:
    """Collective. No start of the search goes to where β is most negative, if the gas is not."""
    state, model = solution.state, solution.context.energy.model
    if not model.varying_beta or model.state:
        return None
    entries, density = model.varying_beta.entries, np.sum(state.psi**2, axis=0)
    places = sample_places(model.varying_beta.reach, model.varying_beta.centre)
    here, anywhere = (
        lowest_eigenvalue(matrix_of(entries, x, centre), model.components)
        for x, centre in ((state.space.coordinates, model.centre), (places, 0 * places[:, 0]))
    )
    is_gas = density > 0.1 * state.space.group.max(density.max())
    felt = float(state.space.group.min(np.where(is_gas, here, 0).min()))
    return places[:, np.argmin(anywhere)] if np.min(anywhere) < 1.5 * min(felt, -1e-9) else None
