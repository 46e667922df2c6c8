"""Matrices of the components whose entries may vary in space: one-body terms, and β."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._types import Array
from .formula import Formula
from .potentials import Potential

Places = Sequence[Array] | Array  # coordinates, one array per axis
_PLACES = 3000


@dataclass(frozen=True)
class Profile:
    """A real function of the coordinates, other than a potential."""

    function: Potential
    varies: tuple[bool, ...]  # per axis, as its formula shows

    @classmethod
    def of(cls, formula: Formula, key: str, places: Array) -> "Profile":
        """Its shape on a tiny grid of `places` shows which coordinates it is computed from."""
        shape = formula(*np.ix_(*places[:, :2])).shape or (1,) * len(places)
        return cls(Potential(formula, key), tuple(n > 1 for n in shape))

    def at(self, coordinates: Places, centre: Sequence[float] = (0, 0, 0)) -> Array:
        """Of length 1 along the axes that it does not vary in. Coordinates count from `centre`."""
        none = np.zeros((1,) * np.ndim(coordinates[0]))
        pairs = zip(coordinates, centre, self.varies)
        return self.function(*(x + at if varies else none for x, at, varies in pairs))


class Entry(NamedTuple):
    """factor · profile · p_axis, at a place in the upper triangle of a Hermitian matrix."""

    term: str  # the key that it comes from
    axis: int | None  # of the momentum, if it has one
    row: int
    column: int
    factor: complex
    profile: Profile | None = None

    def at(self, coordinates: Places, centre: Sequence[float]) -> Array:
        """Without the momentum."""
        factor = self.factor if self.factor.imag else self.factor.real
        return np.asarray(factor * (self.profile.at(coordinates, centre) if self.profile else 1.0))


@dataclass(frozen=True, eq=False)
class VaryingBeta:
    entries: tuple[Entry, ...]  # the constant ones too
    reach: tuple[float | None, ...]  # the half-widths that the case gives
    centre: tuple[float, ...]

    @cached_property
    def extremes(self) -> Array:
        """(count, C, C): at the places where it is least convex, and where each entry is least
        and largest."""
        places, count = sample_places(self.reach, self.centre), 1 + self.entries[-1].row
        samples = np.zeros((places.shape[1], count, count))
        for (j, k), values in matrix_of(self.entries, places, 0 * places[:, 0]).items():
            samples[:, j, k] = np.nan_to_num(values).clip(-1e15, 1e15)
        flat, lowest = samples.reshape(len(samples), -1), np.linalg.eigvalsh(samples)[:, 0]
        return samples[[lowest.argmin(), *flat.argmin(axis=0), *flat.argmax(axis=0)]]


def matrix_of(
    entries: Iterable[Entry], coordinates: Places, centre: Sequence[float]
) -> dict[tuple[int, int], Array]:
    """Their sum, in both triangles. What is left out is zero."""
    matrix: dict[tuple[int, int], Array] = {}
    for entry in entries:
        jk, value = (entry.row, entry.column), entry.at(coordinates, centre)
        matrix[jk] = matrix[jk] + value if jk in matrix else value
    return matrix | {(k, j): value.conj() for (j, k), value in matrix.items() if j != k}


def twisted(entries: Iterable[Entry], twist: Sequence[float]) -> list[Entry]:
    """What they gain as each momentum p becomes p + k."""
    return [
        entry._replace(axis=None, factor=entry.factor * twist[entry.axis])
        for entry in entries
        if entry.axis is not None and twist and twist[entry.axis]
    ]


def groups_of(entries: Iterable[Entry], count: int) -> tuple[int, ...]:
    """For each component, the number of the group that the entries join it to."""
    labels = list(range(count))
    for entry in entries:
        low, high = sorted((labels[entry.row], labels[entry.column]))
        labels = [low if label == high else label for label in labels]
    return tuple(sorted(set(labels)).index(label) for label in labels)


def signs_of(entries: Sequence[Entry], count: int) -> Array | None:
    """Signs of the components with which every coupling lowers the energy everywhere.

    If there are such, and no momenta, the ground state is real and has no nodes.
    """
    couplings = [entry for entry in entries if entry.row != entry.column and entry.axis is None]
    if any(entry.profile or entry.factor.imag for entry in couplings):
        return None
    matrix, signs = np.zeros((count, count)), np.zeros(count)
    for jk, value in matrix_of(couplings, (), ()).items():
        matrix[jk] = value
    while not signs.all():
        pulls = -(matrix @ signs) * (signs == 0)
        j = int(np.argmax(np.abs(pulls) if pulls.any() else signs == 0))
        signs[j] = np.sign(pulls[j]) or 1
    return signs if np.all(matrix * np.outer(signs, signs) <= 0) else None


def uneven_grid(dimension: int, points: int) -> tuple[Array, ...]:
    """Coordinates near the origin, which show whether a function varies along an axis."""
    return np.ix_(*np.random.default_rng(0).uniform(-3, 3, (dimension, points)))


def sample_places(reach: Sequence[float | None], centre: Sequence[float]) -> Array:
    """(dimension, places): within the half-widths that are given, and else of all likely sizes."""
    shares = np.random.default_rng(0).uniform(-1, 1, (len(reach), _PLACES))
    sizes = [np.full(_PLACES, half) if half else np.geomspace(0.1, 100, _PLACES) for half in reach]
    return np.asarray(shares * sizes + np.reshape(centre, (-1, 1)))
