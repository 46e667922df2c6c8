"""What tells two states apart, and by how much a grid sets turned or moved copies of one apart."""

import numpy as np

from .._types import Motion
from ..observables.resolution import fit
from ..physics.condensate import State

_PINNING = 1e-7, 3e-5  # its least and its most, relative to the interaction energy


def spread_of(state: State) -> float:
    """Collective. μ less the energy, which is about the interaction energy."""
    c, chi = state.condensate, state.chi
    squares = c.group.sum(c.dots(chi, chi))
    return float(c.constraints.occupation @ (state.mu * squares)) - state.energy


def pinning_of(state: State, motions: list[Motion]) -> float:
    """Collective. The energy that the grid may give or take as the state makes its free motions."""
    space, aliased = state.space, 0.0
    if motions:  # the energy at the highest wave numbers is what feels the grid
        aliased = fit(space, state.chi).tail ** 2 @ [axis.k_max**2 for axis in space.axes]
    return float(np.clip(aliased, *np.multiply(_PINNING, 1 + abs(spread_of(state)))))
