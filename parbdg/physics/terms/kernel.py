"""½ ∬ n(x) U(x - x') n(x'), for the total density and the user's own Û(k)."""

from collections.abc import Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from ..._types import Array, Motion, Order
from ...case.grid import Grid
from ...case.model import Model
from ...errors import InputError
from ...parallel.failure import together
from ...spaces.axes import Axis
from ...spaces.blocks import Block
from ...spaces.layout import Layout
from ...spaces.space import Space
from .convolved import Convolved
from .free_space import multiplier, quadrature_error


class KernelTerm(Convolved):
    name, dilation = "kernel", None

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        assert model.kernel is not None
        self._kernel, self._axes = model.kernel, np.eye(model.dimension)
        self._checked: WeakKeyDictionary[Layout, set[tuple[Axis, ...]]] = WeakKeyDictionary()
        mirrors = (self._axes - 2 * np.diag(axis) for axis in self._axes)
        self.tilted = tuple(a for a, m in enumerate(mirrors) if not self._kernel.is_kept_by(m))
        values = np.nan_to_num(self._kernel(*self._kernel.samples))
        self._least, beta = float(min(values.min(), self._kernel.at_zero)), model.betas
        softest = np.linalg.eigvalsh(beta + self._least).min()
        self.is_convex = bool(softest >= -1e-12 * np.abs(values).max())
        self.attracts = self.has_patterns = not self.is_convex
        # A narrow peak feels only the highest wave numbers.
        at_short_range = beta.min() + values[:, -100:].mean(axis=1).min()
        has_others = model.dipolar or model.nonlinearity
        self.stops_collapse = at_short_range >= -1e-3 * np.abs(values).max() and not has_others

    @staticmethod
    def is_in(model: Model) -> bool:
        return model.kernel is not None

    def multiplier(self, space: Space, block: Block) -> Array:
        total = multiplier(self._kernel, space.axes, block, self.tilted)
        # A rank that has worked alone in between builds it again, and must not wait for the others.
        if space.axes not in (checked := self._checked.setdefault(space.layout, set())):
            with together(space.group.comm):
                if not np.isfinite(total).all():
                    raise InputError("the kernel is not finite at all wave numbers of the grid")
            checked.add(space.axes)
        return total

    def doubts(self, grid: Grid, accuracy: float) -> Iterator[str]:
        if (error := quadrature_error(self._kernel, grid.axes, self.tilted)) > accuracy:
            yield (
                "the kernel is too sharp in k to be integrated over free space: its potential may "
                f"err by a share of up to {error:.0e}, which no error bar includes; smooth it"
            )

    def in_uniform_gas(self, density: Array) -> Array:
        return np.broadcast_to(self._kernel.at_zero * density.sum(axis=0), density.shape)

    def response(self, space: Space, change: Array) -> Array:
        return np.broadcast_to(self.convolved(space, change.sum(axis=1))[:, None], change.shape)

    def response_symbol(self, k: Sequence[Array]) -> Array:
        return self._kernel(*k)

    @property
    def least_curvature(self) -> float:
        return self._least * self.model.components  # it acts on their sum

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        turn = self._axes.copy()
        turn[np.ix_(motion, motion)] = [[0.6, -0.8], [0.8, 0.6]] if len(motion) == 2 else 1
        return self._kernel.is_kept_by(turn)

    def keeps_exchange(self, order: Order) -> bool:
        return self._kernel.is_kept_by(self._axes[list(order)])
