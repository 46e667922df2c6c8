"""The energy as a list of terms, and what follows from all of them before anything is solved."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np
from mpi4py import MPI

from .._types import Array, Motion
from ..case.model import Grid, Model
from .complex_fields import as_complex, as_real, on_both_parts
from .constraints import constraints_of
from .densities import Densities
from .imprint import Imprint
from .pointwise import Entries, Pointwise, added
from .terms import terms_of
from .terms.term import Interaction, Survey


class Energy:
    """Its fields have `components` real ones: the `species`, or twice that if they are complex."""

    def __init__(self, model: Model) -> None:
        self.model, self.terms = model, terms_of(model)
        terms = self.terms
        self.species, self.dimension = model.components, model.dimension
        self.is_complex, self.components = model.parts == 2, model.parts * model.components
        plain = Densities(np.array([np.diag(row) for row in np.eye(self.species)]), self.is_complex)
        self.interactions = [
            (term, plain if term.matrices is None else Densities(term.matrices, self.is_complex))
            for term in terms
            if isinstance(term, Interaction)
        ]
        self.constraints = constraints_of(model)
        self.imprint = Imprint(model) if model.state else None  # of an excited state
        self.is_excited = model.state is not None  # its Hessian may then have negative directions
        self.has_cores = self.is_complex  # of vortices or solitons, far sharper than the gas
        self.is_periodic = model.periodic
        self.is_free = tuple(map(model.is_free, range(model.dimension)))
        # Per axis: only the gas can hold itself together along it.
        self.is_unconfined = np.array(self.is_free) & [kind.is_open for kind in model.kinds]
        self.is_unconfined |= np.greater(model.periods or 0, 0)
        self.masses = np.tile(model.masses, model.parts)
        self.is_convex = all(term.is_convex for term in terms) and not self.is_complex
        self.attracts = any(term.attracts for term in terms)
        self.may_collapse = self.attracts and not any(term.stops_collapse for term in terms)
        self.is_unbounded = any(term.is_unbounded for term in terms)
        self.separates = any(term.separates for term in terms) and not self.is_excited
        self.has_patterns = any(term.has_patterns for term in terms) and not self.is_excited
        self.converts = any(term.converts for term in terms)
        signs = np.prod([term.signs for term in terms], axis=0)
        self.signs = self.column(np.pad(signs, (0, self.components - self.species)))

    def at_rest(self) -> "Energy":
        """Without the terms that set the gas flowing."""
        still = copy(self)
        still.terms = tuple(term for term in self.terms if term.is_real)
        return still

    @cached_property
    def of_real_fields(self) -> "Energy":
        return Energy(replace(self.model, parts=1, state=None)).at_rest()

    def column(self, values: Array) -> Array:
        """One value per component, shaped to multiply a state."""
        return np.reshape(values, (-1,) + (1,) * self.dimension)

    def as_values(self, fields: Array, axis: int = 0) -> Array:
        """One value per species, from the real components along `axis`."""
        return as_complex(fields, axis) if self.is_complex else fields

    def as_components(self, values: Array, axis: int = 0) -> Array:
        """The reverse. Real fields take the size of complex values."""
        if self.is_complex:
            return as_real(values + 0j, axis)
        return np.abs(values) if np.iscomplexobj(values) else values

    def can_hold(self, values: Array) -> bool:
        """Whether its fields can take these values: real ones cannot be complex."""
        return self.is_complex or not np.iscomplexobj(values)

    def per_species(self, values: Array) -> Array:
        """Summed over the real and imaginary parts, along the first axis."""
        return values.reshape(-1, self.species, *values.shape[1:]).sum(axis=0)

    def on_components(self, entries: Entries) -> Pointwise:
        """A matrix of the species, as it acts on the real components."""
        return Pointwise(on_both_parts(entries, self.species) if self.is_complex else entries)

    def pointwise(self, coordinates: tuple[Array, ...]) -> Pointwise:
        """The sum of the linear terms' matrices."""
        return self.on_components(added(term.pointwise(coordinates) for term in self.terms))

    def least(self, coordinates: Sequence[Array]) -> Array:
        """Per component, the least that the terms with derivatives can add to the potential."""
        per_mass = sum(term.least(coordinates) for term in self.terms)
        return self.column(self.masses) * per_mass

    def survey(self, grid: Grid, comm: MPI.Comm) -> Survey:
        """Collective. What all terms, and the axes themselves, allow on a grid."""
        if grid.roundness:  # the plane y = 0 shows all
            plane = Grid((grid.points[0], 2, *grid.points[2:]), grid.half_width, grid.boundary)
            (_, _, *in_z), (spacing, _, *along_z) = self.survey(plane, comm)
            return Survey((0, 0, *in_z), (spacing, spacing, *along_z))
        mirrors, widest = zip(*(term.survey(grid, comm) for term in self.terms))
        mirrors += (self.imprint.mirrors(grid),) if self.imprint else ()
        kinds = self.model.kinds
        return Survey(
            tuple(min(even) if kind.has_mirror else 0 for kind, *even in zip(kinds, *mirrors)),
            tuple(np.inf if kind.is_uniform else min(most) for kind, *most in zip(kinds, *widest)),
        )

    def motions(self, grid: Grid) -> list[Motion]:
        """The translations and rotations that leave every term as it is."""
        kinds = enumerate(self.model.kinds)
        axes = [a for a, kind in kinds if kind.allows_motion and not kind.is_uniform]
        motions: list[Motion] = [*combinations(axes, 1), *combinations(axes, 2)]
        return [m for m in motions if all(term.keeps_motion(m, grid) for term in self.terms)]
