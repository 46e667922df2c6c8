"""The energy as a list of terms, and what follows from all of them before anything is solved."""

from itertools import combinations

import numpy as np
from mpi4py import MPI

from .._types import Array, Motion
from ..case.model import Grid, Model
from .constraints import Constraints
from .pointwise import Pointwise, added
from .terms import terms_of
from .terms.term import Interaction, Survey


class Energy:
    def __init__(self, model: Model) -> None:
        self.terms = terms = terms_of(model)
        self.interactions = [term for term in terms if isinstance(term, Interaction)]
        self.constraints = Constraints(model)
        self.components, self.dimension = model.components, model.dimension
        self.is_periodic = model.periodic
        self.is_free = tuple(map(model.is_free, range(model.dimension)))
        self.masses = np.array(model.masses)
        self.is_convex = all(term.is_convex for term in terms)
        self.attracts = any(term.attracts for term in terms)
        self.may_collapse = self.attracts and not any(term.stops_collapse for term in terms)
        self.separates = any(term.separates for term in terms)
        self.has_patterns = any(term.has_patterns for term in terms)
        self.converts = any(term.converts for term in terms)
        self.signs = self.column(np.prod([term.signs for term in terms], axis=0))

    def column(self, values: Array) -> Array:
        """One value per component, shaped to multiply a state."""
        return np.reshape(values, (-1,) + (1,) * self.dimension)

    def pointwise(self, coordinates: tuple[Array, ...]) -> Pointwise:
        """The sum of the linear terms' matrices."""
        return Pointwise(added(term.pointwise(coordinates) for term in self.terms))

    def survey(self, grid: Grid, comm: MPI.Comm) -> Survey:
        mirrors, widest = zip(*(term.survey(grid, comm) for term in self.terms))
        return Survey(tuple(map(min, zip(*mirrors))), tuple(map(min, zip(*widest))))

    def motions(self, grid: Grid) -> list[Motion]:
        """The translations and rotations that leave every term as it is."""
        axes = range(self.dimension)
        motions: list[Motion] = [*combinations(axes, 1), *combinations(axes, 2)]
        return [m for m in motions if all(term.keeps_motion(m, grid) for term in self.terms)]
