"""The energy on one space, and a state with its gradient and its Hessian."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from ..parallel.failure import together
from ..spaces.space import Space
from .energy import Energy
from .pointwise import Pointwise, added, diagonal


class Condensate:
    """States χ are stored values, (C, *local_shape); see `Constraints` for their norms."""

    def __init__(self, energy: Energy, space: Space) -> None:
        self.energy, self.space, self.group = energy, space, space.group
        self.constraints, self.column = energy.constraints, energy.column
        with together(space.group.comm):
            self.pointwise = energy.pointwise(space.coordinates)
        self._to_plain = self.column(np.sqrt(self.constraints.occupation)) / np.sqrt(space.weight)

    def dots(self, a: Array, b: Array) -> Array:
        """This rank's share of ⟨a_j, b_j⟩ per component."""
        return np.array([np.vdot(x, y) for x, y in zip(a, b)])

    def relative(self, a: Array, b: Array) -> Array:
        """⟨a, b⟩ over the norm, for the constraint of each component."""
        return self.constraints.relative(self.group.sum(self.dots(a, b)))

    def relative_norm(self, field: Array) -> float:
        """The largest norm among the constraints, each relative to that of χ."""
        return float(np.sqrt(self.relative(field, field).max()))

    def norm_factors(self, chi: Array) -> Array:
        """What scales each component onto the constraints."""
        return self.column(1 / np.sqrt(self.relative(chi, chi)))

    def tangent(self, chi: Array, direction: Array) -> Array:
        """Remove, in place, the part that would change the norms."""
        direction -= self.column(self.relative(chi, direction)) * chi
        return direction

    def plain(self, chi: Array) -> Array:
        """The values of the wave function."""
        return self._to_plain * chi

    def derivatives(self, chi: Array) -> Array:
        """The differential operators of all terms, applied to a state."""
        out = np.zeros(chi.shape)
        for term in self.energy.terms:
            term.add_derivatives(self.space, chi[None], out[None])
        return out


@dataclass(frozen=True)
class State:
    """A normalised χ with what follows from it."""

    condensate: Condensate
    chi: Array
    mean_field: Array  # Σ w_j over the interactions, (C, *local_shape)
    mu: Array
    energy: float
    residual: float  # the largest ‖(H₋χ)_j‖/‖χ_j‖ among the constraints

    @property
    def space(self) -> Space:
        return self.condensate.space

    @cached_property
    def phi(self) -> Array:
        c = self.condensate
        return c.column(np.sqrt(c.constraints.occupation)) * self.chi

    @cached_property
    def psi(self) -> Array:
        """φ in plain values."""
        return self.condensate.plain(self.chi)

    @cached_property
    def minus(self) -> Pointwise:
        """The pointwise part of H₋."""
        c = self.condensate
        own = diagonal(self.mean_field - c.column(self.mu))
        return Pointwise(added([c.pointwise.entries, own]))

    def plus(self, positive: bool = False) -> Pointwise:
        """The pointwise part of H₊; if `positive`, with only the repulsion added to H₋'s."""
        psi = self.psi
        density = psi**2
        curvature = added(
            term.repulsion(density) if positive else term.curvature(density)
            for term in self.condensate.energy.interactions
        )
        entries = dict(self.minus.entries)
        for (j, k), entry in curvature.items():
            if j >= k:
                entries[j, k] = entries[k, j] = entries.get((j, k), 0) + 2 * entry * psi[j] * psi[k]
        return Pointwise(entries)

    def add_response(self, space: Space, fields: Array, out: Array) -> None:
        """Add the non-local part of H₊ on fields (count, C, *local_shape) of a sector."""
        for term in self.condensate.energy.interactions:
            if not term.is_local:
                out += self.psi * term.response(space, 2 * self.psi * fields)

    def hessian(self, d: Array, derivatives: Array | None = None) -> Array:
        """H₊ on one field of the state's own space, as `evaluate` takes it."""
        image = self.plus().product(d[None])
        image[0] += self.condensate.derivatives(d) if derivatives is None else derivatives
        self.add_response(self.space, d[None], image)
        return image[0]

    @property
    def rounding(self) -> float:
        """The residual that rounding alone leaves."""
        largest = sum(term.largest(self.space) for term in self.condensate.energy.terms)
        return float(2 * np.finfo(float).eps * (largest + 4 * np.abs(self.mu).max()))

    def null_vectors(self) -> Array:
        """Orthonormal null vectors of H₋, (K, C, *local_shape): one per constraint."""
        c = self.condensate
        return np.array([c.column(row) * self.chi for row in c.constraints.normals()])


def evaluate(c: Condensate, chi: Array, derivatives: Array | None = None) -> tuple[State, Array]:
    """The state of a normalised χ, and H₋χ, the gradient of the energy along the constraints.

    `derivatives` is `c.derivatives(chi)`, where the caller knows it.
    """
    gradient = c.pointwise.product(chi[None])[0]
    gradient += c.derivatives(chi) if derivatives is None else derivatives
    energies, density, potentials = c.dots(chi, gradient), c.plain(chi) ** 2, []
    for term in c.energy.interactions:
        potentials.append(term.potential(density, c.space))
        image = potentials[-1] * chi
        energies += c.dots(chi, image) / term.degree
        gradient += image
    expectation, energies = c.group.sum([c.dots(chi, gradient), energies])
    mu, energy = c.constraints.relative(expectation), float(c.constraints.occupation @ energies)
    gradient -= c.column(mu) * chi
    mean_field = sum(potentials[1:], potentials[0])
    return State(c, chi, mean_field, mu, energy, c.relative_norm(gradient)), gradient
