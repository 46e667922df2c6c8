"""C×C matrices that act on the components at each point."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from .._types import Array

Entries = dict[tuple[int, int], Array]  # fields or scalars; what is left out is zero


def entries_of(matrix: Array) -> Entries:
    """Of a matrix that is the same at every point."""
    return {(int(j), int(k)): np.array(matrix[j, k]) for j, k in np.argwhere(matrix)}


def diagonal(fields: Array) -> Entries:
    """From one field or scalar per component."""
    return {(j, j): field for j, field in enumerate(fields)}


def added(matrices: Iterable[Entries]) -> Entries:
    total: Entries = {}
    for matrix in matrices:
        for jk, entry in matrix.items():
            total[jk] = total[jk] + entry if jk in total else entry
    return total


@dataclass(frozen=True)
class Pointwise:
    """Fields are (vectors, C, *local_shape)."""

    entries: Entries

    def add_product(self, fields: Array, out: Array) -> None:
        term = np.empty(fields[:, 0].shape, out.dtype)
        for (j, k), entry in self.entries.items():
            out[:, j] += np.multiply(entry, fields[:, k], out=term)

    def product(self, fields: Array, out: Array | None = None) -> Array:
        out = np.empty_like(fields) if out is None else out
        for j in range(fields.shape[1]):
            np.multiply(self.entries.get((j, j), 0.0), fields[:, j], out=out[:, j])
        if couplings := self.couplings:
            Pointwise(couplings).add_product(fields, out)
        return out

    @property
    def couplings(self) -> Entries:
        """The entries off the diagonal."""
        return {(j, k): entry for (j, k), entry in self.entries.items() if j != k}

    def lower_bounds(self) -> Array:
        """A diagonal matrix, (C, *shape), that this one exceeds: Gershgorin's bounds."""
        count = sum(j == k for j, k in self.entries)
        bounds = np.array([self.entries[j, j] for j in range(count)])
        for (j, _), entry in self.couplings.items():
            bounds[j] -= np.abs(entry)
        return bounds

    def transposed(self) -> "Pointwise":
        return Pointwise({(k, j): entry for (j, k), entry in self.entries.items()})


def inverse_cholesky(matrix: Entries, size: int) -> Entries:
    """L⁻¹ for a positive matrix L Lᵀ, given by its lower triangle, at all points at once."""
    if all(j == k for j, k in matrix):
        return {jj: 1 / np.sqrt(entry) for jj, entry in matrix.items()}
    lower: Entries = {}
    inverse: Entries = {}
    for j in range(size):
        for k in range(j + 1):
            rest = matrix.get((j, k), 0) - sum(lower[j, i] * lower[k, i] for i in range(k))
            if k < j:
                lower[j, k] = rest / lower[k, k]
            else:  # rounding must not turn a tiny pivot negative
                lower[j, j] = np.sqrt(np.maximum(rest, 1e-6 * matrix[j, j]))
        inverse[j, j] = 1 / lower[j, j]
        for k in range(j):
            inverse[j, k] = -inverse[j, j] * sum(lower[j, i] * inverse[i, k] for i in range(k, j))
    return inverse


def inverse_root(matrix: Entries) -> Entries:
    """The symmetric one, of a positive 2×2 matrix that is given by its lower triangle."""
    a, b, c = matrix[0, 0], matrix.get((1, 0), np.float32(0)), matrix[1, 1]
    root = np.sqrt(np.maximum(a * c - b * b, 1e-6 * a * c))  # of the determinant
    scale = 1 / (root * np.sqrt(a + c + 2 * root))
    beside = -b * scale
    return {(0, 0): (c + root) * scale, (1, 1): (a + root) * scale, (0, 1): beside, (1, 0): beside}


def within(matrix: Entries, members: Sequence[int]) -> Entries:
    """The block of some components, numbered anew."""
    place = {j: n for n, j in enumerate(members)}
    return {(place[j], place[k]): e for (j, k), e in matrix.items() if j in place and k in place}


def stacked(matrix: Entries, size: int) -> Array:
    """(*shape, size, size)."""
    shape = np.broadcast_shapes(*map(np.shape, matrix.values()))
    dense = np.zeros((*shape, size, size), np.result_type(float, *matrix.values()))
    for jk, entry in matrix.items():
        dense[(..., *jk)] = entry
    return dense


def lowest_eigenvalue(matrix: Entries, size: int) -> Array:
    """Of a Hermitian matrix, at each point. LAPACK would take a call for each."""
    diagonal: list[Array] = [np.real(matrix.get((j, j), np.zeros(()))) for j in range(size)]
    if all(j == k for j, k in matrix):
        return np.asarray(reduce(np.minimum, diagonal))
    if size > 2:
        return np.linalg.eigvalsh(stacked(matrix, size))[..., 0]
    half_gap, squared = np.abs(diagonal[0] - diagonal[1]) / 2, np.abs(matrix[0, 1]) ** 2
    lowering = squared / (half_gap + np.sqrt(half_gap**2 + squared) + 1e-300)
    return np.asarray(np.minimum(*diagonal) - lowering)


def inverted(matrix: Entries, size: int) -> Entries:
    """Of a positive Hermitian matrix, at each point."""
    if all(j == k for j, k in matrix):
        return {jj: 1 / entry for jj, entry in matrix.items()}
    if size > 2:
        dense = np.moveaxis(np.linalg.inv(stacked(matrix, size)), (-2, -1), (0, 1))
        return {(j, k): dense[j, k] for j, k in np.ndindex(size, size)}
    a, b, c = matrix[0, 0], matrix[0, 1], matrix[1, 1]
    scale = 1 / (a * c - np.abs(b) ** 2)
    return {(0, 0): c * scale, (0, 1): -b * scale, (1, 0): -b.conj() * scale, (1, 1): a * scale}
