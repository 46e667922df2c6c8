"""The energy as a list of terms, and what follows from all of them before anything is solved."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np
from mpi4py import MPI

from .._types import Array, Motion
from ..case.entries import signs_of
from ..case.grid import Grid
from ..case.model import Model
from .complex_fields import as_complex, as_real, on_both_parts
from .constraints import constraints_of
from .densities import Densities
from .imprint import Imprint
from .lowest_band import LowestBand
from .pointwise import Entries, Pointwise, added
from .terms import terms_of
from .terms.one_body_symmetry import commuting
from .terms.term import Interaction, Survey


class Energy:
    """Its fields have `components` real ones: the `species`, or twice that if they are complex."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.terms = terms = terms_of(model)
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
        self.band = LowestBand(model, model.one_body, self.local)
        # With momenta; and with a spin that the coupling turns in ways that no signs can follow.
        self.flows = bool(model.rotation) or model.has_momenta
        self.is_textured = signs_of(model.one_body, self.species) is None
        self.is_textured |= bool(model.spinor and len(self.band.groups) < self.species)
        self.is_convex = all(term.is_convex for term in terms) and not self.is_complex
        self.attracts = any(term.attracts for term in terms)
        self.may_collapse = self.attracts and not any(term.stops_collapse for term in terms)
        self.is_unbounded = any(term.is_unbounded for term in terms)
        self.separates = any(term.separates for term in terms) and not self.is_excited
        self.has_patterns = self.flows or self.is_textured or any(t.has_patterns for t in terms)
        self.has_patterns &= not self.is_excited
        self.converts = any(entry.row != entry.column for entry in model.one_body)
        signs = np.prod([term.signs for term in terms], axis=0)
        signs *= 1 if self.is_textured else signs_of(model.one_body, self.species)
        self.signs = self.column(np.pad(signs, (0, self.components - self.species)))

    def at_rest(self) -> "Energy":
        """Without the terms that set the gas flowing."""
        still = copy(self)
        still.terms = tuple(filter(None, (term.at_rest() for term in self.terms)))
        still.band = LowestBand(self.model, self.model.one_body, still.local, ())
        still.flows = False
        return still

    @cached_property
    def spin_rotations(self) -> list[Array]:
        """The generators of the spin's symmetries that no constraint accounts for."""
        return commuting(self.model, [spin for term in self.terms for spin in term.spin_rotations])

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

    def local(self, coordinates: tuple[Array, ...]) -> Entries:
        """The sum of the linear terms' matrices, between the species."""
        return added(term.pointwise(coordinates) for term in self.terms)

    def pointwise(self, coordinates: tuple[Array, ...]) -> Pointwise:
        """The same on the real components."""
        return self.on_components(self.local(coordinates))

    def least(self, coordinates: Sequence[Array]) -> Array:
        """Per component, the least that the terms with derivatives can add to the potential."""
        least = self.column(self.masses) * sum(term.least(coordinates) for term in self.terms)
        if not self.band.axes:
            return np.asarray(least)
        gains = self.band.gains(coordinates) * self.model.parts
        return np.array(np.broadcast_arrays(*(np.add(*pair) for pair in zip(least, gains))))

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
        motions += [(0, 1)] * self.model.has_round_wall
        return [m for m in motions if all(term.keeps_motion(m, grid) for term in self.terms)]
