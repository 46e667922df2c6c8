"""C×C matrices that act on the components at each point."""

from dataclasses import dataclass

import numpy as np

from .._types import Array

Entries = dict[tuple[int, int], Array]  # fields or scalars; what is left out is zero


@dataclass(frozen=True)
class Pointwise:
    """Fields are (vectors, C, *local_shape)."""

    entries: Entries

    def add_product(self, fields: Array, out: Array) -> None:
        term = np.empty(fields[:, 0].shape, out.dtype)
        for (j, k), entry in self.entries.items():
            out[:, j] += np.multiply(entry, fields[:, k], out=term)

    def product(self, fields: Array) -> Array:
        out = np.empty_like(fields)
        for j in range(fields.shape[1]):
            np.multiply(self.entries[j, j], fields[:, j], out=out[:, j])
        Pointwise({jk: e for jk, e in self.entries.items() if jk[0] != jk[1]}).add_product(
            fields, out
        )
        return out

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
