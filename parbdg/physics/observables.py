"""Numbers that describe a ground state, and how well a grid holds a field."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..spaces.space import Space
from .condensate import State

_EDGE = 0.9  # of the half-width


class Fit(NamedTuple):
    """Per axis, the share of a field's norm at the highest wave numbers, and at the box's edge."""

    tail: Array
    edge: Array


def fit(space: Space, fields: Array) -> Fit:
    squares = np.square(fields).reshape(-1, *space.local_shape).sum(axis=0)
    sums = [squares.sum()]
    for a, (x, axis) in enumerate(zip(space.coordinates, space.axes)):
        sums.append(squares.compress(np.abs(x.ravel()) >= _EDGE * axis.half_width, a).sum())
    total, *edges = space.group.sum(sums)
    return Fit(np.sqrt(space.tail_weights(fields) / total), np.sqrt(np.array(edges) / total))


def energy_terms(state: State) -> dict[str, float]:
    c, phi = state.condensate, state.phi
    images = {
        "kinetic": c.kinetic(phi),
        "potential": c.potential * phi,
        "interaction": c.mean_field(state.chi, state.chi) * phi / 2,
        "rabi": c.add_coupling(phi, np.zeros(phi.shape)),
        "detuning": c.column(c.offset) * phi,
    }
    return dict(zip(images, c.group.sum([np.vdot(phi, each) for each in images.values()]).tolist()))


def populations(state: State) -> Array:
    return state.condensate.group.sum(state.condensate.dots(state.phi, state.phi))


def virial_error(terms: dict[str, float], dimension: int) -> float:
    """Zero in a harmonic trap, but for the grid's error; relative to the largest term."""
    parts = [2 * terms["kinetic"], -2 * terms["potential"], dimension * terms["interaction"]]
    return abs(sum(parts)) / max(*map(abs, parts), 1e-300)


def has_collapsed(state: State) -> bool:
    """Whether attraction has pulled a component into a spike that only the grid holds up."""
    c = state.condensate
    if not c.model.attracts:
        return False
    pull = c.dots(state.chi, c.mean_field(state.chi, state.chi) * state.chi) / 2
    kinetic, interaction = c.group.sum([c.dots(state.chi, c.kinetic(state.chi)), pull])
    self_bound = -c.model.dimension * interaction > kinetic
    # In 1D nothing collapses, so there the verdict is kept for solitons of a cell or two.
    limit = 0.1 if c.model.dimension == 1 else 0.01
    return any(fit(c.space, chi).tail.max() > limit for chi in state.chi[self_bound])
