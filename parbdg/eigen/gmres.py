"""Flexible GMRES, for a linear system that is not symmetric."""

from collections.abc import Callable

import numpy as np

from .._types import Array
from ..parallel.group import Group

_Map = Callable[[Array], Array]


def gmres(
    group: Group, matrix: _Map, preconditioner: _Map, b: Array, reduction: float, steps: int
) -> Array:
    """Collective. The x of least |b - matrix(x)|, once that has fallen by `reduction`, or after so
    many `steps`. Vectors are this rank's part of one row, and each step keeps two of them."""
    size = float(np.sqrt(group.sum(b @ b)))
    if not size:
        return np.zeros_like(b)
    basis, directions = [b / size], list[Array]()
    hessenberg = np.zeros((steps + 1, steps))
    left = np.ones(1)  # its left null vector, whose length is the residual's reduction
    for j in range(steps):
        directions.append(preconditioner(basis[j]))
        image = matrix(directions[j])
        for _ in range(2):  # Gram-Schmidt's, in one message each
            parts = group.sum([row @ image for row in basis])
            for part, row in zip(parts, basis):
                image -= part * row
            hessenberg[: j + 1, j] += parts
        rest = hessenberg[j + 1, j] = float(np.sqrt(group.sum(image @ image))) + 1e-100
        left = np.append(left, -np.sum(left * hessenberg[: j + 1, j]) / rest)
        if np.sum(left**2) * reduction**2 > 1 or rest < 1e-13 * np.abs(hessenberg[:, j]).max():
            break
        basis.append(image / rest)
    used = hessenberg[: len(left), : len(directions)]
    weights = group.agreed(lambda: np.linalg.lstsq(used, size * np.eye(len(used))[0], 1e-12)[0])
    return np.asarray(sum(weight * direction for weight, direction in zip(weights, directions)))
