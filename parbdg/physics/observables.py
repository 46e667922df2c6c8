"""Numbers that describe a ground state, and how well a grid holds a field."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..spaces.space import Space
from .condensate import State
from .densities import Densities
from .pointwise import Pointwise
from .terms.term import Interaction, Term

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
    tails = np.array([each.sum() for each in space.spectra(fields, only_tail=True)])
    return Fit(np.sqrt(tails / total), np.sqrt(np.array(edges) / total))


def term_energies(state: State) -> Array:
    """Each term's energy in each component of χ, (terms, C); weigh them by the occupations."""
    c, chi, rows = state.condensate, state.chi, []
    forms = dict[Term, Densities](c.energy.interactions)
    for term in c.energy.terms:
        image = np.zeros(chi.shape)
        if isinstance(term, Interaction):
            potential = term.potential(forms[term].of(state.psi), c.space) / term.degree
            matrix = Pointwise(forms[term].field(potential))
        else:
            matrix = c.energy.on_components(term.pointwise(c.space.coordinates))
        matrix.add_product(chi[None], image[None])
        term.add_derivatives(c.space, chi[None], image[None])
        rows.append(c.dots(chi, image))
    return c.group.sum(rows)


def populations(state: State) -> Array:
    c = state.condensate
    return c.energy.per_species(c.group.sum(c.dots(state.phi, state.phi)))


def virial_error(terms: Sequence[Term], energies: Array) -> float | None:
    """dE/dλ for a state shrunk λ-fold, over its largest part: zero but for the grid's error.

    None if some term is no power of λ.
    """
    powers = [term.dilation for term in terms]
    if None in powers:
        return None
    parts = np.array(powers) * energies
    return float(abs(parts.sum()) / max(np.abs(parts).max(), 1e-300))


def has_collapsed(state: State) -> bool:
    """Whether attraction has pulled a component into a spike that only the grid holds up."""
    c, chi = state.condensate, state.chi
    if not c.energy.may_collapse:
        return False
    images = c.derivatives(chi), state.mean_field.product(chi[None])[0] / 2
    kinetic, interaction = c.group.sum([c.dots(chi, image) for image in images])
    self_bound = -c.energy.dimension * interaction > kinetic
    # In 1D nothing collapses, so there the verdict is kept for solitons of a cell or two.
    limit = 0.1 if c.energy.dimension == 1 else 0.01
    return any(fit(c.space, each).tail.max() > limit for each in chi[self_bound])


def fallen_axis(state: State) -> int | None:
    """An open axis on which the gas lies against the box's edge, at the foot of a slope."""
    space, c = state.space, state.condensate
    potentials = c.pointwise.lower_bounds() + c.energy.least(space.coordinates)
    for density, potential in zip(c.energy.per_species(state.chi**2), potentials):
        for a, (axis, envelope) in enumerate(zip(space.axes, space.lower_envelopes(potential))):
            weight = space.marginals(density, a)
            is_outer = np.abs(axis.x) >= _EDGE * axis.half_width
            if c.energy.is_periodic[a] or weight[is_outer].sum() <= 0.2 * weight.sum() + 1e-12:
                continue
            for line in [envelope, envelope[::-1]][: 2 - abs(axis.parity)]:
                # At a smooth, periodic minimum, the first rise is a third of the next.
                first, second = np.diff(line[:3]) if len(line) > 2 else (0, 0)
                if line[0] <= envelope.min() and first > 0.6 * second > 0:
                    return a
    return None
