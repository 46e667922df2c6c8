"""A state whose period is smaller than its cell, and the bands that the cell has folded."""

from itertools import product

import numpy as np

from .._types import Array
from ..physics.condensate import State

_MOST_PERIODS = {1: 64, 2: 12, 3: 4}  # along an axis
_SAME = 1e-8  # of the norm of the densities


class Periods:
    """For a state on one rank that is whole on its periodic axes."""

    def __init__(self, state: State) -> None:
        energy = state.condensate.energy
        self._axes = energy.model.cell_axes
        counts = [state.space.points[a] for a in self._axes]
        orders = np.array(np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in counts), indexing="ij"))
        weight = self._weights(energy.per_species(state.chi**2))
        self.is_uniform = bool(weight.flat[0] > 1 - _SAME)
        # The reciprocal lattice of the true period: the waves that no such shift changes.
        self._is_own = np.ones(weight.shape, bool)
        for parts in range(2, 1 + (_MOST_PERIODS[len(counts)] if counts else 0)):
            for shift in product(range(parts), repeat=len(counts)):
                is_kept = np.rint(np.tensordot(shift, orders, 1)) % parts == 0
                if weight[is_kept].sum() > 1 - _SAME:
                    self._is_own &= is_kept

    @property
    def is_smaller(self) -> bool:
        return not self._is_own.all()

    def is_folded(self, u: Array, order: Array) -> bool:
        """Whether a mode belongs to another wave vector than q, which lies `order` zones out."""
        if not self.is_smaller:
            return False
        weight = np.roll(self._weights(u), tuple(-order), tuple(range(len(order))))
        return bool(weight[self._is_own].sum() < 0.5)

    def _weights(self, fields: Array) -> Array:
        """The share of the squared norm in each wave of the cell."""
        axes = [a + 1 for a in self._axes]
        squares = np.abs(np.fft.fftn(fields, axes=axes)) ** 2
        weight = squares.sum(axis=tuple(b for b in range(fields.ndim) if b not in axes))
        return np.asarray(weight / weight.sum())
