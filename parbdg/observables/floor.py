"""The lowest energy that one atom can have where the gas is. A physical μ counts from there."""

import numpy as np

from .._types import Array
from ..physics.condensate import State
from ..physics.pointwise import added

_WITHIN = 1e-3  # of the peak density; beyond it may lie lower ground that the gas never reaches
_WAVES = 2001  # on which a band's bottom is looked for


def height_above_floor(state: State) -> Array:
    """Collective. Each species' μ above that floor, which no constant in the potential changes."""
    c, energy = state.condensate, state.condensate.energy
    density = np.sum(state.chi**2, axis=0) / c.space.weight
    is_outside = density < _WITHIN * c.group.max(density.max())
    # A term without a symbol, such as rotation, lowers the potential itself.
    plain = [term for term in energy.terms if not term.symbol(c.space.coordinates)]
    lowering = sum(term.least(c.space.coordinates) for term in plain) * c.column(energy.masses)
    potentials = np.where(is_outside, np.inf, c.pointwise.lower_bounds() + lowering)
    k = np.linspace(-1, 1, _WAVES) * c.space.axes[0].k_max
    symbol = added(term.symbol([k]) for term in energy.terms)
    floors = []
    for j in range(energy.species):
        place = np.unravel_index(np.argmin(potentials[j]), density.shape)
        bands = np.zeros((_WAVES, energy.components, energy.components))
        for (p, q), entry in c.pointwise.entries.items():
            bands[:, p, q] = np.broadcast_to(entry, density.shape)[place]
        for (p, q), entry in symbol.items():
            bands[:, p, q] += entry
        bands = bands[:, : energy.species, : energy.species]
        band = np.linalg.eigvalsh(bands)[:, 0] if energy.converts else bands[:, j, j]
        floor = band.min() + np.broadcast_to(lowering[j], density.shape)[place]
        floors.append(np.inf if is_outside[place] else floor)
    return np.asarray(state.mu[: energy.species] - c.group.min(floors))
