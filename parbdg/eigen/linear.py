"""Linear solves with one matrix of a pair, off the null space."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

import numpy as np
from petsc4py import PETSc

from .._types import Array
from . import tall
from .pair import PLUS, Pair, turned
from .progress import Step, Steps
from .shell import each_vector, shell_matrix

_MAX_STEPS = 1000
_Map = Callable[[Array, Array], object]  # writes its result into the second


def solve_projected(pair: Pair, side: int, b: Array, x: Array, tolerance: float) -> Steps[bool]:
    """Add to x the solution d of P(b - Hd) = 0, each row to `tolerance`; say if that was reached.

    Preconditioned conjugate gradients, on all rows side by side so that they share messages.
    """
    r, d, previous = b.copy(), np.zeros(b.shape), np.ones(len(b))
    for _ in range(_MAX_STEPS):
        pair.project(r)
        squares = pair.group.sum(tall.dots(r, r))
        active = squares > tolerance**2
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
        yield Step("null vectors", int(np.sum(~active)), len(b), float(squares.max() ** 0.5))
    return False


def solve_indefinite(
    pair: Pair, side: int, b: Array, reduction: float, steps: int = _MAX_STEPS
) -> Array:
    """The solutions of P(b - Hx) = 0, by PETSc's MINRES, until the residuals have fallen so far."""
    maps = partial(pair.apply, side), partial(pair.precondition, side)
    return _minres(pair, *maps, b, reduction, steps)


def solve_driven(pair: Pair, omega: float, b: Array, reduction: float) -> Array:
    """The same for one complex row b, and a complex pair's Hermitian matrix 𝓗 - iωJ.

    The real and imaginary parts are a mode's f and ±Jg, with the sign of ω.
    """
    sign, corrector = np.sign(omega), pair.interior_corrector
    assert corrector is not None

    def driven(parts: Array, out: Array) -> None:
        pair.apply(PLUS, parts, out)
        out += np.array([[omega], [-omega]]) * turned(parts[::-1])

    def precondition(parts: Array, out: Array) -> None:
        pair.group.count("preconditioner_applications", 2)
        corrector(np.abs([omega]), [parts[:1], -sign * turned(parts[1:])], [out[:1], out[1:]])
        out[1:] = sign * turned(out[1:])

    x = _minres(pair, driven, precondition, np.concatenate([b.real, b.imag])[None], reduction)
    real, imaginary = x.reshape(2, -1)
    return real + 1j * imaginary


def _minres(
    pair: Pair,
    matrix: _Map,
    preconditioner: _Map,
    b: Array,
    reduction: float,
    steps: int = _MAX_STEPS,
) -> Array:
    """A row of b may join several of the pair's, which the maps then get as a block."""

    def projected(action: _Map) -> PETSc.Mat:
        def apply(rows: Array, out: Array) -> None:
            inside, out = rows.reshape(-1, pair.local_size).copy(), out.reshape(-1, pair.local_size)
            pair.project(inside)
            action(inside, out)
            pair.project(out)

        shell = shell_matrix(apply, b.shape[1], pair.group.comm)
        cleanup.callback(shell.destroy)
        return shell

    x, b = np.zeros(b.shape), b.copy()
    pair.project(b.reshape(-1, pair.local_size))
    with ExitStack() as cleanup:
        shell, solver = projected(matrix), PETSc.KSP().create(pair.group.comm)
        cleanup.callback(solver.destroy)
        solver.setOperators(shell, projected(preconditioner))
        solver.setType(PETSc.KSP.Type.MINRES)
        solver.getPC().setType(PETSc.PC.Type.MAT)
        solver.setTolerances(rtol=reduction, atol=0, max_it=steps)
        # Older releases take a tiny residual for a breakdown, so each row is scaled to 1.
        norms = np.sqrt(pair.group.sum(tall.dots(b, b)))[:, None] + 1e-300
        each_vector(solver.solve, shell.getSizes()[0], pair.group.comm, b / norms, x)
    return x * norms


def find_generalized_null_vectors(pair: Pair, y: Array, tolerance: float) -> Steps[Array | None]:
    """The rows ẑ with H₊ẑ = z for the null vectors z, or None where they do not exist.

    `y`, a guess on entry, becomes the part off the null space that makes H₊(z + y) lie within
    it. At each step it is a better guess, from which a new search can go on. What remains is a
    K×K system, which is singular where H₊ is, as without interaction.
    """
    z = pair.nullspace
    pair.project(y)
    if not (yield from solve_projected(pair, PLUS, -pair.apply(PLUS, z + y), y, tolerance)):
        return None
    schur = pair.overlaps(pair.apply(PLUS, z + y), z)
    if np.linalg.svd(schur, compute_uv=False)[-1] < 1e3 * tolerance:
        return None
    return np.linalg.inv(schur) @ (z + y)
