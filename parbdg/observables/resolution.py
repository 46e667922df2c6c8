"""How well a grid holds a field."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..physics.condensate import State
from ..spaces.space import Space

EDGE = 0.9  # of the half-width
_SPILL = 0.05  # of the largest density; a coarse grid's ripples stay well below it


class Fit(NamedTuple):
    """Per axis, the share of a field's norm at the highest wave numbers, and at the box's edge."""

    tail: Array
    edge: Array


def fit(space: Space, fields: Array) -> Fit:
    """Collective. Of all stored values (..., *local_shape) together."""
    squares = np.square(fields).reshape(-1, *space.local_shape).sum(axis=0)
    sums = [squares.sum()]
    for a, (x, axis) in enumerate(zip(space.coordinates, space.axes)):
        sums.append(squares.compress(np.abs(x.ravel()) >= EDGE * axis.half_width, a).sum())
    total, *edges = space.group.sum(sums)
    tails = np.array([spectrum.sum() for spectrum in space.spectra(fields, only_tail=True)])
    return Fit(np.sqrt(tails / total), np.sqrt(np.array(edges) / total))


def spills(state: State) -> Array:
    """Collective. Per axis, whether it is open and the gas has not ended at the box's edge."""
    energy, space, found = state.condensate.energy, state.space, []
    densities = energy.per_species(state.chi**2)
    for a, axis in enumerate(space.axes):
        profiles = [space.marginals(density, a) / axis.weight for density in densities]
        found.append(any(profile[0] > _SPILL * profile.max() + 1e-12 for profile in profiles))
    if space.is_round:  # all fields vanish at the rim, even if nothing else holds them back
        found[:2] = [bool(state.barrier()[:, -1].min() < 0)] * 2
    return np.asarray(found) & [axis.extent.is_open for axis in space.axes]


def is_uniform(state: State) -> bool:
    """Collective. Whether no density varies along the axes of the cell."""
    space, energy = state.space, state.condensate.energy
    densities = energy.per_species(state.chi**2) / np.sqrt(space.weight)
    spectra = space.spectra(densities)
    return all(spectra[a][1:].sum() < 1e-8 * spectra[a][0] for a in energy.model.cell_axes)
