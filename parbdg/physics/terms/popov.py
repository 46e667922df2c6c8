"""∫ Σ_j (g_jj ñ_j + Σ_l g_jl ñ_l) n_j: the mean field of the atoms outside the condensate."""

import numpy as np
from mpi4py import MPI

from ..._types import Array, Order
from ...case.grid import Grid
from ...case.model import Model
from ..pointwise import Entries, diagonal
from .contact import Contact
from .term import Survey, Term


class PopovField(Term):
    """It keeps all motions of the other terms, as the state of Popov's gas may break none."""

    name, dilation = "thermal_cloud", None

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        assert model.cloud is not None
        self._cloud = model.cloud

    @staticmethod
    def is_in(model: Model) -> bool:
        return model.cloud is not None

    def pointwise(self, coordinates: tuple[Array, ...]) -> Entries:
        density, contact = self._cloud.at(coordinates), Contact(self.model).at(coordinates)
        beta = contact.curvature(density)
        exchange = [beta.get((j, j), 0.0) * own for j, own in enumerate(density)]
        return diagonal(contact.potential(density) + np.array(exchange))

    def survey(self, grid: Grid, comm: MPI.Comm) -> Survey:
        cloud = self._cloud
        mirrors = (n.is_even or (cloud.is_round and a < 2) for a, n in enumerate(cloud.nodes))
        return super().survey(grid, comm)._replace(mirrors=tuple(map(int, mirrors)))

    def keeps_exchange(self, order: Order) -> bool:
        return False
