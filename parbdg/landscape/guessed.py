"""How far a guess at the whole state reaches, in space and in wave number."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..case.model import Model
from .lattice import FIRST_LOOK, POINTS, REACH, Lattice, Span

_ENDED = np.exp(-10)  # of the largest density
_WAVE_NUMBERS = 6  # that a grid needs, in units of their root mean square


class Reach(NamedTuple):
    """Per axis."""

    low: Array
    high: Array
    k_max: Array


def reach_of_guess(model: Model, spans: Sequence[Span]) -> Reach | None:
    """None if there is no guess, or if it does not end along an axis that has no span."""
    if not (model.state and model.state.is_whole):
        return None
    formulas, count = list(filter(None, model.state.imprint)), POINTS[model.dimension]

    def values(*x: Array) -> Array:
        return np.nan_to_num([formula(*x) for formula in formulas], posinf=0, neginf=0)

    def density(*x: Array) -> Array:
        return np.asarray(np.sum(np.abs(values(*x)).clip(max=1e100) ** 2, axis=0))

    low, high = np.add.outer([-FIRST_LOOK, FIRST_LOOK], model.centre)
    for _ in range(3):
        lattice = Lattice.about(density, spans, (low + high) / 2, (high - low) / 1.5, count)
        is_inside = lattice.values > _ENDED * lattice.values.max()
        if not is_inside.any():
            return None
        low, high = lattice.bounds(is_inside)
        if np.any((high - low > REACH / 2) & lattice.is_unbounded):
            return None
    axes = [np.linspace(*ends, count) for ends in zip(low, high)]
    psi = values(*np.ix_(*axes))
    slopes = [np.linalg.norm(np.gradient(psi, x, axis=a + 1)) for a, x in enumerate(axes)]
    return Reach(low, high, _WAVE_NUMBERS * np.array(slopes) / np.linalg.norm(psi))
