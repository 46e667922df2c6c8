"""H± of each sector as the solvers need them: positive, but for a saddle among ground states."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from .._types import Array, Parities
from ..eigen.biorthogonal import Block
from ..eigen.inertia import negative_directions
from ..eigen.krein import KreinModes, krein_modes
from ..eigen.pair import Pair
from ..physics.excited import sharpness
from ..physics.goldstone import pins
from ..planning.context import Context
from ..preconditioners.operators import Operators


class CountFailure(Exception):
    """The modes that were found do not account for the Hessian's negative directions."""


class SectorPairs:
    """Free motions are pinned, and an excited state's anomalous and unstable modes are deflated.

    Both are found when a sector is first asked for, the second to `tolerance`.
    """

    def __init__(self, context: Context, operators: Operators, tolerance: float) -> None:
        self._context, self._operators, solver = context, operators, context.solver
        self._tolerance = (
            min(tolerance, solver.tolerance) if solver.method == "slepc" else tolerance
        )
        self._pins: dict[Parities, Array] = {}
        self.krein: dict[Parities, KreinModes] = {}

    @contextmanager
    def positive(self, parities: Parities, lift: float = 0.0) -> Iterator[Pair]:
        state = self._operators.state
        space = state.space.with_parities(parities)
        if parities not in self._pins:
            with self._operators.pair(space) as plain:
                self._pins[parities] = pins(state, self._context.motions, space, plain)
        with self._operators.pair(space, lift, self._pins[parities]) as pair:
            if self._context.energy.imprint and parities not in self.krein:
                self.krein[parities] = self._krein_modes(pair)
            yield replace(pair, deflated=self._deflated(parities))

    @contextmanager
    def exact(self, parities: Parities) -> Iterator[Pair]:
        """With neither pins nor a lift, for the final residuals."""
        with self._operators.pair(self._operators.state.space.with_parities(parities)) as pair:
            yield replace(pair, deflated=self._deflated(parities))

    def _deflated(self, parities: Parities) -> Block | None:
        found = self.krein.get(parities)
        return found.span if found and found.negative else None

    def _krein_modes(self, pair: Pair) -> KreinModes:
        steps = self._context.solver.max_iterations
        negative = negative_directions(pair, sharpness(self._operators.state), steps)
        if negative is None or not (found := krein_modes(pair, negative, self._tolerance, steps)):
            raise CountFailure
        return found
