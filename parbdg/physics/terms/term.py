"""What a term of the energy is. The defaults add nothing and break nothing."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from ..._types import Array, Motion, Order, Parities
from ...case.grid import Grid
from ...case.model import Model
from ...spaces.space import Space
from ..patterns.pattern import Cloud, Family
from ..pointwise import Entries


class Survey(NamedTuple):
    """What a term allows on a grid, per axis."""

    mirrors: Parities  # 1 where it is even, else 0
    widest: tuple[float, ...]  # the largest spacing that still resolves it


class Term:
    """A term is linear, ⟨φ, hφ⟩, or it is an `Interaction`.

    h is a pointwise C×C matrix plus a differential operator. It is the term's part of the
    gradient, hφ, and of both H₊ and H₋.
    """

    name: str  # of its energy in a result
    is_real = True  # it maps real fields to real ones
    mixes_parts = False  # it couples the real and imaginary changes of a real state
    is_convex = True  # in the densities, so that the one minimum has every symmetry
    attracts = False  # so that the gas might collapse
    separates = False  # the components might
    stops_collapse = False  # it repels more strongly than any attraction, at high density
    is_unbounded = False  # it lets the energy fall without end, whatever its strength
    confines = False  # a lone atom's energy is infinite, so that there is no continuum
    has_patterns = False  # to propose as starts
    spin_rotations: Sequence[Array] = ()  # generators of symmetries that no constraint accounts for

    def __init__(self, model: Model) -> None:
        self.model = model

    @staticmethod
    def is_in(model: Model) -> bool:
        return True

    def pointwise(self, coordinates: tuple[Array, ...]) -> Entries:
        """The matrix in h, at coordinates that broadcast against each other."""
        return {}

    def add_derivatives(self, space: Space, fields: Array, out: Array) -> None:
        """Add the operator in h, applied to fields (count, C, *local_shape), to `out`."""

    def vector_potential(self, coordinates: Sequence[Array]) -> list[Array] | None:
        """If the operator is -v·p with a v that varies: v_x and v_y, each of which is constant
        along its own axis."""
        return None

    def least(self, coordinates: Sequence[Array]) -> Array | float:
        """What the operator's best wave gains, per unit of mass, unless `LowestBand` knows it."""
        return 0.0

    def at_rest(self) -> "Term | None":
        """Without what sets the gas flowing."""
        return self if self.is_real else None

    def largest(self, space: Space) -> float:
        """The size of h on what rounding leaves in a state."""
        return 0.0

    @property
    def dilation(self) -> float | None:
        """The power of λ by which the energy grows if the state shrinks λ-fold, if it has one."""
        return 0

    @property
    def signs(self) -> Array:
        """The components' signs that make the energy lowest."""
        return np.ones(self.model.components)

    def survey(self, grid: Grid, comm: MPI.Comm) -> Survey:
        """Collective. Raises InputError if the term cannot be used on this grid."""
        return Survey((1,) * len(grid.points), (np.inf,) * len(grid.points))

    def doubts(self, grid: Grid, accuracy: float) -> Iterator[str]:
        """Warnings, if the term itself misses this relative accuracy on a grid."""
        return iter(())

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        return True

    def spin_turned_with(self, motion: Motion) -> Array | None:
        """The spin's part in a motion's generator, if the term keeps only the two together."""
        return None

    def keeps_exchange(self, order: Order) -> bool:
        """Whether the axes may be exchanged, as far as the pointwise matrix does not show it."""
        return True

    def patterns(self, cloud: Cloud) -> Iterator[Family]:
        """Collective. The starts that this term proposes."""
        return iter(())


class Interaction(Term):
    """A functional W of densities ρ_a = ψ†M_aψ, as a rule of some `degree` in them.

    With w_a = δW/δρ_a, its energy is then ∫ Σ w_a ρ_a / degree; `Densities` makes its gradient and
    its Hessian. Densities are plain values, (A, *shape).
    """

    matrices: Array | None = None  # the Hermitian M_a; by default, ρ_j is component j's density
    degree = 2.0
    is_local = True  # or else it also has a `response`

    def at(self, coordinates: Sequence[Array]) -> "Interaction":
        """For densities at these points. One that varies in space is else taken at one place."""
        return self

    def potential(self, density: Array, space: Space | None = None) -> Array:
        """w, in the shape of the density. With no space, each value stands for a uniform gas."""
        raise NotImplementedError

    def curvature(self, density: Array) -> Entries:
        """The local part of δw_a/δρ_b."""
        return {}

    def energy_density(self, density: Array, potential: Array) -> Array:
        return np.asarray(np.einsum("a...,a...->...", density, potential) / self.degree)

    def objection(self, density: Array) -> str:
        """Why a state with this rank's densities is no answer, if it is none."""
        return ""

    def response(self, space: Space, change: Array) -> Array:
        """The rest of δw, for changes of density (count, C, *local_shape), in stored values."""
        raise NotImplementedError

    def response_symbol(self, k: Sequence[Array]) -> Array | None:
        """`response` of one component on plane waves, in its part that is even in each axis."""
        return None

    @property
    def least_curvature(self) -> float:
        """A lower bound on the eigenvalues of δw/δn."""
        return 0.0

    def repulsion(self, density: Array) -> Entries:
        """A positive semi-definite stand-in for the curvature, for the preconditioner."""
        return self.curvature(density)

    @property
    def dilation(self) -> float | None:
        return self.model.dimension * (self.degree - 1)
