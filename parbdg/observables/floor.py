"""The lowest energy that one atom can have where the gas is. A physical μ counts from there."""

import numpy as np

from .._types import Array
from ..physics.condensate import State
from ..physics.pointwise import lowest_eigenvalue, within

_WITHIN = 1e-3  # of the peak density; beyond it may lie lower ground that the gas never reaches


def height_above_floor(state: State) -> Array:
    """Collective. Each species' μ above that floor, which no constant in the potential changes."""
    c, energy, x = state.condensate, state.condensate.energy, state.space.coordinates
    density = np.sum(state.chi**2, axis=0) / c.space.weight
    is_inside = density >= _WITHIN * c.group.max(density.max())
    local, least, floors = energy.local(x), energy.least(x), np.empty(energy.species)
    for group in energy.band.groups:
        energies = lowest_eigenvalue(within(local, group), len(group)) + least[group[0]]
        floors[group] = np.where(is_inside, energies, np.inf).min()
    return np.asarray(state.mu[: energy.species] - c.group.min(floors))
