"""How well a grid holds a field."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..eigen import tall
from ..physics.condensate import State
from ..spaces.maps import as_matrix
from ..spaces.space import Space

EDGE = 0.9  # of the half-width
_NEAR_THE_RIM = 0.65  # of its radius; a free gas in a disc has a fifth of its peak density there
_SPILL = 0.05  # of the largest density; a coarse grid's ripples stay well below it


class Fit(NamedTuple):
    """Per axis, the share of a field's norm at the highest wave numbers, and at the box's edge."""

    tail: Array
    edge: Array


def fit(space: Space, fields: Array) -> Fit:
    """Collective. Of all stored values (..., *local_shape) together."""
    return fits(space, fields[None])[0]


def fits(space: Space, batch: Array) -> list[Fit]:
    """Collective. The same for each row of a batch; they share their messages."""
    count, dimension = len(batch), len(space.axes)
    squares = np.square(batch).reshape(count, -1, *space.local_shape).sum(axis=1)
    tails, edges = np.empty((2, dimension, count))
    for a, waves in space.waves(batch, only_tail=True):
        is_near = np.abs(space.coordinates[a].ravel()) >= EDGE * space.axes[a].half_width
        edges[a] = squares.compress(is_near, a + 1).sum(axis=tuple(range(1, dimension + 1)))
        tails[a] = tall.dots(*[waves.reshape(count, -1)] * 2)
    total, tails, edges = space.group.sum_each(squares.reshape(count, -1).sum(axis=1), tails, edges)
    return list(map(Fit, np.sqrt(tails / total).T, np.sqrt(edges / total).T))


def spills(state: State) -> Array:
    """Collective. Per axis, whether it is open and the gas has not ended at the box's edge."""
    energy, space, found = state.condensate.energy, state.space, []
    densities = energy.per_species(state.chi**2)
    for a, axis in enumerate(space.axes):
        profiles = [space.marginals(density, a) / axis.weight for density in densities]
        found.append(any(profile[0] > _SPILL * profile.max() + 1e-12 for profile in profiles))
    if space.is_round:
        found[:2] = [_leans_on_the_rim(state, densities)] * 2
    return np.asarray(found) & [axis.extent.is_open for axis in space.axes]


def _leans_on_the_rim(state: State, densities: Array) -> bool:
    """All fields vanish at a disc's rim. So the gas spills if it comes near, and nothing else would
    hold it back there: neither the potential, nor the zero-point energy along z."""
    space, radial = state.space, state.space.radial
    kinetic = np.zeros((1, 1))
    for axis in space.axes[2:]:
        kinetic = as_matrix(axis.kinetic("matrix"), axis.size)
    masses = state.condensate.energy.masses
    for density, barrier, mass in zip(densities, state.barrier(), masses):
        profile = space.marginals(density, 0) / radial.weight
        outer = profile[radial.x > _NEAR_THE_RIM * radial.rim]
        is_near = outer.max() > _SPILL * profile.max() + 1e-12
        if is_near and np.linalg.eigvalsh(kinetic / mass + np.diag(barrier[-1].ravel()))[0] < 0:
            return True
    return False


def is_uniform(state: State) -> bool:
    """Collective. Whether no density varies along the axes of the cell."""
    space, energy = state.space, state.condensate.energy
    densities = energy.per_species(state.chi**2) / np.sqrt(space.weight)
    spectra = space.spectra(densities)
    return all(spectra[a][1:].sum() < 1e-8 * spectra[a][0] for a in energy.model.cell_axes)
