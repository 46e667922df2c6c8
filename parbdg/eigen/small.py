"""The small problem of each BOSP step, in the coordinates of the search spaces."""

from typing import NamedTuple

import numpy as np

from .._types import Array

_DEPENDENT = 1e-11  # directions with a smaller scaled Gram eigenvalue are dropped
_SUSPECT = -1e-9  # and those below this may show that the matrix is not positive
_WEAK = 1e-3  # a difference of steps smaller than this would magnify their rounding errors
_UNCOUPLED = 1e-13  # a relative singular value that stands for no mode


class Directions(NamedTuple):
    """The previous directions P = mixᵀ (S - alongᵀ X), which are H-orthonormal and H-orthogonal
    to the Ritz vectors X. Only the steps S are stored, since the update of X yields them anyway."""

    along: Array = np.empty((0, 0))
    mix: Array = np.empty((0, 0))

    def frame(self, fresh: int) -> Array:
        """Columns that give [X, P, W] in terms of the stored [X, S, W]."""
        ritz, (steps, rank) = len(self.along), self.mix.shape
        frame = np.zeros((ritz + steps + fresh, ritz + rank + fresh))
        frame[:ritz, : ritz + rank] = np.hstack([np.eye(ritz), -self.along @ self.mix])
        frame[ritz : ritz + steps, ritz : ritz + rank] = self.mix
        frame[ritz + steps :, ritz + rank :] = np.eye(fresh)
        return frame


class Update(NamedTuple):
    """One side's part of a step. Vectors are given in terms of the stored [X, S, W]."""

    ritz: Array  # rows, the new X
    moving: Array  # those among them whose steps become the new S
    directions: Directions
    suspect: Array | None  # a direction of negative curvature


class RitzStep(NamedTuple):
    omega: Array
    cross: Array  # ⟨[X, P], [Y, Q]⟩
    updates: list[Update]


def solve_small(
    grams: list[Array], cross: Array, previous: list[Directions], keep: int, moving: Array
) -> RitzStep:
    """Find the `keep` lowest Ritz pairs, and previous directions for those numbered `moving`.

    Per side, `grams` holds ⟨W, H·[X, S, W]⟩. `cross` is ⟨[X, P, W], [Y, Q, Z]⟩. In H-orthonormal
    bases its singular values are 1/ω: nothing is squared, so small ω keep their digits.
    """
    frames = [directions.frame(len(gram)) for directions, gram in zip(previous, grams)]
    bases, suspects = zip(*(_whiten(gram @ frame) for gram, frame in zip(grams, frames)))
    cross = bases[0].T @ cross @ bases[1]
    u, sigma, vt = svd(cross)
    keep = min(keep, int(np.sum(sigma > _UNCOUPLED * sigma[:1])))
    sides = zip(previous, frames, bases, suspects, (u, vt.T))
    updates, kept = zip(*(_update(*side, keep, moving) for side in sides))
    return RitzStep(1 / sigma[:keep], kept[0].T @ cross @ kept[1], list(updates))


def solve_small_symplectic(
    gram: Array, cross: Array, previous: Directions, keep: int, moving: Array
) -> RitzStep:
    """The same for one space with two rows per mode, where `cross` is antisymmetric."""
    frame = previous.frame(len(gram))
    basis, suspect = _whiten(gram @ frame)
    cross = basis.T @ (cross - cross.T) @ basis / 2
    sigma, z = (part[..., ::-1] for part in np.linalg.eigh(-1j * cross))
    keep = min(keep, int(np.sum(sigma > _UNCOUPLED * sigma[:1])))
    ritz = np.sqrt(2) * np.stack([z.real, z.imag], axis=2)[:, :keep].reshape(len(z), 2 * keep)
    vectors = np.hstack([ritz, np.linalg.qr(ritz, "complete")[0][:, 2 * keep :]])
    update, kept = _update(previous, frame, basis, suspect, vectors, 2 * keep, moving)
    return RitzStep(1 / sigma[:keep], kept.T @ cross @ kept, [update])


def _update(
    previous: Directions,
    frame: Array,
    basis: Array,
    suspect: Array | None,
    vectors: Array,
    keep: int,
    moving: Array,
) -> tuple[Update, Array]:
    """One side's update, and its new [X, P] in the whitened basis, from orthonormal `vectors`."""
    old, stored, x, rest = len(previous.along), frame @ basis, vectors[:, :keep], vectors[:, keep:]
    stepping = moving[moving < keep][: rest.shape[1]]
    # A step is what a new Ritz vector takes from the stored S and W.
    steps = np.vstack([-stored[:old, old:] @ x[old:, stepping], x[old:, stepping]])
    # Less its part along the new X, it is H-orthogonal to X and, as X is a Ritz block,
    # bi-orthogonal to the other side's X.
    p, mix = _orthonormal(rest.T @ steps, np.linalg.norm(steps, axis=0))
    suspect = None if suspect is None else frame @ suspect
    update = Update((stored @ x).T, stepping, Directions(x.T @ steps, mix), suspect)
    return update, np.hstack([x, rest @ p])


def _whiten(gram: Array) -> tuple[Array, Array | None]:
    """Columns that make [X, P, W] H-orthonormal, and the most negative direction, if any."""
    known = gram.shape[1] - len(gram)
    coupling, among_fresh = gram[:, :known], gram[:, known:]
    diagonal = np.abs(np.diagonal(among_fresh))
    scale = (diagonal > 0) / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    schur = (among_fresh + among_fresh.T) / 2 - coupling @ coupling.T
    values, vectors = np.linalg.eigh(scale[:, None] * schur * scale)
    vectors *= scale[:, None]
    directions = np.vstack([-coupling.T @ vectors, vectors])
    sound = values > _DEPENDENT
    basis = np.hstack([np.eye(gram.shape[1], known), directions[:, sound] / np.sqrt(values[sound])])
    return basis, directions[:, 0] if np.any(values < _SUSPECT) else None


def _orthonormal(columns: Array, sizes: Array) -> tuple[Array, Array]:
    """Orthonormal columns, and their coefficients. What is small beside `sizes` is left out."""
    scale = (sizes > 0) / np.where(sizes > 0, sizes, 1)
    left, values, right = svd(columns * scale)
    rank = np.sum(values > _WEAK)
    return left[:, :rank], scale[:, None] * right[:rank].T / values[:rank]


def svd(matrix: Array) -> tuple[Array, Array, Array]:
    if not matrix.size:
        return np.eye(len(matrix)), np.empty(0), np.eye(matrix.shape[1])
    try:
        return np.linalg.svd(matrix)
    except np.linalg.LinAlgError:  # the quick driver can fail on tight clusters
        import scipy.linalg

        return scipy.linalg.svd(matrix, check_finite=False, lapack_driver="gesvd")
