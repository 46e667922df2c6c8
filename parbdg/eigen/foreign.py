"""A user's matrices, vectors and preconditioners as a checked `Pair`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from .._types import Array
from ..errors import ConvergenceError, InputError
from ..parallel.failure import abort_on_surprise, together
from ..parallel.group import Group
from ..parallel.noise import noise
from . import tall
from .bosp import Bosp, refine
from .eigenpairs import Modes
from .goal import Goal, nth_lowest
from .pair import MINUS, PLUS, NotPositive, Pair
from .shell import BlockMap, each_vector, multiply, shell_matrix

_NAMES = "plus", "minus"


@dataclass(frozen=True)
class Eigenpairs:
    """Ascending modes, with ⟨f_i, g_k⟩ = δ_ik/4. Rows of f and g hold this rank's entries."""

    omega: Array
    f: Array
    g: Array
    residual: Array
    iterations: int
    operator_applications: int


@contextmanager
def foreign_pair(
    operators: tuple[Any, Any], nullspace: list[Any], preconditioners: tuple[Any, Any]
) -> Iterator[Pair]:
    """Collective over the communicator of the matrices. Raises InputError if they do not fit."""
    native = [operator for operator in operators if isinstance(operator, PETSc.Mat)]
    comm = native[0].comm.tompi4py() if native else MPI.COMM_SELF
    with abort_on_surprise(comm), ExitStack() as cleanup:
        plus, minus = (_as_matrix(*named, cleanup) for named in zip(operators, _NAMES))
        (size, unknowns), group = plus.getSizes()[0], Group(comm)
        vectors = [z.array_r if isinstance(z, PETSc.Vec) else np.ravel(z) for z in nullspace]
        with together(comm):
            if {*plus.getSizes(), *minus.getSizes()} != {(size, unknowns)}:
                raise InputError("plus and minus must be square, and of one size and distribution")
            if any(z.shape != (size,) or z.dtype.kind not in "fiu" for z in vectors):
                raise InputError(f"each vector of nullspace needs {size} real entries on this rank")
            if len(preconditioners) != 2:
                raise InputError("preconditioners must be a pair: one for plus, one for minus")
        pair = Pair(
            group=group,
            matrices=(plus, minus),
            preconditioners=(_as_map(preconditioners[0]), _as_map(preconditioners[1])),
            nullspace=_orthonormal(group, np.array(vectors, float).reshape(len(vectors), size)),
            random=partial(noise, np.arange(*plus.getOwnershipRange())),
            unknowns=unknowns,
        )
        yield replace(pair, floor=_check_and_find_floor(pair))


def lowest_modes(pair: Pair, count: int, tolerance: float, max_iterations: int) -> Eigenpairs:
    """Raises InputError if a matrix is not positive, and ConvergenceError if the search fails."""
    if not isinstance(count, Integral) or not 0 < count <= pair.capacity:
        raise InputError(f"count must be a whole number from 1 to {pair.capacity}, not {count}")
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance must lie between 0 and 1, not {tolerance}")
    goal = Goal(partial(nth_lowest, count=count), count, tolerance / 2, max_iterations, guards=5)
    try:
        found = Bosp(pair, Modes.none(pair.local_size), goal).run()
        modes, residual = refine(pair, found.first(count), tolerance, max_iterations)
    except NotPositive as error:
        raise InputError(
            f"{_NAMES[error.side]} is not positive off the null space: it has a Rayleigh quotient "
            f"of {error.value:.3g}. If that is zero, nullspace lacks a vector."
        ) from None
    counts = pair.group.comm.bcast(pair.group.meter.counts)
    work = counts["iterations"], counts["operator_applications"]
    result = Eigenpairs(modes.omega, modes.f, modes.g, residual, *work)
    if found.complete_below < 0 or not np.all(residual <= tolerance):
        failure = ConvergenceError(
            f"no convergence: the residual reached {residual.max(initial=0):.1e}, and modes may be "
            "missing; give preconditioners, more iterations or a larger tolerance"
        )
        failure.result = result
        raise failure
    return result


def _as_matrix(operator: Any, name: str, cleanup: ExitStack) -> PETSc.Mat:
    if isinstance(operator, PETSc.Mat):
        return operator
    shape: tuple[int, ...] = getattr(operator, "shape", ())
    if len(shape) != 2 or shape[0] != shape[1] or np.dtype(operator.dtype).kind not in "fiu":
        raise InputError(f"{name} must be a real square matrix or linear operator")
    matrix = shell_matrix(_as_map(operator), shape[0], MPI.COMM_SELF)
    cleanup.callback(matrix.destroy)
    return matrix


def _as_map(operator: Any) -> BlockMap:
    if isinstance(operator, PETSc.Mat):
        return partial(multiply, operator)
    if isinstance(operator, PETSc.PC):
        sizes = operator.getOperators()[0].getSizes()[0]
        return partial(each_vector, operator.apply, sizes, operator.comm)

    def apply(rows: Array, out: Array) -> None:
        if operator is None:
            out[...] = rows
        elif hasattr(operator, "shape"):
            out[...] = (operator @ rows.T).T
        else:
            out[...] = [operator(row.copy()) for row in rows]

    return apply


def _orthonormal(group: Group, rows: Array) -> Array:
    for _ in range(2 if len(rows) else 0):
        gram = group.sum(rows @ rows.T)
        scale = np.sqrt(np.diagonal(gram))
        if not np.all(scale > 0) or np.linalg.eigvalsh(gram / scale / scale[:, None])[0] < 1e-13:
            raise InputError("the vectors of nullspace must be finite and independent")
        rows = np.linalg.solve(np.linalg.cholesky(gram), rows)
    return rows


def _check_and_find_floor(pair: Pair) -> float:
    """Try both matrices on random vectors; their sizes show what a zero looks like in rounding."""
    probes, norms = pair.random(range(10**6, 10**6 + 2)), []
    length = np.sqrt(pair.overlaps(probes, probes).trace())
    for side in (PLUS, MINUS):
        images = pair.apply(side, probes)
        form = pair.overlaps(probes, images)
        norms.append(np.sqrt(pair.overlaps(images, images).trace()) / length)
        if not abs(form[0, 1] - form[1, 0]) <= 1e-11 * norms[-1] * length**2 / pair.unknowns**0.5:
            raise InputError(f"{_NAMES[side]} must be finite and symmetric")
    images = pair.apply(MINUS, pair.nullspace)
    if np.any(np.sqrt(pair.group.sum(tall.dots(images, images))) > 1e-8 * norms[MINUS]):
        raise InputError("a vector of nullspace is not a null vector of minus")
    return float(20 * np.finfo(float).eps * min(norms))
