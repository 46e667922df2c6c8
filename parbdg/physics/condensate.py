"""The model on one space: its potentials, its mean field, its constraint and its energy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from ..case.model import Model
from ..parallel.failure import together
from ..spaces.space import Space

# A state χ gives each component at least this norm, whatever its fraction. A trace then converges
# as well as the rest, and an empty component is the limit of a trace.
_LEAST_NORM = 1e-4


def external_potential(model: Model, coordinates: tuple[Array, ...]) -> Array:
    """V_j, the trap and what the case adds to it, as (C, *shape of the coordinates)."""
    extra = {id(each): each(*coordinates) for each in model.extra_potentials}
    return np.array(
        [
            sum(mass / 2 * (gamma * x) ** 2 for gamma, x in zip(trap, coordinates))
            + extra.get(id(potential), 0)
            for mass, trap, potential in zip(model.masses, model.trap, model.potentials)
        ]
    )


class Condensate:
    """States χ are (C, *local_shape); the wave function is φ_j = √occupation_j χ_j."""

    def __init__(self, model: Model, space: Space) -> None:
        self.model, self.space, self.group = model, space, space.group
        with together(space.group.comm):
            self.potential = external_potential(model, space.coordinates)
        self.beta = np.array(model.beta)
        self.inverse_weight = 1 / space.weight
        fractions = np.array(model.fractions or [1.0, 1.0])
        self.norms = np.maximum(fractions, _LEAST_NORM)
        self.occupation = fractions / self.norms
        self.offset = np.zeros(model.components)
        self.offset[:2] += model.detuning / 2 * np.array([1, -1])[: model.components]

    def column(self, values: Array) -> Array:
        """One value per component, shaped to multiply a state."""
        return np.reshape(values, (-1,) + (1,) * self.model.dimension)

    def dots(self, a: Array, b: Array) -> Array:
        """This rank's share of ⟨a_j, b_j⟩ per component."""
        return np.array([np.vdot(x, y) for x, y in zip(a, b)])

    def per_constraint(self, values: Array) -> Array:
        """A junction ties the components together: each then gets their sum."""
        return np.full(2, values.sum()) if self.model.rabi else values

    def norm_factors(self, chi: Array) -> Array:
        """What scales each component onto the constraint."""
        squares = self.per_constraint(self.group.sum(self.dots(chi, chi)))
        return self.column(np.sqrt(self.norms / squares))

    def tangent(self, chi: Array, direction: Array) -> Array:
        """Remove, in place, the part that would change the norms."""
        along = self.per_constraint(self.group.sum(self.dots(chi, direction))) / self.norms
        direction -= self.column(along) * chi
        return direction

    def kinetic(self, fields: Array, space: Space | None = None, out: Array | None = None) -> Array:
        """-Δ/(2 m_j) on fields (..., C, *local_shape) of this space, or of one of its sectors."""
        out = (space or self.space).kinetic(fields, out)
        if any(mass != 1 for mass in self.model.masses):
            out /= self.column(np.array(self.model.masses))
        return out

    def mean_field(self, a: Array, b: Array) -> Array:
        """Σ_l β_jl occupation_l a_l b_l, in plain values; for a = b = χ it is Σ_l β_jl φ_l²."""
        product: Array = a * b
        product *= self.inverse_weight
        return ((self.beta * self.occupation) @ product.reshape(len(a), -1)).reshape(a.shape)

    def add_coupling(self, fields: Array, out: Array) -> Array:
        """Add the junction's term."""
        if self.model.rabi:
            out += self.model.rabi / 2 * fields[::-1]
        return out

    def signs(self) -> Array:
        """The components' signs in the ground state."""
        flipped = self.model.rabi > 0
        return self.column(np.array([1.0, -1.0]) if flipped else np.ones(self.model.components))


@dataclass(frozen=True)
class State:
    """A normalised χ with what follows from it."""

    condensate: Condensate
    chi: Array
    local: Array  # V_j ± δ/2 + Σ_l β_jl φ_l² - μ_j, the diagonal local term of H₋
    mu: Array
    energy: float
    residual: float  # the largest ‖(H₋χ)_j‖/‖χ_j‖ among the constraints

    @cached_property
    def phi(self) -> Array:
        return self.condensate.column(np.sqrt(self.condensate.occupation)) * self.chi


def evaluate(c: Condensate, chi: Array, kinetic: Array | None = None) -> tuple[State, Array]:
    """The state of χ, and H₋χ, the gradient of the energy along the constraint."""
    local = c.mean_field(chi, chi)
    gradient: Array = local * chi
    interaction = c.dots(chi, gradient)
    local += c.potential
    np.multiply(local, chi, out=gradient)
    gradient += c.kinetic(chi) if kinetic is None else kinetic
    if c.model.detuning:
        gradient += c.column(c.offset) * chi
    c.add_coupling(chi, gradient)
    expectation, interaction = c.group.sum([c.dots(chi, gradient), interaction])
    mu = c.per_constraint(expectation) / c.norms
    gradient -= c.column(mu) * chi
    local += c.column(c.offset - mu)
    energy = float(c.occupation @ (expectation - interaction / 2))
    return State(c, chi, local, mu, energy, relative_norm(c, gradient)), gradient


def relative_norm(c: Condensate, field: Array) -> float:
    """The largest norm among the constraints, each relative to that of χ."""
    return float(np.sqrt((c.per_constraint(c.group.sum(c.dots(field, field))) / c.norms).max()))
