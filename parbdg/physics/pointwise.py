"""C×C matrices that act on the components at each point."""

from collections.abc import Iterable
from dataclasses import dataclass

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
            # Rounding must not turn a tiny pivot negative.
            lower[j, k] = (
                rest / lower[k, k] if k < j else np.sqrt(np.maximum(rest, 1e-6 * matrix[j, j]))
            )
        inverse[j, j] = 1 / lower[j, j]
        for k in range(j):
            inverse[j, k] = -inverse[j, j] * sum(lower[j, i] * inverse[i, k] for i in range(k, j))
    return inverse


def inverse_root(matrix: Entries) -> Entries:
    """The symmetric one, of a positive 2×2 matrix that is given by its lower triangle."""
    a, b, c = matrix[0, 0], matrix.get((1, 0), np.float32(0)), matrix[1, 1]
    root = np.sqrt(np.maximum(a * c - b * b, 1e-6 * a * c))  # of the determinant
    scale = 1 / (root * np.sqrt(a + c + 2 * root))
    return {(0, 0): (c + root) * scale, (1, 1): (a + root) * scale} | dict.fromkeys(
        [(0, 1), (1, 0)], -b * scale
    )
