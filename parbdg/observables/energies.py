"""A state's energy by terms, its populations, and the virial theorem."""

from collections.abc import Sequence

import numpy as np

from .._types import Array
from ..physics.condensate import State
from ..physics.terms.term import Interaction, Term


def term_energies(state: State) -> Array:
    """Collective. Per atom."""
    c, chi, energies = state.condensate, state.chi, []
    placed = iter(zip(c.interactions, state.densities))
    for term in c.energy.terms:
        image = c.energy.on_components(term.pointwise(c.space.coordinates)).product(chi[None])
        term.add_derivatives(c.space, chi[None], image)
        energies.append(c.constraints.occupation @ c.dots(chi, image[0]))
        if isinstance(term, Interaction):
            (here, _), rho = next(placed)
            density = here.energy_density(rho, here.potential(rho, c.space))
            energies[-1] += np.vdot(c.volume_per_atom, density)
    return c.group.sum(energies)


def widths(state: State) -> Array:
    """Collective. Each component's root mean square distance from its middle, (C, axes)."""
    space, energy = state.space, state.condensate.energy
    found = np.zeros((energy.species, energy.dimension))
    for j, density in enumerate(energy.per_species(state.chi**2)):
        for a, axis in enumerate(space.axes):
            weight = space.marginals(density, a)
            weight /= weight.sum() + 1e-300
            middle = 0 if axis.parity else weight @ axis.x
            found[j, a] = np.sqrt(weight @ (axis.x - middle) ** 2)
        if space.is_round:
            weight = space.marginals(density, 0)
            found[j, :2] = np.sqrt(weight @ space.radial.x**2 / (2 * weight.sum() + 1e-300))
    return found


def populations(state: State) -> Array:
    """Collective. Each species' share of the atoms."""
    c = state.condensate
    return c.energy.per_species(c.group.sum(c.dots(state.phi, state.phi)))


def mu_per_atom(state: State) -> float:
    """Collective. The components' μ, weighted with their populations."""
    shares = populations(state)
    return float(shares @ state.mu[: len(shares)])


def virial_error(terms: Sequence[Term], energies: Array) -> float | None:
    """dE/dλ for a state shrunk λ-fold, over its largest part: zero but for the grid's error.

    None if some term is no power of λ.
    """
    powers = [term.dilation for term in terms]
    if None in powers:
        return None
    parts = np.array(powers) * energies
    return float(abs(parts.sum()) / max(np.abs(parts).max(), 1e-300))
