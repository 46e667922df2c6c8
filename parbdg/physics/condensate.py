"""The energy on one space, and a state with its gradient and its Hessian."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._types import Array, Parities
from ..eigen.pair import PLUS
from ..parallel.failure import together
from ..spaces.space import Space
from .complex_fields import times_i
from .energy import Energy
from .pointwise import Entries, Pointwise, added, diagonal


class Condensate:
    """States χ are stored values, (C, *local_shape); see `Constraints` for their norms."""

    def __init__(self, energy: Energy, space: Space) -> None:
        assert space.is_round or not energy.model.has_round_wall, "a disc needs its radial axis"
        self.energy, self.space, self.group = energy, space, space.group
        self.constraints, self.column = energy.constraints, energy.column
        with together(space.group.comm):
            self.pointwise = energy.pointwise(x := space.coordinates)
            self.interactions = [(term.at(x), form) for term, form in energy.interactions]
        # χ has the norm 1 and energies are per atom, but the interactions feel all atoms.
        self.norm = energy.model.norm_in([axis.half_width for axis in space.axes])
        self.volume_per_atom = space.weight / self.norm  # of each stored point
        amplitudes = self.column(np.sqrt(self.constraints.occupation))
        self._to_plain = amplitudes / np.sqrt(self.volume_per_atom)
        # Per sector, a recent χ and the soft directions of its vortices, which are dear to find.
        self.soft_spans: dict[Parities, tuple[Array, Array]] = {}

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
        return self.column(self.constraints.scales(self.group.sum(self.dots(chi, chi))))

    def tangent(self, chi: Array, direction: Array) -> Array:
        """Remove, in place, the part that would change what is constrained."""
        sums = self.group.sum([self.dots(chi, direction), self.dots(chi, chi)])
        direction -= self.column(self.constraints.multipliers(*sums)) * chi
        return direction

    def normals(self, chi: Array) -> Array:
        """Orthonormal vectors across the constraints, (K, C, *local_shape)."""
        factors = self.constraints.normals(self.group.sum(self.dots(chi, chi)))
        return np.array([self.column(row) * chi for row in factors])

    def null_vectors(self, chi: Array) -> Array:
        """The normals, which H₋ annuls; and for a complex state i times them, which H₊ annuls."""
        normals = self.normals(chi)
        return np.concatenate([normals, times_i(normals, 1)]) if self.energy.is_complex else normals

    def plain(self, chi: Array) -> Array:
        """The values of the wave function."""
        return self._to_plain * chi

    def derivatives(self, chi: Array) -> Array:
        """The differential operators of all terms, applied to a state."""
        self.group.count("ground_state_products")
        out = np.zeros(chi.shape)
        for term in self.energy.terms:
            term.add_derivatives(self.space, chi[None], out[None])
        return out


@dataclass(frozen=True)
class State:
    """A normalised χ with what follows from it."""

    condensate: Condensate
    chi: Array
    psi: Array  # the wave function, in plain values
    densities: list[Array]  # of each interaction
    mean_field: Pointwise  # Σ w_a M_a over the interactions
    mu: Array
    energy: float
    residual: float  # the largest norm of the gradient among the constraints, relative to χ's

    @property
    def space(self) -> Space:
        return self.condensate.space

    @cached_property
    def phi(self) -> Array:
        c = self.condensate
        return c.column(np.sqrt(c.constraints.occupation)) * self.chi

    @cached_property
    def local(self) -> Pointwise:
        """The potentials and the mean field, less μ."""
        parts = self.condensate.pointwise.entries, self.mean_field.entries, diagonal(-self.mu)
        return Pointwise(added(parts))

    def barrier(self) -> Array:
        """Per component, the least energy above μ that an atom has at each point."""
        return self.local.lower_bounds() + self.condensate.energy.least(self.space.coordinates)

    def pointwise(self, side: int, positive: bool = False) -> Pointwise:
        """That part of H₊ or H₋; if `positive`, with only the repulsion added to `local`."""
        kernel = added(
            form.kernel(self.psi, side, term.repulsion(rho) if positive else term.curvature(rho))
            for (term, form), rho in zip(self.condensate.interactions, self.densities)
        )
        entries: Entries = dict(self.local.entries)
        for (j, k), entry in kernel.items():
            entries[j, k] = entries[k, j] = entries[j, k] + entry if (j, k) in entries else entry
        return Pointwise(entries)

    def add_response(
        self, space: Space, side: int, fields: Array, out: Array, is_rough: bool = False
    ) -> None:
        """Add the non-local part of H₊ or H₋ on fields (count, C, *local_shape) of a sector.

        If it `is_rough`, it is taken in single precision.
        """
        for term, form in self.condensate.energy.interactions:
            if not term.is_local and any(vectors := form.vectors(self.psi, side)):
                none = np.zeros_like(fields[:, 0])
                change = [
                    sum((v * fields[:, j] for j, v in vector.items()), none) for vector in vectors
                ]
                stack = 2 * np.stack(change, axis=1)
                felt = term.response(space, stack.astype(np.float32) if is_rough else stack)
                for a, direction in enumerate(vectors):
                    for j, v in direction.items():
                        out[:, j] += v * felt[:, a]

    def hessian(self, fields: Array, side: int = PLUS) -> Array:
        """H₊ or H₋ on fields (count, C, *local_shape) of the state's own space."""
        images = self.pointwise(side).product(fields)
        images += [self.condensate.derivatives(field) for field in fields]
        self.add_response(self.space, side, fields, images)
        return images

    def density_change(self, f: Array, g: Array) -> Array:
        """Per species, φ*u + φv of a mode whose f and g are (C, *local_shape), in stored values."""
        energy = self.condensate.energy
        change = 2 * energy.per_species(self.phi * f)
        if energy.is_complex:
            return change - 2j * energy.per_species(self.phi * times_i(g))
        return change

    def stepped(self, side: int, step: Array) -> Array:
        """χ after a step along an eigenvector of H₊ or H₋; not normalised."""
        energy = self.condensate.energy
        if energy.is_complex:
            return self.chi + step
        # The state stays real, and H₋ is negative only where it has the wrong sign.
        sizes = np.abs(self.chi + step) if side == PLUS else np.hypot(self.chi, step)
        return energy.signs * sizes

    def stretch_from(self, chi: Array) -> Array | float:
        """What carries a mode's g from a nearby state to this one, as a flat row.

        g is a real state times a smooth phase, and must follow it, or a soft mode would seem stiff.
        """
        c = self.condensate
        if c.energy.is_complex:
            return 1.0
        chi = chi * c.norm_factors(chi)
        density = chi**2 / c.space.weight
        peaks = c.group.max([component.max() for component in density])
        floor = 1e-4 * peaks + 1e-10 * peaks.max()  # an empty component holds only noise
        return np.ravel(1 + (self.chi - chi) * chi / c.space.weight / (density + c.column(floor)))

    @property
    def has_nodes(self) -> bool:
        """Collective. Whether a real state has the wrong sign, beyond a coarse grid's ripples."""
        c = self.condensate
        if c.energy.is_complex:
            return False
        wrong = np.minimum(c.energy.signs * self.chi, 0)
        return bool(np.any(c.relative(wrong, wrong) > 1e-2))

    @property
    def rounding(self) -> float:
        """The residual that rounding alone leaves."""
        largest = sum(term.largest(self.space) for term in self.condensate.energy.terms)
        return float(2 * np.finfo(float).eps * (largest + 4 * np.abs(self.mu).max()))

    @cached_property
    def is_real(self) -> bool:
        """Collective. Whether the state, and so its modes, can be written as real."""
        energy = self.condensate.energy
        if self.space.is_chiral:
            return False
        imaginary = self.space.group.sum(np.sum(self.chi[energy.species :] ** 2))
        has_real_terms = all(term.is_real and not term.mixes_parts for term in energy.terms)
        return bool(imaginary < 1e-24) and has_real_terms


def evaluate(c: Condensate, chi: Array) -> tuple[State, Array]:
    """Collective. The state of a normalised χ, and the energy's gradient along the constraints.

    χ and the gradient are stored values, (C, *local_shape). It costs one product.
    """
    gradient = c.pointwise.product(chi[None])[0]
    gradient += c.derivatives(chi)
    energy, psi, fields = c.constraints.occupation @ c.dots(chi, gradient), c.plain(chi), []
    of_form = {form: form.of(psi) for form in {form for _, form in c.energy.interactions}}
    densities = [of_form[form] for _, form in c.energy.interactions]
    for (term, form), density in zip(c.interactions, densities):
        potential = term.potential(density, c.space)
        energy += np.vdot(c.volume_per_atom, term.energy_density(density, potential))
        fields.append(form.field(potential))
    mean_field = Pointwise(added(fields))
    mean_field.add_product(chi[None], gradient[None])
    expectation, squares, energy = c.group.sum_each(
        c.dots(chi, gradient), c.dots(chi, chi), np.array(energy)
    )
    mu = c.constraints.multipliers(expectation, squares)
    gradient -= c.column(mu) * chi
    residual = c.relative_norm(gradient)
    state = State(c, chi, psi, densities, mean_field, mu, float(energy), residual)
    if (excess := c.constraints.unweighed(squares)) is not None:
        state = replace(state, mu=mu + _steadying_field(state, excess) * excess)
    return state, gradient


def normalised_state(c: Condensate, chi: Array) -> State:
    """Collective. Of a χ that is yet to be brought onto the constraints."""
    return evaluate(c, chi * c.norm_factors(chi))[0]


def _steadying_field(state: State, excess: Array) -> float:
    """The multiplier p of the magnetisation, in a spinor with one component m ≠ 0 alone.

    Any p leaves the state stationary, and shifts each mode by -p Δm. This one makes the softest
    change of the spin alone as stiff as it can be, so that a stable state has a positive Hessian.
    """
    from scipy.optimize import minimize_scalar

    density, occupied = np.sum(state.chi**2, axis=0), int(np.argmin(np.abs(excess)))
    matrix = np.zeros((len(excess), len(excess)))
    own = state.local.entries[occupied, occupied]
    for (j, k), entry in state.pointwise(PLUS).entries.items():
        matrix[j, k] = np.sum(density * (entry - (j == k) * own))
    others = np.ix_(excess != 0, excess != 0)
    matrix, slope = state.space.group.sum(matrix)[others], np.diag(excess)[others]
    bound = np.abs(matrix).sum() + 1
    best = minimize_scalar(
        lambda p: -np.linalg.eigvalsh(matrix - p * slope)[0],
        bounds=(-bound, bound),
        method="bounded",
    )
    return float(f"{best.x:.3g}")  # so that all grids and ranks agree
