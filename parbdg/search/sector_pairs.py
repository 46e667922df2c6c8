"""H± of each sector as the solvers need them: positive, but for a saddle among ground states."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from .._types import Array, Motion
from ..eigen.apart import SetApart, find_set_apart
from ..eigen.complex_pair import as_complex_pair
from ..eigen.folded import FoldedPair, folded_pair
from ..eigen.pair import Inverses, Pair
from ..eigen.progress import SearchState, relabelled
from ..eigen.soft import SoftInverse
from ..physics.condensate import State
from ..physics.symmetries import free_directions
from ..preconditioners.operators import Operators
from ..preconditioners.preconditioner import Preconditioner
from ..spaces.space import Space
from ..spaces.symmetry import Symmetry
from ..states.soft_directions import may_have_vortices, soft_inverse
from ..tasks.reporter import Status
from .mirrored import Mirrored, mirrored_problem


class SectorPairs:
    """Around one state, on one group.

    motions: those that leave the energy as it is.
    tolerance, max_steps: of the search for the modes that are set apart.
    uncertainty: of the Hessian, from the state's own residual.
    """

    def __init__(
        self,
        operators: Operators,
        motions: list[Motion],
        tolerance: float,
        max_steps: int,
        uncertainty: float,
    ) -> None:
        self._operators, self.state, self._motions = operators, operators.state, motions
        self._limits, self._uncertainty = (tolerance, max_steps), uncertainty
        self.apart: dict[Symmetry, SetApart] = {}  # the modes that the ordinary search keeps off
        self.progress: dict[Symmetry, SearchState] = {}  # of the searches for those
        self._mirrored: tuple[Symmetry, Mirrored | None] | None = None  # of the last sector
        self._soft: tuple[Symmetry, SoftInverse | None] | None = None  # likewise

    def space(self, symmetry: Symmetry) -> Space:
        return symmetry.of(self.state.space)

    def find_apart(
        self, symmetry: Symmetry, may_be_indefinite: bool = False
    ) -> Generator[Status, None, SetApart]:
        """The zero modes; and if the Hessian `may_be_indefinite`, as that of an excited state
        always may, the anomalous and unstable ones. Raises CountFailure."""
        is_counted = may_be_indefinite or self.state.condensate.energy.is_excited
        if (known := self.apart.get(symmetry)) and (known.krein or not is_counted):
            return known
        space, progress = self.space(symmetry), self.progress.setdefault(symmetry, SearchState())
        with _pair(self._operators, space, is_doubled=is_counted) as pair:
            pair = replace(pair, preconditioners_for=partial(self._preconditioners_for, space))
            null = (pair.nullspace[:0],) * 2  # a free motion moves all cells alike
            if not space.is_bloch:
                null = free_directions(self.state, self._motions, space)
            if len(null[0]) and (soft := self._soft_inverse(symmetry)):
                pair = soft.for_linear_solves(pair)
            focus = sharpness(self.state, space, pair.local_size) if is_counted else None
            how = *self._limits, progress, self._uncertainty
            search = find_set_apart(pair, null, focus, *how, with_soft=space.is_bloch)
            where = f" on {space.name}{space.title}"
            self.apart[symmetry] = yield from relabelled(
                search, lambda step: Status(step.task + where, *step[1:])
            )
        return self.apart[symmetry]

    @contextmanager
    def positive(self, symmetry: Symmetry, lift: float = 0.0) -> Iterator[Pair]:
        """Once `find_apart` has ended. `lift` is added to both diagonals.

        Raises NotPositive if a ground state has a free motion of negative inertia.
        """
        self._demand_positive_inertia(symmetry)
        soft = self._soft_inverse(symmetry)
        with self.as_it_is(symmetry, lift) as pair:
            yield soft.for_modes(pair) if soft else pair

    def mirrored(self, symmetry: Symmetry) -> Mirrored | None:
        """Collective. The sector's problem with a mirror with conjugation, if it has one."""
        if not self._mirrored or self._mirrored[0] != symmetry:
            space, found = self.space(symmetry), None
            if not space.is_bloch:
                found = mirrored_problem(self._operators, space, self._limits[0])
            self._mirrored = symmetry, found
        return self._mirrored[1]

    @contextmanager
    def folded(self, symmetry: Symmetry) -> Iterator[FoldedPair]:
        """As `positive`, for the `mirrored` problem. It also raises NotFoldable."""
        self._demand_positive_inertia(symmetry)
        mirrored = self.mirrored(symmetry)
        assert mirrored is not None
        soft = self._soft_inverse(symmetry)
        with mirrored.operators.pair(mirrored.space) as pair:
            pair = soft.for_modes(pair) if soft else pair
            pair = replace(pair, deflated=self.apart[symmetry].block)
            with folded_pair(pair, mirrored.mirror) as folded:
                yield folded

    def _soft_inverse(self, symmetry: Symmetry) -> SoftInverse | None:
        if not self._soft or self._soft[0] != symmetry:
            space, found = self.space(symmetry), None
            if may_have_vortices(self.state, space):
                free = free_directions(self.state, self._motions, space)[0]
                with self._operators.pair(space) as pair:
                    found = soft_inverse(self.state, space, pair, free)
            self._soft = symmetry, found
        return self._soft[1]

    def _demand_positive_inertia(self, symmetry: Symmetry) -> None:
        zero, krein, _ = self.apart[symmetry]
        if zero and zero.negative and not krein:
            raise zero.negative[0]

    @contextmanager
    def as_it_is(self, symmetry: Symmetry, lift: float = 0.0) -> Iterator[Pair]:
        """With no check, and off whatever has been set apart so far."""
        apart = self.apart.get(symmetry, SetApart(None, None))
        space, block = self.space(symmetry), apart.block
        with _pair(self._operators, space, bool(apart.krein and block), lift) as pair:
            yield replace(pair, deflated=block)

    def _preconditioners_for(self, space: Space, negative_directions: int) -> Inverses:
        operators = copy(self._operators)
        operators.preconditioner = Preconditioner(self.state, negative_directions)
        with _pair(operators, space, is_doubled=True) as pair:
            return pair.preconditioners


@contextmanager
def _pair(
    operators: Operators, space: Space, is_doubled: bool, lift: float = 0.0
) -> Iterator[Pair]:
    """Only a complex pair may be indefinite, so a real one may have to be doubled."""
    with ExitStack() as stack:
        pair = stack.enter_context(operators.pair(space, lift))
        if is_doubled and not pair.is_complex:
            pair = stack.enter_context(as_complex_pair(pair))
        yield pair


def sharpness(state: State, space: Space, local_size: int) -> Array:
    """|∇χ| for every entry of a row: large in the cores of vortices and solitons."""
    slopes = [state.space.derivative(a, state.chi) for a in range(len(state.space.axes))]
    size = np.sqrt(np.sum(np.square(slopes), axis=(0, 1)) / state.space.weight)
    size = np.broadcast_to(size, space.local_shape)
    return np.tile(size.ravel() + 1e-12, local_size // size.size)
