"""H± of each sector as the solvers need them: positive, but for a saddle among ground states."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._types import Array, Parities
from ..eigen.biorthogonal import Block
from ..eigen.deflation import ZeroModes, raised, zero_modes
from ..eigen.inertia import negative_directions
from ..eigen.krein import KreinModes, krein_modes
from ..eigen.pair import PLUS, Pair
from ..physics.condensate import State
from ..physics.symmetries import free_directions, orthonormal
from ..planning.context import Context
from ..preconditioners.operators import Operators

_OUT_OF_THE_WAY = 1.0  # the energy that zero modes get while negative directions are counted


class CountFailure(Exception):
    """The modes that were found do not account for the Hessian's negative directions."""


class SetApart(NamedTuple):
    """The modes of a sector that the search for ordinary ones keeps off."""

    zero: ZeroModes | None
    krein: KreinModes | None  # the anomalous and unstable ones of an excited state
    is_in_doubt: bool = False  # a negative direction may be the grid's pinning of a free motion

    @property
    def block(self) -> Block | None:
        blocks = [self.zero.block] if self.zero else []
        blocks += [self.krein.span] if self.krein and self.krein.negative else []
        if len(blocks) < 2:
            return blocks[0] if blocks else None
        return Block(np.vstack([b.f for b in blocks]), np.vstack([b.g for b in blocks]), 1)


class SectorPairs:
    """What is set apart is found when a sector is first asked for, to `tolerance`."""

    def __init__(self, context: Context, operators: Operators, tolerance: float) -> None:
        self._context, self._operators = context, operators
        self._tolerance = tolerance
        if context.method == "slepc":  # the survey is rough, but what it sets apart is final
            self._tolerance = min(tolerance, context.tolerance / 2)
        self._apart: dict[Parities, SetApart] = {}

    @contextmanager
    def positive(self, parities: Parities, lift: float = 0.0) -> Iterator[Pair]:
        """Raises NotPositive if a ground state has a free motion of negative inertia."""
        apart = self.set_apart(parities)
        if apart.zero and apart.zero.negative and not apart.krein:
            raise apart.zero.negative[0]
        space = self._operators.state.space.with_parities(parities)
        with self._operators.pair(space, lift) as pair:
            yield replace(pair, deflated=apart.block)

    @contextmanager
    def as_it_is(self, parities: Parities) -> Iterator[Pair]:
        """With no lift and no check, for the final residuals."""
        apart = self._apart.get(parities)
        with self._operators.pair(self._operators.state.space.with_parities(parities)) as pair:
            yield replace(pair, deflated=apart.block if apart else None)

    def set_apart(self, parities: Parities) -> SetApart:
        """Raises CountFailure."""
        if parities not in self._apart:
            state = self._operators.state
            space = state.space.with_parities(parities)
            null = free_directions(state, self._context.motions, space)
            with self._operators.pair(space) as pair:
                zero = zero_modes(pair, null, self._tolerance) if any(map(len, null)) else None
                self._apart[parities] = (
                    self._with_krein_modes(pair, zero, null[PLUS])
                    if self._context.energy.is_excited
                    else SetApart(zero, None)
                )
        return self._apart[parities]

    def _with_krein_modes(self, plain: Pair, zero: ZeroModes | None, free: Array) -> SetApart:
        state, steps = self._operators.state, self._context.solver.max_iterations
        with raised(plain, zero.block if zero else None, _OUT_OF_THE_WAY) as pair:
            negative = negative_directions(pair, _sharpness(state), steps)
            if negative is None:
                raise CountFailure
            if not (found := krein_modes(pair, negative, self._tolerance, steps)):
                raise CountFailure
        is_in_doubt = False
        if len(free) and len(negative) and not zero:
            along = plain.overlaps(orthonormal(state.condensate, negative, 1e-8), free)
            is_in_doubt = bool(np.sum(along**2) > 0.1)
        return SetApart(zero, found, is_in_doubt)


def _sharpness(state: State) -> Array:
    """|∇χ| for every entry of a row: large in the cores of vortices and solitons."""
    slopes = [state.space.derivative(a, state.chi) for a in range(len(state.space.axes))]
    size = np.sqrt(np.sum(np.square(slopes), axis=(0, 1)) / state.space.weight)
    return np.tile(size.ravel() + 1e-12, len(state.chi))
