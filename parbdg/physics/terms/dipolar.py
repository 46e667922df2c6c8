"""½ ∬ ρ(x) U(x - x') ρ(x'), with ρ = Σ_j √g_j n_j, for dipoles along ê."""

from collections.abc import Sequence

import numpy as np

from ..._types import Array, Motion, Order
from ...case.grid import Grid
from ...case.model import Model
from ...spaces.blocks import Block
from ...spaces.space import Space
from .convolved import Convolved
from .dipolar_kernel import multiplier


class Dipolar(Convolved):
    name = "dipolar"

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        assert model.dipolar is not None
        self._dipoles, strength = model.dipolar, model.dipolar.strength
        self._moments, self._sign = np.sqrt(np.abs(strength)), -1 if min(strength) < 0 else 1
        self._direction = e = np.array(model.dipolar.direction[: model.dimension])
        self.tilted = tuple(np.flatnonzero(e).tolist()) if np.count_nonzero(e) > 1 else ()
        # Û lies between -1 and 2, so the contact term may outweigh the attraction.
        self._least = min(-self._sign, 2 * self._sign)
        rest = model.betas + self._least * np.outer(self._moments, self._moments)
        self.is_convex = bool(np.linalg.eigvalsh(rest).min() >= -1e-12 * np.abs(rest).max())
        self.attracts = self.has_patterns = not self.is_convex
        self.separates = not self.is_convex and bool(np.any(np.triu(model.betas, 1) > 0))

    @staticmethod
    def is_in(model: Model) -> bool:
        return model.dipolar is not None and any(model.dipolar.strength) and not model.spinor

    def multiplier(self, space: Space, block: Block) -> Array:
        e = self._dipoles.direction
        return self._sign * multiplier(space, block, np.outer(e, e), self._dipoles.width)

    def response(self, space: Space, change: Array) -> Array:
        if len(self._moments) == 1:
            return self._moments[0] ** 2 * self.convolved(space, change)
        total = np.tensordot(self._moments, change, (0, 1))
        felt = self.convolved(space, total.astype(change.dtype, copy=False))
        return felt[:, None] * self._moments.reshape(-1, *[1] * len(space.axes))

    def response_symbol(self, k: Sequence[Array]) -> Array:
        frozen = 1 / np.array(self._dipoles.width)  # their typical wave numbers
        squares = [np.square(k_a) for k_a in [*k, *frozen]]
        along = sum(e**2 * square for e, square in zip(self._dipoles.direction, squares))
        total = sum(squares, np.zeros(1))
        return np.asarray(self._dipoles.strength[0] * ((3 * along + 1e-30) / (total + 1e-30) - 1))

    @property
    def least_curvature(self) -> float:
        return self._least * float(self._moments @ self._moments)

    @property
    def dilation(self) -> float | None:
        return 3 if sum(kind.is_open for kind in self.model.kinds) == 3 else None

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        return len(motion) == 1 or not self._direction[list(motion)].any()

    def keeps_exchange(self, order: Order) -> bool:
        return np.array_equal(self._direction[list(order)], self._direction)
