"""Linear solves with one matrix of a pair, off the null space."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np
from petsc4py import PETSc

from .._types import Array
from . import tall
from .pair import PLUS, Pair
from .shell import each_vector, shell_matrix

_MAX_STEPS = 1000


def solve_projected(pair: Pair, side: int, b: Array, x: Array, tolerance: float) -> bool:
    """Add to x the solution d of P(b - Hd) = 0, each row to `tolerance`; say if that was reached.

    Preconditioned conjugate gradients, on all rows side by side so that they share messages.
    """
    r, d, previous = b.copy(), np.zeros(b.shape), np.ones(len(b))
    for _ in range(_MAX_STEPS):
        pair.project(r)
        active = pair.group.sum(tall.dots(r, r)) > tolerance**2
        if not active.any():
            return True
        z = pair.precondition(side, r)
        pair.project(z)
        current = np.where(active, pair.group.sum(tall.dots(r, z)), 1)
        d *= (current / previous)[:, None]
        d += z
        image = pair.apply(side, d)
        curvature = np.where(active, pair.group.sum(tall.dots(d, image)), np.inf)
        if np.any(curvature <= 0):
            break
        x += (current / curvature)[:, None] * d
        r -= (current / curvature)[:, None] * image
        previous = current
    return False


def solve_indefinite(pair: Pair, side: int, b: Array, reduction: float) -> Array:
    """The solutions of P(b - Hx) = 0, by PETSc's MINRES, until the residuals have fallen so far."""

    def projected(action: Callable[[int, Array, Array], Array]) -> PETSc.Mat:
        def apply(rows: Array, out: Array) -> None:
            inside = rows.copy()
            pair.project(inside)
            pair.project(action(side, inside, out))

        matrix = shell_matrix(apply, pair.local_size, pair.group.comm)
        cleanup.callback(matrix.destroy)
        return matrix

    x, b = np.zeros(b.shape), b.copy()
    pair.project(b)
    with ExitStack() as cleanup:
        matrix, solver = projected(pair.apply), PETSc.KSP().create(pair.group.comm)
        cleanup.callback(solver.destroy)
        solver.setOperators(matrix, projected(pair.precondition))
        solver.setType(PETSc.KSP.Type.MINRES)
        solver.getPC().setType(PETSc.PC.Type.MAT)
        solver.setTolerances(rtol=reduction, atol=0, max_it=_MAX_STEPS)
        # Older releases take a tiny residual for a breakdown, so each row is scaled to 1.
        norms = np.sqrt(pair.group.sum(tall.dots(b, b)))[:, None] + 1e-300
        each_vector(solver.solve, matrix.getSizes()[0], pair.group.comm, b / norms, x)
    return x * norms


def generalized_null_vectors(pair: Pair, y: Array, tolerance: float) -> Array | None:
    """The rows ẑ with H₊ẑ = z for the null vectors z, or None where they do not exist.

    `y`, a guess on entry, becomes the part off the null space that makes H₊(z + y) lie within
    it. What remains is a K×K system, which is singular where H₊ is, as without interaction.
    """
    z = pair.nullspace
    pair.project(y)
    if not solve_projected(pair, PLUS, -pair.apply(PLUS, z + y), y, tolerance):
        return None
    schur = pair.overlaps(pair.apply(PLUS, z + y), z)
    if np.linalg.svd(schur, compute_uv=False)[-1] < 1e3 * tolerance:
        return None
    return np.linalg.inv(schur) @ (z + y)
