"""A state that repeats within its cell, and the bands that the cell has folded.

It may repeat only up to a phase per component, as stripes, currents and spin helices do. Its bands
then have a larger zone, although no smaller cell could hold it.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .._types import Array
from ..physics.condensate import State
from ..physics.terms.profiles import WithProfiles
from ..spaces.space import Space
from .waves import overlaps

_MOST_PERIODS = {0: 0, 1: 64, 2: 12, 3: 4}  # along an axis, by the number of axes of the cell
_SAME = 1e-8  # of the state's norm


class Periods:
    """Collective over the state's group. The state is whole on its periodic axes.

    A wave of the cell is named by its order along each axis.
    """

    def __init__(self, state: State) -> None:
        space = state.space
        energy = state.condensate.energy
        self._axes = energy.model.cell_axes
        self._counts = counts = np.array([space.points[a] for a in self._axes], int)
        weights = self._weights(space, energy.as_values(state.chi))
        strongest = np.argmax(weights.reshape(len(weights), -1), axis=1)
        # An empty component has no waves of its own, and goes with the fullest.
        shares = weights.reshape(len(weights), -1).sum(axis=1)
        strongest[shares < _SAME] = strongest[np.argmax(shares)]
        places = np.indices(tuple(counts)).reshape(len(counts), counts.prod()).T
        orders = places - counts * (2 * places >= counts)
        self._carriers = orders[strongest]
        felt = (self._weights(space, fields) for fields in _acted_on(state))
        weight = np.sum([self._about_carriers(each, 0) for each in (weights, *felt)], 0).ravel()
        is_felt = weight > _SAME / weight.size
        felt_orders, weight = orders[is_felt], weight[is_felt]
        # The reciprocal lattice of the true period: the waves that no such shift changes.
        self._is_own = np.ones(len(orders), bool)
        self.fits_smaller_cell = False
        for parts in range(2, 1 + _MOST_PERIODS[len(self._axes)]):
            for shift in list(product(range(parts), repeat=len(self._axes)))[1:]:
                if weight[felt_orders @ shift % parts != 0].sum() < _SAME:
                    self._is_own &= orders @ shift % parts == 0
                    self.fits_smaller_cell |= not np.any(self._carriers @ shift % parts)
        # Only in the directions in which the state has waves at all.
        along = orders @ np.linalg.pinv(1.0 * felt_orders) @ felt_orders if len(counts) else orders
        self.lattice = orders[self._is_own & np.all(np.abs(along - orders) < 1e-6, axis=1)]
        # In the others, it takes the cell's own zone.
        self._is_in_zone = self._is_own
        if len(counts) and np.linalg.matrix_rank(felt_orders) < len(counts):
            is_flat = ~felt_orders.any(axis=0)
            within = np.ravel_multi_index(list((orders * ~is_flat).T), tuple(counts), mode="wrap")
            self._is_in_zone = self._is_own[within]

    @property
    def is_smaller(self) -> bool:
        """Whether any band is folded."""
        return not self._is_own.all()

    def is_folded(self, space: Space, u: Array, order: Array) -> bool:
        """Collective. Whether a mode belongs to another wave vector than q, which lies `order`
        zones out. `u` is complex, (species, *local_shape)."""
        if not self.is_smaller:
            return False
        weight = self._about_carriers(self._weights(space.without_bloch_waves(), u), order).ravel()
        return bool(weight[self._is_own].sum() < 0.5)

    def own_overlaps(self, space: Space, u: Array, order: Array) -> Array:
        """Collective. ⟨u_i, u_k⟩ of modes (count, species, *local_shape), in the waves that belong
        to their wave vector and in all: (2, count, count)."""
        space, axes = space.without_bloch_waves(), self._axes
        waves = self._waves(space, u)
        waves = waves.reshape(*u.shape[:2], *waves.shape[1:])
        block = space.layout.transposed_block(space.shape)
        own, shape = self._is_in_zone.reshape(self._counts), np.ones(len(space.axes), int)
        shape[axes] = [block[a].stop - block[a].start for a in axes]
        ours = tuple(block[a] for a in axes)
        rolled = (np.roll(own, carrier + order, range(len(axes))) for carrier in self._carriers)
        masks = np.array([mask[ours].reshape(shape) for mask in rolled])
        return np.array([overlaps(space.group, waves, part) for part in (waves * masks, waves)])

    def _waves(self, space: Space, fields: Array) -> Array:
        """Along the cell's axes, as a flat batch in the transposed layout."""
        kinds = enumerate(space.axes)
        to_waves = [axis.complex_waves()[0] if a in self._axes else None for a, axis in kinds]
        return space.forward(to_waves, fields + 0j)

    def _about_carriers(self, weights: Array, order: Array | int) -> Array:
        """Summed over the species, with the orders counted from each one's strongest wave."""
        axes = tuple(range(len(self._axes)))
        shifts = -(self._carriers + order)
        return np.sum([np.roll(w, s, axes) if axes else w for w, s in zip(weights, shifts)], axis=0)

    def _weights(self, space: Space, fields: Array) -> Array:
        """The share of the squared norm in each species and wave of the cell, on all ranks."""
        axes = self._axes
        squares = np.abs(self._waves(space, fields)) ** 2
        others = tuple(a + 1 for a in range(len(space.axes)) if a not in axes)
        block = space.layout.transposed_block(space.shape)
        weights = np.zeros((len(fields), *self._counts))
        weights[(slice(None), *(block[a] for a in axes))] = squares.sum(axis=others)
        weights = space.group.sum(weights)
        return np.asarray(weights / (weights.sum() + 1e-300))


def _acted_on(state: State) -> Iterator[Array]:
    """The state, times each part of the model that varies. Those may repeat less often than it."""
    energy, x = state.condensate.energy, state.space.coordinates
    chi = energy.as_values(state.chi)
    if energy.model.has_varying_coupling:
        for matrix in (energy.local(x), *energy.band.flows(x)):
            for (j, k), entry in matrix.items():
                yield np.array([entry * chi[k] * (j == row) for row in range(len(chi))])
    for term, _ in energy.interactions:
        for profile in term.profiles if isinstance(term, WithProfiles) else ():
            yield profile.at(x, energy.model.centre) * chi
