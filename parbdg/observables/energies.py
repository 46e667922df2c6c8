"""A state's energy by terms, its populations, and the virial theorem."""

from collections.abc import Sequence

import numpy as np

from .._types import Array
from ..physics.condensate import State
from ..physics.densities import Densities
from ..physics.pointwise import Pointwise
from ..physics.terms.term import Interaction, Term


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
