"""-∫ Σ_j ψ_j* v·p ψ_j: the frame that moves with the velocity v."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from mpi4py import MPI

from ..._types import Array, Motion
from ...case.model import Grid, Model
from ...spaces.space import Space
from ..complex_fields import times_i
from ..patterns.pattern import Cloud, Family, Pattern, Superposition
from ..pointwise import Entries
from .term import Survey, Term


class Velocity(Term):
    name, dilation = "velocity", 1
    is_real = is_convex = False
    has_patterns = True

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._v = np.array(model.velocity)
        self._axes: list[int] = np.flatnonzero(self._v).tolist()

    @staticmethod
    def is_in(model: Model) -> bool:
        return any(model.velocity)

    def add_derivatives(self, space: Space, fields: Array, out: Array) -> None:
        for a in self._axes:
            out += times_i(self._v[a] * space.derivative(a, fields), 1)

    def symbol(self, k: Sequence[Array]) -> Entries:
        doppler = -sum((v * k_a for v, k_a in zip(self._v, k)), np.zeros(1))
        return {(j, j): doppler for j in range(self.model.components)}

    def flow(self, coordinates: Sequence[Array]) -> Array | float:
        return sum(self._v[a] ** 2 / 2 for a in self._axes if a not in self.model.uniform)

    def survey(self, grid: Grid, comm: MPI.Comm) -> Survey:
        k = np.abs(self._v) * max(self.model.masses)
        return Survey(tuple(int(not k_a) for k_a in k), tuple(1.5 / k.clip(1e-100)))

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        return len(motion) == 1 or not self._v[list(motion)].any()

    def patterns(self, cloud: Cloud) -> Iterator[Family]:
        """The gas at rest in this frame, as nearly as the windings around its rings allow."""
        varying = [a for a in self._axes if a not in self.model.uniform]
        quanta = np.array([2 * np.pi / length if length else 0.0 for length in cloud.period])
        k = np.outer(self.model.masses, self._v * np.isin(range(len(quanta)), varying))
        k = np.where(quanta, np.rint(k / quanta.clip(1e-100)) * quanta, k)

        def currents(a: int, more: int) -> Iterator[Pattern]:
            waves = k + more * quanta[a] * np.eye(len(quanta))[a]
            name = f"a current of wave numbers {', '.join(f'{k_a:.4g}' for k_a in waves[0])}"
            yield Superposition(name, tuple(varying), waves, np.eye(len(waves)), cloud.middle)

        for a in varying:
            yield Family(partial(currents, a), strides=(1,) if quanta[a] else ())
