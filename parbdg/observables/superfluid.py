"""The superfluid fraction: the share of the gas that stays behind when its frame moves slowly."""

from collections.abc import Sequence

import numpy as np

from .._types import Array
from ..eigen.pair import MINUS
from ..eigen.progress import run
from ..physics.condensate import State
from ..physics.symmetries import moved
from ..preconditioners.operators import Operators
from ..spaces.blocks import Field
from .relaxation import relax

_SAFETY = 2.0  # the error, over the change on another grid
_ROUGH = 1e-4  # the relative residual on another grid, which leaves an error of about its square
_RIPPLES = 1e-4  # of a component's norm; a grid leaves less than this with the wrong sign


def superfluid_fractions(state: State, others: Sequence[State]) -> tuple[Array, Array] | None:
    """Collective. 1 - 2 ⟨∂φ, H₋⁻¹ ∂φ⟩/m along each axis of the cell, and the errors.

    The state is real, and `others` are the same on other grids. None for an excited state that has
    nodes or a negative stiffness: its answer to a slow frame is no share of anything.
    """
    if state.condensate.energy.is_excited and _changes_sign(state):
        return None
    flows: dict[int, Field] = {}
    fractions, errors = _fractions(state, flows, 0.0)
    for other in others:
        errors += _SAFETY * np.abs(_fractions(other, dict(flows), _ROUGH)[0] - fractions)
    if np.any(np.abs(fractions - 0.5) > 0.5 + errors):
        return None
    return fractions.clip(0, 1), errors


def _changes_sign(state: State) -> bool:
    c, parts = state.condensate, (state.chi.clip(min=0), state.chi.clip(max=0))
    squares = c.group.sum([c.dots(part, part) for part in parts])
    return bool(np.any(squares.min(axis=0) > _RIPPLES * squares.sum(axis=0) + 1e-12))


def _fractions(state: State, flows: dict[int, Field], ignored: float) -> Array:
    """And their errors on this grid, with a share of the force that may be `ignored`.

    `flows` are guesses per axis, and become the solutions.
    """
    c, operators, found = state.condensate, Operators(state, 8), []
    mass = c.group.sum(c.dots(state.phi, state.phi)) @ c.energy.masses
    for a in c.energy.model.cell_axes:
        space, slope = moved(state.space, (a,), state.phi)
        slope = (slope * space.free).reshape(1, -1)
        flow = flows[a].on(space).reshape(1, -1).copy() if a in flows else np.zeros(slope.shape)
        noise = state.rounding + ignored * float(np.sqrt(c.group.sum(np.vdot(slope, slope))))
        with operators.pair(space) as pair:
            image, error = run(relax(pair, MINUS, slope, flow, noise))
        flows[a] = Field(space, flow.reshape(state.chi.shape))
        gain, size = c.group.sum([np.vdot(flow, 2 * slope + image), np.vdot(flow, flow)])
        error += 4 * (state.residual + state.rounding) * size + 1e-14
        found.append([1 + 2 * gain / mass, 2 * error[0] / mass])
    return np.transpose(found)
