"""∫ ψ† h ψ, for h = W(x) + ½ Σ_a (A_a(x) p_a + p_a A_a(x)) with Hermitian matrices W and A_a.

A drive, a detuning, spin-orbit coupling, a moving frame and a twist are its constant cases. Each
has an energy of its own in a result; `LowestBand` and `one_body_symmetry` judge their sum.
"""

from collections.abc import Sequence
from copy import copy
from functools import lru_cache

import numpy as np
from mpi4py import MPI

from ..._types import Array, Motion, Order
from ...case.entries import Entry, matrix_of
from ...case.grid import Grid
from ...case.model import Model
from ...spaces.space import Space
from ..complex_fields import on_both_parts
from ..pointwise import Entries, Pointwise
from .one_body_symmetry import spin_that_keeps
from .profiles import survey_of
from .term import Survey, Term


class OneBody(Term):
    key: str  # of the case

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._take([entry for entry in model.one_body if entry.term == self.key])

    def _take(self, entries: list[Entry]) -> None:
        self._entries = entries
        self._flows = sorted({entry.axis for entry in entries if entry.axis is not None})
        self.is_real = not (self._flows or any(entry.factor.imag for entry in entries))
        self._factors = lru_cache(4)(self._factors_on)

    def at_rest(self) -> Term:
        still = copy(self)
        still._take(self._along(None))
        return still

    def _along(self, axis: int | None) -> list[Entry]:
        return [entry for entry in self._entries if entry.axis == axis]

    def pointwise(self, coordinates: tuple[Array, ...]) -> Entries:
        return matrix_of(self._along(None), coordinates, self.model.centre)

    def add_derivatives(self, space: Space, fields: Array, out: Array) -> None:
        for a, factor, varies in self._factors(space) if self._flows else ():
            factor.add_product(space.derivative(a, fields), out)
            if varies:
                product = np.zeros_like(fields)
                factor.add_product(fields, product)
                out += space.derivative(a, product)

    def _factors_on(self, space: Space) -> list[tuple[int, Pointwise, bool]]:
        """Per axis, -iA on the real components; or half of it, if A varies along that axis."""
        found = []
        for a in self._flows:
            entries = self._along(a)
            varies = any(entry.profile and entry.profile.varies[a] for entry in entries)
            matrix = matrix_of(entries, space.coordinates, self.model.centre)
            turned = {jk: -1j / (1 + varies) * value for jk, value in matrix.items()}
            parts = on_both_parts(turned, self.model.components).items()
            found.append((a, Pointwise({jk: np.array(v) for jk, v in parts if v.any()}), varies))
        return found

    def largest(self, space: Space) -> float:
        return 2 * self._largest_constant(None)

    def _largest_constant(self, axis: int | None) -> float:
        return max((abs(e.factor) for e in self._along(axis) if not e.profile), default=0.0)

    @property
    def dilation(self) -> float | None:
        powers = {int(entry.axis is not None) for entry in self._entries} or {0}
        return None if len(powers) > 1 or any(e.profile for e in self._entries) else powers.pop()

    def survey(self, grid: Grid, comm: MPI.Comm) -> Survey:
        if not (profiles := [entry.profile for entry in self._entries if entry.profile]):
            mirrors, widest = super().survey(grid, comm)
        else:
            mirrors, widest = survey_of(profiles, self.model.centre, grid, comm)
        fastest = [max(self.model.masses) * self._largest_constant(a) for a in range(len(mirrors))]
        return Survey(
            tuple(mirror * (a not in self._flows) for a, mirror in enumerate(mirrors)),
            tuple(min(spacing, 1 / (k + 1e-100)) for spacing, k in zip(widest, fastest)),
        )

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        """With a coupling, that answers."""
        return len(motion) == 1 or not set(motion) & set(self._flows) or bool(self.model.coupling)


class Rabi(OneBody):
    name = key = "rabi"


class Detuning(OneBody):
    name = key = "detuning"


class SpinOrbit(OneBody):
    name = key = "spin_orbit"

    @staticmethod
    def is_in(model: Model) -> bool:
        return model.spin_orbit != 0


class Velocity(OneBody):
    name = key = "velocity"

    @staticmethod
    def is_in(model: Model) -> bool:
        return any(model.velocity)


class Twist(OneBody):
    """(p + k)²/2m less p²/2m. One that relaxes breaks its axis's symmetries even while it is 0."""

    name, key = "kinetic", "twist"

    @staticmethod
    def is_in(model: Model) -> bool:
        return bool(model.twist)

    def _take(self, entries: list[Entry]) -> None:
        super()._take(entries)
        self.is_real &= not self.model.relaxed_twists

    def survey(self, grid: Grid, comm: MPI.Comm) -> Survey:
        mirrors, widest = super().survey(grid, comm)
        relaxed = self.model.relaxed_twists
        kept = tuple(mirror * (a not in relaxed) for a, mirror in enumerate(mirrors))
        return Survey(kept, widest)

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        is_turned = len(motion) > 1 and set(motion) & set(self.model.relaxed_twists)
        return super().keeps_motion(motion, grid) and not is_turned


class Coupling(OneBody):
    """It answers for the motions of all one-body terms, since those may need the spin to turn."""

    name = key = "coupling"

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._spins: dict[Motion, Array | None] = {}

    @staticmethod
    def is_in(model: Model) -> bool:
        return bool(model.coupling)

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        return spin_that_keeps(self.model, motion, grid.half_width) is not None

    def spin_turned_with(self, motion: Motion) -> Array | None:
        if motion not in self._spins:
            spin = spin_that_keeps(self.model, motion, (1.0,) * self.model.dimension)
            self._spins[motion] = np.diag(spin) if spin is not None and spin.any() else None
        return self._spins[motion]

    def keeps_exchange(self, order: Order) -> bool:
        return not self._flows

    def vector_potential(self, coordinates: Sequence[Array]) -> list[Array] | None:
        """Of a gauge field in the plane, alike for all components."""
        flows = [entry for entry in self._entries if entry.axis is not None]
        is_in_plane = len(coordinates) > 1 and set(self._flows) <= {0, 1}
        is_diagonal = all(entry.row == entry.column for entry in flows)
        count = len({(entry.axis, entry.row) for entry in flows})
        is_felt_by_all = count == len(self._flows) * self.model.components
        along_own_axis = [e.profile.varies[e.axis or 0] for e in flows if e.profile]
        varies_only_across = bool(along_own_axis) and not any(along_own_axis)
        if not (is_in_plane and is_diagonal and is_felt_by_all and varies_only_across):
            return None
        matrices = (matrix_of(self._along(a), coordinates, self.model.centre) for a in (0, 1))
        return [-sum(m.values(), np.zeros(1)) / self.model.components for m in matrices]
