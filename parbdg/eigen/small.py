"""The small problem of each BOSP step, in the coordinates of the search spaces."""

from typing import NamedTuple

import numpy as np

from .._types import Array

_DEPENDENT = 1e-11  # directions with a smaller scaled Gram eigenvalue are dropped
_SUSPECT = -1e-9  # and those below this may show that the matrix is not positive
_UNCOUPLED = 1e-13  # a relative singular value that stands for no mode


class Step(NamedTuple):
    omega: Array
    coefficients: tuple[Array, Array]  # per side, the rows [X, P] in terms of the old [X, P, W]
    suspects: tuple[Array | None, Array | None]  # per side, a direction of negative curvature


def solve_small(grams: list[Array], cross: Array, old: int, keep: int, moving: Array) -> Step:
    """Find the `keep` lowest Ritz pairs, and previous directions for those numbered `moving`.

    Per side, `grams` holds ⟨W, H·[X, P, W]⟩, where X (`old` rows) and P are H-orthonormal.
    `cross` is ⟨U, V⟩. In H-orthonormal bases its singular values are 1/ω: nothing is squared,
    so small ω keep their digits.
    """
    (left, left_suspect), (right, right_suspect) = map(_whiten, grams)
    u, sigma, vt = _svd(left.T @ cross @ right)
    keep = min(keep, int(np.sum(sigma > _UNCOUPLED * sigma[:1])))
    moving = moving[moving < keep]
    coefficients = []
    for basis, vectors in zip((left, right), (u, vt.T)):
        x, rest = vectors[:, :keep], vectors[:, keep:]
        # P is the step just taken, less its part along the new X. That makes it H-orthogonal to
        # X and, as X is a Ritz block, bi-orthogonal to the other side's X.
        p = rest @ _orthonormal(rest[old:].T @ x[old:, moving])
        coefficients.append((basis @ np.hstack([x, p])).T)
    return Step(
        1 / sigma[:keep],
        (coefficients[0], coefficients[1]),
        (left_suspect, right_suspect),
    )


def _whiten(gram: Array) -> tuple[Array, Array | None]:
    """Columns that make [X, P, W] H-orthonormal, and the most negative direction, if any."""
    known = gram.shape[1] - len(gram)
    coupling, own = gram[:, :known], gram[:, known:]
    diagonal = np.abs(np.diagonal(own))
    scale = (diagonal > 0) / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    schur = (own + own.T) / 2 - coupling @ coupling.T
    values, vectors = np.linalg.eigh(scale[:, None] * schur * scale)
    vectors *= scale[:, None]
    directions = np.vstack([-coupling.T @ vectors, vectors])
    sound = values > _DEPENDENT
    basis = np.hstack([np.eye(gram.shape[1], known), directions[:, sound] / np.sqrt(values[sound])])
    return basis, directions[:, 0] if np.any(values < _SUSPECT) else None


def _orthonormal(columns: Array) -> Array:
    norms = np.linalg.norm(columns, axis=0)
    vectors, values, _ = _svd(columns[:, norms > 0] / norms[norms > 0])
    return vectors[:, : np.sum(values > 1e-8)]


def _svd(matrix: Array) -> tuple[Array, Array, Array]:
    if not matrix.size:
        return np.eye(len(matrix)), np.empty(0), np.eye(matrix.shape[1])
    try:
        return np.linalg.svd(matrix)
    except np.linalg.LinAlgError:  # the quick driver can fail on tight clusters
        from scipy.linalg import svd

        return svd(matrix, check_finite=False, lapack_driver="gesvd")
