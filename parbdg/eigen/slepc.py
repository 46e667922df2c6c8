"""The same pair solved by SLEPc, for comparison."""

from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from .._types import Array
from ..errors import ConvergenceError, InputError
from .biorthogonal import Block
from .eigenpairs import Modes
from .formulations import Formulations
from .pair import Pair, turned
from .symplectic import search_spaces

_PRECONDITIONED = {"lobpcg": "lobpcg", "rqcg": "lobpcg", "gd": "davidson", "jd": "davidson"}
_PETSC_ERRORS = PETSc.Error, SystemError  # slepc4py 3.26 wraps the first in the second
_MAX_STEPS = 100_000
_STALLED = 20  # steps with a flat residual; within a multiplet, it may swing for longer
_HIGHEST_FLOOR = 1e4  # in tolerances; a soft mode raises it
# The inverse is not symmetric, so close modes come out nearly parallel, and parting them magnifies
# their errors.
_INVERSE_MARGIN = 1000
_TOO_SMALL_TO_ITERATE = 30  # unknowns per mode


def has_response_solver() -> bool:
    return hasattr(SLEPc.EPS.ProblemType, "LREP")


def choose_formulation(name: str) -> str:
    """The formulation that suits the -eps_type option, if there is one. Raises InputError."""
    if name == "response" and not has_response_solver():
        raise InputError("solver.slepc: `response` needs SLEPc 3.25 or later; choose another")
    if not (kind := PETSc.Options().getString("eps_type", "")):
        return name
    trial = SLEPc.EPS().create(PETSc.COMM_SELF)
    try:
        trial.setType(kind)
    except _PETSC_ERRORS:
        raise InputError(f"-eps_type {kind}: this SLEPc has no such solver") from None
    finally:
        trial.destroy()
    return _PRECONDITIONED.get(kind) or ("inverse" if name in _PRECONDITIONED.values() else name)


def solve_with_slepc(
    pair: Pair,
    count: int,
    top: float,
    tolerance: float,
    formulation: str,
    patience: int,
    guesses: Modes | None = None,
    must_stop: Callable[[], bool] = lambda: False,
) -> Modes:
    """Up to `count` of the lowest modes, which reach about ω = `top`.

    It gives up after `patience` steps without progress. A single-vector method may skip a copy of
    a multiplet; the caller has to check.
    """
    if formulation in _PRECONDITIONED.values() and pair.capacity < _TOO_SMALL_TO_ITERATE * count:
        formulation = "inverse"  # block methods need far more unknowns than vectors
        tolerance /= _INVERSE_MARGIN
    wanted = 2 * count if pair.is_complex else count  # SLEPc sees each such mode twice
    if guesses and pair.is_complex:
        f, g = guesses.f, guesses.g
        guesses = Modes(np.vstack([f, turned(g)]), np.vstack([g, turned(f)]), guesses.omega)
    with ExitStack() as cleanup:
        eps = SLEPc.EPS().create(pair.group.comm)
        cleanup.callback(eps.destroy)
        try:
            forms = Formulations(pair, eps, cleanup, top, tolerance)
            recover = getattr(forms, formulation)(wanted)
            eps.setTolerances(tolerance / 4, _MAX_STEPS)
            # Ranks on different processors would otherwise disagree on the small problem.
            eps.getDS().setParallel(SLEPc.DS.ParallelType.SYNCHRONIZED)
            eps.setFromOptions()
            if guesses:
                _start_from(eps, guesses, cleanup)
            watch = _Watch(eps.tol, patience, must_stop)
            eps.setMonitor(watch.monitor)
            eps.setStoppingTest(watch.stopping_test)
            eps.solve()
            pair.group.count("iterations", eps.getIterationNumber())
            vectors = _eigenvectors(eps, cleanup)
        except _PETSC_ERRORS as error:
            reason = str(error.__cause__ or error).strip().splitlines()[-1].removeprefix("[0] ")
            raise ConvergenceError(f"SLEPc failed ({reason})") from None
        if not len(vectors):
            return Modes.none(pair.local_size)
        f, g = recover(vectors)
        return ritz_modes(pair, f, g, count)


def ritz_modes(pair: Pair, f: Array, g: Array, count: int) -> Modes:
    """The lowest modes within given spans, bi-orthogonal and normalised as BOSP's are."""
    space = search_spaces(pair, len(f))
    space.add(f * pair.free(), g * pair.free())
    space.biorthogonalise(Block(f[:0], g[:0], 1))
    space.rayleigh_ritz(count, np.empty(0, int))
    scale = np.sqrt(space.omega[:, None]) / 2
    return Modes(space.ritz.f * scale, space.ritz.g * scale, space.omega)


class _Watch:
    """SLEPc's monitor and stopping test, so that a solve that has stalled gets on or ends.

    The errors of locked vectors put a floor under the next one's residual, which can lie
    above the tolerance. Such a vector is let through: `ritz_modes` removes that part.
    """

    def __init__(self, tolerance: float, patience: int, must_stop: Callable[[], bool]) -> None:
        self._tolerance, self._patience, self._must_stop = tolerance, patience, must_stop
        self._converged, self._least, self._idle = 0, np.inf, 0
        self._recent: deque[float] = deque(maxlen=_STALLED)

    def monitor(self, eps: Any, _: int, converged: int, __: Any, errors: list[float]) -> None:
        if converged > self._converged:
            self._converged, self._least = converged, np.inf
        error = errors[converged] if converged < len(errors) else 0
        self._idle += 1
        if 0 < error < 0.9 * self._least:
            self._least, self._idle = error, 0
        self._recent.append(error)
        floor = min(1.5 * min(self._recent), _HIGHEST_FLOOR * self._tolerance)
        on_floor = self._idle >= _STALLED and self._tolerance < max(self._recent) < floor
        eps.setTolerances(floor if on_floor else self._tolerance, eps.max_it)

    def stopping_test(self, _: Any, steps: int, most: int, converged: int, wanted: int) -> Any:
        reasons = SLEPc.EPS.ConvergedReason
        if converged >= wanted:
            return reasons.CONVERGED_TOL
        hopeless = self._must_stop() or steps >= most or self._idle > self._patience
        return reasons.DIVERGED_ITS if hopeless else reasons.CONVERGED_ITERATING


def _start_from(eps: Any, guesses: Modes, cleanup: ExitStack) -> None:
    matrix = eps.getOperators()[0]
    has_halves = matrix.getLocalSize()[0] > guesses.f.shape[1]
    rows = np.hstack([guesses.f, guesses.g]) if has_halves else guesses.f
    if eps.getType() not in _PRECONDITIONED:  # a Krylov method reads only the first vector
        rows = rows.sum(axis=0, keepdims=True)
    vectors = [matrix.createVecRight() for _ in rows]
    for vector, row in zip(vectors, rows):
        cleanup.callback(vector.destroy)
        vector.array[...] = row
    eps.setInitialSpace(vectors)


def _eigenvectors(eps: Any, cleanup: ExitStack) -> Array:
    """Real rows that span the converged vectors: rounding can make a degenerate pair complex."""
    matrix = eps.getOperators()[0]
    has_both_signs = matrix.getType() == "nest"  # the linear-response problem
    real, imaginary = matrix.createVecs()
    cleanup.callback(real.destroy)
    cleanup.callback(imaginary.destroy)
    rows = []
    for index in range(eps.getConverged()):
        value = eps.getEigenpair(index, real, imaginary)
        if value.real > 0 or not has_both_signs:
            rows.append((imaginary if value.imag < 0 else real).array_r.copy())
    return np.array(rows)
