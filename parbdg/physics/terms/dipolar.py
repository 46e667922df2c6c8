"""½ ∬ ρ(x) U(x - x') ρ(x'), with ρ = Σ_j √g_j n_j, for dipoles along ê."""

from collections.abc import Iterator, Sequence

import numpy as np
from mpi4py import MPI

from ..._types import Array, Motion, Order
from ...case.model import Grid, Model
from ...spaces.convolution import convolve, waves_of
from ...spaces.space import Space
from ..patterns.pattern import Cloud, Family
from ..patterns.roton import modulations
from ..pointwise import Entries
from .dipolar_kernel import multiplier
from .term import Interaction, Survey


class Dipolar(Interaction):
    name = "dipolar"
    is_local = False

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        assert model.dipolar is not None
        self._dipoles, self._moments = model.dipolar, np.sqrt(model.dipolar.strength)
        self._direction = e = np.array(model.dipolar.direction[: model.dimension])
        # Û is at least -1, so the contact term may outweigh the attraction.
        rest = np.array(model.beta) - np.outer(self._moments, self._moments)
        self.is_convex = bool(np.linalg.eigvalsh(rest)[0] >= -1e-12 * np.abs(rest).max())
        self.attracts = not self.is_convex
        self.separates = not self.is_convex and bool(np.any(np.triu(model.beta, 1) > 0))
        self._tilted = np.flatnonzero(e).tolist() if np.count_nonzero(e) > 1 else []
        self._multiplier: tuple[Space, Array] | None = None

    @staticmethod
    def is_in(model: Model) -> bool:
        return model.dipolar is not None and any(model.dipolar.strength)

    def potential(self, density: Array, space: Space | None = None) -> Array:
        if space is None:  # Û averages to zero
            return np.zeros(density.shape)
        root = np.sqrt(space.weight)
        return self.response(space, density[None] * root)[0] / root

    def response(self, space: Space, change: Array) -> Array:
        even = space.with_parities(tuple(map(abs, space.parities)))
        waves = waves_of(space, [not each for each in self.model.periodic], self._tilted)
        if not self._multiplier or self._multiplier[0] != even:
            dipoles = self._dipoles
            self._multiplier = even, multiplier(even, waves, dipoles.direction, dipoles.width)
        if len(self._moments) == 1:
            return self._moments[0] ** 2 * convolve(space, waves, self._multiplier[1], change)
        rho = np.tensordot(self._moments, change, (0, 1))
        felt = convolve(space, waves, self._multiplier[1], rho)
        return felt[:, None] * self._moments.reshape(-1, *[1] * len(space.axes))

    def response_symbol(self, k: Sequence[Array]) -> Array:
        frozen = [1 / width for width in self._dipoles.width]  # their typical wave numbers
        squares = [np.square(each) for each in [*k, *np.array(frozen)]]
        along = sum(e**2 * square for e, square in zip(self._dipoles.direction, squares))
        total = sum(squares, np.zeros(1))
        return np.asarray(self._moments[0] ** 2 * ((3 * along + 1e-30) / (total + 1e-30) - 1))

    def curvature(self, density: Array) -> Entries:
        return {}

    @property
    def least_curvature(self) -> float:
        return -float(self._moments @ self._moments)

    @property
    def dilation(self) -> float | None:
        return 3 if self.model.dimension == 3 and not any(self.model.periodic) else None

    def survey(self, grid: Grid, comm: MPI.Comm) -> Survey:
        mirrors = tuple(int(a not in self._tilted) for a in range(len(grid.points)))
        return super().survey(grid, comm)._replace(mirrors=mirrors)

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        return len(motion) == 1 or not self._direction[list(motion)].any()

    def keeps_exchange(self, order: Order) -> bool:
        axes = list(zip(self._direction, self.model.periodic))
        return [axes[a] for a in order] == axes

    @property
    def has_patterns(self) -> bool:  # type: ignore[override]
        return not self.is_convex

    def patterns(self, cloud: Cloud) -> Iterator[Family]:
        return modulations(cloud)
