"""The superfluid fraction: the share of the gas that stays behind when its frame moves slowly."""

import numpy as np

from .._types import Array
from ..eigen.linear import solve_indefinite
from ..eigen.pair import MINUS
from ..physics.condensate import State
from ..physics.symmetries import moved
from ..preconditioners.operators import Operators

_REDUCTION, _MOST_STEPS = 1e-7, 400  # the error is about the square of the first


def superfluid_fractions(state: State) -> Array:
    """Collective. 1 - 2 ⟨∂φ, H₋⁻¹ ∂φ⟩/m for a real state, along each axis of its cell."""
    c, fractions = state.condensate, []
    operators, occupation = Operators(state, 8), c.constraints.occupation
    mass = c.group.sum(c.dots(state.phi, state.phi)) @ c.energy.masses
    for a in c.energy.model.cell_axes:
        space, slope = moved(state.space, (a,), state.chi)
        slope = (slope * space.free).reshape(1, -1)
        with operators.pair(space) as pair:
            flow = solve_indefinite(pair, MINUS, slope, _REDUCTION, _MOST_STEPS)
            gain = (2 * slope - pair.apply(MINUS, flow)).reshape(state.chi.shape)
        fractions.append(
            1 - 2 * occupation @ c.group.sum(c.dots(flow.reshape(gain.shape), gain)) / mass
        )
    return np.array(fractions)
