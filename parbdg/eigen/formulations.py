"""The ways in which the pair is put to SLEPc, which wants one matrix or one pencil.

All are built from the pair's own shell matrices, with the null space moved out of the way.
"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from .._types import Array
from .deflation import raised
from .linear import solve_projected
from .pair import MINUS, PLUS, Pair
from .progress import run
from .shell import shell_matrix

Recovery = Callable[[Array], tuple[Array, Array]]  # from SLEPc's eigenvectors to f and g
_EPS = SLEPc.EPS


class Formulations:
    """Each public method sets up `eps`, and returns how to read its eigenvectors."""

    def __init__(
        self,
        pair: Pair,
        eps: Any,
        cleanup: ExitStack,
        top: float,
        tolerance: float,
    ) -> None:
        self._eps, self._cleanup = eps, cleanup
        self._away, self._tolerance, self._free = 4 * top + 1, tolerance, pair.free()
        self._pair = cleanup.enter_context(raised(pair, pair.deflated, self._away))

    def lobpcg(self, count: int) -> Recovery:
        recovery = self._pencil(_EPS.Type.LOBPCG, count)
        self._eps.setLOBPCGBlockSize(min(count, 16, self._pair.capacity // 4) or 1)
        return recovery

    def davidson(self, count: int) -> Recovery:
        return self._pencil(_EPS.Type.GD, count)

    def product(self, count: int) -> Recovery:
        """Krylov-Schur on H₋H₊, whose eigenvalues are ω²."""
        matrix = self._shell(lambda f: self._matrix(MINUS, self._matrix(PLUS, f)))
        self._krylov(matrix, _EPS.ProblemType.NHEP, _EPS.Which.SMALLEST_REAL, count, 80)
        return lambda f: (f, self._matrix(PLUS, f))

    def inverse(self, count: int) -> Recovery:
        """Krylov-Schur on H₊⁻¹H₋⁻¹, by preconditioned conjugate gradients."""
        matrix = self._shell(lambda f: self._solve(PLUS, self._solve(MINUS, f)))
        self._krylov(matrix, _EPS.ProblemType.NHEP, _EPS.Which.LARGEST_MAGNITUDE, count, 20)
        # One more inverse step damps the rough error that the residual would magnify.
        return lambda f: (self._solve(PLUS, g := self._solve(MINUS, f)), g)

    def response(self, count: int) -> Recovery:
        """SLEPc's own linear-response solver, which counts both signs of ω."""
        plus, minus = (self._shell(partial(self._matrix, side)) for side in (PLUS, MINUS))
        matrix = SLEPc.Util.createMatLREP(minus, plus, True)
        self._cleanup.callback(matrix.destroy)
        self._krylov(matrix, _EPS.ProblemType.LREP, _EPS.Which.SMALLEST_MAGNITUDE, 2 * count, 80)
        return self._halves

    def _pencil(self, kind: str, count: int) -> Recovery:
        """-(g, f) = θ (H₊f, H₋g), a definite pencil whose lowest θ are -1/ω."""

        def by_halves(function: Callable[[int, Array], Array]) -> Callable[[Array], Array]:
            return lambda z: np.hstack(
                [function(s, half) for s, half in enumerate(self._halves(z))]
            )

        swap = self._shell(
            lambda z: -np.hstack([self._inside(h) for h in self._halves(z)[::-1]]), 2
        )
        energy = self._shell(by_halves(self._matrix), 2)
        self._eps.setOperators(swap, energy)
        self._eps.setProblemType(_EPS.ProblemType.GHEP)
        self._eps.setWhichEigenpairs(_EPS.Which.SMALLEST_REAL)
        self._eps.setType(kind)
        self._eps.setDimensions(count)
        transform = self._eps.getST()
        transform.setType(SLEPc.ST.Type.PRECOND)
        transform.setMatMode(SLEPc.ST.MatMode.SHELL)
        transform.setPreconditionerMat(self._shell(by_halves(self._precondition), 2))
        transform.getKSP().setType(PETSc.KSP.Type.PREONLY)
        transform.getKSP().getPC().setType(PETSc.PC.Type.MAT)
        return self._halves

    def _krylov(self, matrix: PETSc.Mat, kind: Any, which: Any, count: int, spare: int) -> None:
        self._eps.setOperators(matrix)
        self._eps.setProblemType(kind)
        self._eps.setWhichEigenpairs(which)
        self._eps.setDimensions(count, min(max(2 * count + 10, spare), matrix.getSize()[0]))

    def _shell(self, function: Callable[[Array], Array], halves: int = 1) -> PETSc.Mat:
        def apply(rows: Array, out: Array) -> None:
            out[...] = function(rows)

        matrix = shell_matrix(apply, halves * self._pair.local_size, self._pair.group.comm)
        self._cleanup.callback(matrix.destroy)
        return matrix

    def _halves(self, rows: Array) -> tuple[Array, Array]:
        return rows[:, : self._pair.local_size], rows[:, self._pair.local_size :]

    def _inside(self, rows: Array) -> Array:
        """The part off the null space."""
        part = np.multiply(rows, self._free, order="C")
        self._pair.project(part)
        return part

    def _matrix(self, side: int, rows: Array) -> Array:
        inside = self._inside(rows)
        image = self._pair.apply(side, inside)
        self._pair.project(image)
        return image + self._away * (rows - inside)

    def _precondition(self, side: int, rows: Array) -> Array:
        inside = self._inside(rows)
        return self._inside(self._pair.precondition(side, inside)) + (rows - inside) / self._away

    def _solve(self, side: int, rows: Array) -> Array:
        inside, solution = self._inside(rows), np.zeros(rows.shape)
        size = np.sqrt(self._pair.group.sum(np.vdot(inside, inside)) / len(rows))
        run(solve_projected(self._pair, side, inside, solution, size * self._tolerance / 100))
        return solution
