"""Sound speeds: the limits of ω/q as q → 0, with their errors. `long_waves.py` has the theory."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .long_waves import Stiffness

_SAFETY = 2.0  # the error, over the change on another grid
# A branch has sound if its speed is this many errors from that of any wave in the other direction.
# Where the two cannot be told apart, it is quadratic, or it grows.
_DISTINCT = 8.0


class Slopes(NamedTuple):
    """Every limit of ω/q along +q. The waves along -q are here too, with a negative norm."""

    values: Array  # complex
    errors: Array
    is_forward: Array  # real, and of positive norm

    @property
    def grows(self) -> Array:
        return np.asarray(self.values.imag > _DISTINCT / 2 * self.errors)

    @property
    def sinks(self) -> Array:
        """Whether a wave has a negative energy, as beyond Landau's velocity."""
        return np.asarray(self.is_sound & (self.values.real < -self.errors))

    @property
    def is_sound(self) -> Array:
        gaps = np.abs(self.values[:, None] - self.values[~self.is_forward])
        nearest = gaps.min(axis=1, initial=2 * np.abs(self.values).max(initial=0))
        return np.asarray(self.is_forward & (_DISTINCT * self.errors < nearest))


def slopes_of(stiffness: Stiffness, *on_other_grids: Stiffness) -> Slopes:
    """Ascending. Their changes on the other grids count among the errors."""
    slopes = _on_one_grid(stiffness)
    for other in map(_on_one_grid, on_other_grids):
        changes = np.abs(slopes.values[:, None] - other.values).min(axis=1, initial=np.inf)
        slopes.errors[:] += _SAFETY * changes
    return slopes


def _on_one_grid(stiffness: Stiffness) -> Slopes:
    """The errors are those of first order, which are endless where two slopes meet."""
    values, vectors = np.linalg.eig(stiffness.matrix[::-1])
    order = np.argsort(values.real, kind="stable")
    values, vectors = values[order], vectors[:, order]
    # A real slope has a norm. One that grows has none, and its condition lacks the conjugate.
    norms = np.sum(vectors.conj() * vectors[::-1], axis=0).real
    sizes = np.maximum(np.abs(norms), np.abs(np.sum(vectors * vectors[::-1], axis=0))).clip(1e-100)
    errors = stiffness.errors + 1e-15 * np.abs(stiffness.matrix).max(initial=0)
    errors = np.sum(np.abs(vectors) * (errors @ np.abs(vectors)), axis=0) / sizes
    return Slopes(values + 0j, errors, norms > sizes / 2)
