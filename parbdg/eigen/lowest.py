"""A few of the lowest eigenvectors of a Hessian, from those of a nearby one."""

from functools import partial

import numpy as np

from .._types import Array
from . import tall
from .pair import PLUS, Pair
from .progress import SearchState, Step, Steps

_TOLERANCE = 1e-5  # the eigenvalues are then good to about its square
_DEPENDENT = 1e-12  # of the largest eigenvalue of a Gram matrix


def follow_lowest(
    pair: Pair, guesses: Array, max_steps: int, progress: SearchState
) -> Steps[Array]:
    """The eigenvalues of plus off the null space, as many as there are `guesses`, by LOBPCG.

    Their vectors are left in `progress` as the rows `lowest`. Nothing shows that none lies below.
    """
    count, record = len(guesses), progress.numbers.setdefault("lowest", {"steps": 0})
    basis = progress.rows.get("lowest", guesses).copy()
    pair.project(basis)
    images = pair.apply(PLUS, basis)
    while True:
        gram, energy = pair.overlaps(basis, basis), pair.overlaps(basis, images)
        values, mix = pair.group.agreed(partial(_ritz, gram, energy, count))
        rows, their_images = mix @ basis, mix @ images
        residuals = their_images - values[:, None] * rows
        pair.project(residuals)
        sizes = np.sqrt(pair.group.sum(tall.dots(residuals, residuals)))
        progress.hold(lowest=rows)
        if sizes.max() < _TOLERANCE or record["steps"] >= max_steps:
            return values
        record["steps"] += 1
        yield Step("softest directions", int(np.sum(sizes < _TOLERANCE)), count, float(sizes.max()))
        new = pair.precondition(PLUS, residuals[sizes >= _TOLERANCE])
        pair.project(new)
        last_steps = mix[:, count:] if len(basis) > count else mix[:0, count:]
        basis = np.vstack([rows, new, last_steps @ basis[count:]])
        images = np.vstack([their_images, pair.apply(PLUS, new), last_steps @ images[count:]])


def _ritz(gram: Array, energy: Array, count: int) -> tuple[Array, Array]:
    """The lowest values, and their coefficients as rows, in a basis that may be dependent."""
    scales = 1 / np.sqrt(np.diagonal(gram) + 1e-300)
    weights, axes = np.linalg.eigh(gram * np.outer(scales, scales))
    kept = weights > _DEPENDENT * weights[-1]
    frame = scales[:, None] * axes[:, kept] / np.sqrt(weights[kept])
    values, vectors = np.linalg.eigh(frame.T @ (energy + energy.T) @ frame / 2)
    return values[:count], (frame @ vectors[:, :count]).T
