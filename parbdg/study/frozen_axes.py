"""Warnings for an experiment whose gas is too dense for its reduction to 1D or 2D."""

from collections.abc import Iterator

import numpy as np

from ..case.model import Model
from ..grids.assessment import Assessment
from ..physics.condensate import State


def about_the_reduction(assessment: Assessment) -> Iterator[str]:
    model, scales = assessment.problem.model, assessment.problem.scales
    if not scales or model.dimension == 3:
        return
    mu, confinement = assessment.heights, np.min(scales.confinement, axis=1)
    j, hertz = np.argmax(mu / confinement), scales.frequency_hz
    if mu[j] >= confinement[j]:
        yield (
            f"the chemical potential, {mu[j] * hertz:.4g} Hz above the well's floor, is not below "
            f"the confinement, {confinement[j] * hertz:.4g} Hz, so the reduction to "
            f"{model.dimension}D does not hold; raise experiment.confinement, lower "
            "experiment.atoms, or solve in 3D"
        )
    if any(model.lhy):
        stiffness = _stiffest_mean_field(assessment.solution.state, model)
        if stiffness < (tightest := np.max(scales.confinement)):
            yield (
                "the LHY term is that of a 3D gas, but this one fluctuates as in fewer dimensions: "
                f"its mean field, {stiffness * hertz:.3g} Hz at most, is below the confinement, "
                f"{tightest * hertz:.4g} Hz. The true term differs, in 1D even in its sign; "
                "leave out experiment.lhy, or take the result as a rough guide"
            )


def _stiffest_mean_field(state: State, model: Model) -> float:
    """m c² of the fastest sound, which sets the wave numbers that the LHY term comes from."""
    densities = state.condensate.energy.per_species(state.psi**2)
    roots = np.sqrt(state.space.group.max([density.max() for density in densities]))
    moments = np.sqrt(np.abs(model.dipolar.strength)) if model.dipolar else 0 * roots
    coupling = model.beta + 2 * np.outer(moments, moments)
    # At the centre of each frozen Gaussian, the density is √2 times its mean.
    peak = np.sqrt(2) ** (3 - model.dimension)
    return float(peak * np.linalg.eigvalsh(np.outer(roots, roots) * coupling)[-1])
