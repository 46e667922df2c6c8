"""The lowest band of the linear terms at a place: of W + k·A + k²/2m, as a function of k."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from .._types import Array
from ..case.entries import Entry, matrix_of
from ..case.model import Model
from .pointwise import Entries, added, lowest_eigenvalue, stacked, within

_DESCENTS = 200
_SCAN = np.linspace(-1, 1, 33)  # shares of the fastest wave, along each direction
_MOST_MATRICES = 2000  # of more than two components that are scanned; for more, a bound must do
_DISTINCT = 0.02  # of the fastest wave; minima that are closer are one


class LowestBand:
    """For each group of joined components.

    pointwise: W of all terms, between the species, at coordinates that count from the box's centre.
    axes: along which k is free. By default, all that have a momentum and are not uniform.
    """

    def __init__(
        self,
        model: Model,
        entries: Sequence[Entry],
        pointwise: Callable[[tuple[Array, ...]], Entries],
        axes: Sequence[int] | None = None,
    ) -> None:
        self.model, self._entries, self._pointwise = model, entries, pointwise
        flows = {entry.axis for entry in entries if entry.axis is not None}
        self.axes = sorted(flows - set(model.uniform)) if axes is None else list(axes)
        numbers = np.array(model.groups)
        self.groups = [np.flatnonzero(numbers == n).tolist() for n in np.unique(numbers)]
        if model.spinor and not any(entry.row != entry.column for entry in entries):
            self.groups = [[j] for j in range(model.components)]
        self._gains: dict[bytes, float] = {}

    def flows(self, coordinates: Sequence[Array]) -> list[Entries]:
        """A of each axis."""
        return [
            matrix_of((e for e in self._entries if e.axis == a), coordinates, self.model.centre)
            for a in range(self.model.dimension)
        ]

    def speeds(self, coordinates: Sequence[Array]) -> list[Array]:
        """Per axis, a bound on the size of A."""
        return [_size(flow, self.model.components) for flow in self.flows(coordinates)]

    @cached_property
    def directions(self) -> Array:
        """Unit vectors along the axes, and then along the diagonals between any two."""
        unit = np.eye(self.model.dimension)[self.axes]
        diagonals = [(a + s * b) / np.sqrt(2) for a, b in combinations(unit, 2) for s in (1, -1)]
        return np.array([*unit, *diagonals]).reshape(-1, self.model.dimension)

    def shifts(self, coordinates: Sequence[Array]) -> list[Array]:
        """Per species, the lowest energy that the varying part of the coupling's W has alone."""
        entries = (entry for entry in self._entries if entry.profile and entry.axis is None)
        matrix = matrix_of(entries, coordinates, self.model.centre)
        lowest = [lowest_eigenvalue(within(matrix, group), len(group)) for group in self.groups]
        return self._per_species(lowest)

    def gains(self, coordinates: Sequence[Array]) -> list[Array]:
        """Per species, the band's least energy, less that at k = 0."""
        if not self.axes:
            return [np.zeros(1)] * self.model.components
        flows, is_joined = self.flows(coordinates), any(len(group) > 1 for group in self.groups)
        local = self._pointwise(tuple(coordinates)) if is_joined else {}
        return self._per_species([self._gain(local, flows, group) for group in self.groups])

    def _per_species(self, of_groups: list[Array]) -> list[Array]:
        places = {j: value for group, value in zip(self.groups, of_groups) for j in group}
        return [places[j] for j in range(self.model.components)]

    def _gain(self, local: Entries, flows: list[Entries], group: list[int]) -> Array:
        size, masses = len(group), np.array(self.model.masses)[group]
        flows = [
            _compact(within(flow, group)) if a in self.axes else {} for a, flow in enumerate(flows)
        ]
        fastest = [masses.max() * _size(flow, size) for flow in flows]
        bound = np.asarray(-sum(k**2 for k in fastest) / (2 * masses.max()))
        if size == 1:
            return bound
        local = within(local, group)
        with np.errstate(all="ignore"):
            local = _compact(added([local, {(j, j): -local[0, 0] for j in range(size)}]))
        shape = np.broadcast_shapes(*(e.shape for m in (local, *flows) for e in m.values()))
        if np.prod(shape) == 1:
            matrices = np.array([stacked(m, size).reshape(size, size) for m in (local, *flows)])
            if (key := matrices.tobytes()) not in self._gains:
                energies = Waves(matrices, masses, self.directions).minima[1]
                self._gains[key] = energies[0] - np.linalg.eigvalsh(matrices[0])[0]
            return np.array(self._gains[key])
        if size > 2 and np.prod(shape) > _MOST_MATRICES:
            return bound
        least = at_rest = lowest_eigenvalue(local, size)
        for k in (direction * share for direction in self.directions for share in _SCAN):
            waves = [k_a * most for k_a, most in zip(k, fastest)]
            least = np.minimum(least, lowest_eigenvalue(symbol(local, flows, waves, masses), size))
        return np.asarray(least - at_rest)

    def at(self, place: Array) -> list["Waves"]:
        """Each group's, at one place."""
        x = np.ix_(*place[:, None])
        matrices, found = [self._pointwise(x), *self.flows(x)], []
        for group in self.groups:
            size = len(group)
            dense = [stacked(within(m, group), size).reshape(size, size) for m in matrices]
            masses = np.array(self.model.masses)[group]
            found.append(Waves(np.nan_to_num(dense, posinf=0, neginf=0), masses, self.directions))
        return found


class Waves:
    """Of one group at one place. `matrices` are W and each axis's A. Wave vectors are rows."""

    def __init__(self, matrices: Array, masses: Array, directions: Array) -> None:
        self._local, self._flows, self._masses = matrices[0], matrices[1:], masses
        self.directions = directions
        along = np.tensordot(directions, self._flows, 1)
        self._speeds = np.linalg.eigvalsh(along) if len(along) else np.zeros((0, 1))
        self.fastest = float(masses.max() * np.abs(self._speeds).max(initial=0))

    def lowest(self, k: Array) -> tuple[Array, Array]:
        """The energies, and the spinors with their largest entry positive."""
        kinetic = np.sum(k**2, axis=1)[:, None, None] * np.diag(0.5 / self._masses)
        values, vectors = np.linalg.eigh(self._local + np.tensordot(k, self._flows, 1) + kinetic)
        spinors = vectors[..., 0]
        largest = spinors[range(len(k)), np.abs(spinors).round(9).argmax(axis=1)]
        return values[:, 0], spinors * (np.abs(largest) / largest)[:, None]

    @cached_property
    def minima(self) -> tuple[Array, Array]:
        """The distinct local ones with their energies, lowest first.

        Each spin state along each direction starts a descent: the spinor that suits k, and then
        the k that suits the spinor.
        """
        is_free = self.directions.any(axis=0)
        starts = -self._masses.max() * self._speeds[..., None] * self.directions[:, None]
        k = starts.reshape(-1, len(is_free)) if starts.size else np.zeros((1, len(is_free)))
        for _ in range(_DESCENTS):
            spinors, before = self.lowest(k)[1], k
            velocity = np.einsum("nj,ajk,nk->na", spinors.conj(), self._flows, spinors).real
            k = -velocity * is_free / (np.abs(spinors) ** 2 @ (1 / self._masses))[:, None]
            if np.abs(k - before).max() <= 1e-7 * self.fastest:
                break
        energies, kept = self.lowest(k)[0], list[int]()
        for n in np.argsort((energies - energies.min()).round(9), kind="stable"):
            if all(np.abs(k[n] - k[other]).max() > _DISTINCT * self.fastest for other in kept):
                kept.append(n)
        return k[kept], energies[kept]


def symbol(local: Entries, flows: Sequence[Entries], k: Sequence[Array], masses: Array) -> Entries:
    """W + k·A + k²/2m."""
    square = sum((k_a**2 for k_a in k), np.zeros(1))
    kinetic = {(j, j): square / (2 * mass) for j, mass in enumerate(masses)}
    linear = ({jk: k_a * entry for jk, entry in flow.items()} for k_a, flow in zip(k, flows))
    return added([local, kinetic, *linear])


def _size(matrix: Entries, size: int) -> Array:
    """Gershgorin's bound."""
    rows = [
        sum((np.abs(e) for (p, _), e in matrix.items() if p == j), np.zeros(()))
        for j in range(size)
    ]
    return np.asarray(np.max(np.broadcast_arrays(*rows), axis=0))


def _compact(matrix: Entries) -> Entries:
    """Each entry with a length of 1 on the axes along which it is constant, but for rounding."""

    def compact(entry: Array) -> Array:
        entry = np.nan_to_num(entry, posinf=0, neginf=0)
        for a in range(entry.ndim):
            first = entry.take([0], a)
            if np.abs(entry - first).max() <= 1e-9 * (1 + np.abs(first).max()):
                entry = first
        return np.round(entry, 9)

    return {jk: compact(np.asarray(entry)) for jk, entry in matrix.items()}
