"""PETSc shell matrices, applied to blocks of vectors without a copy."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from mpi4py import MPI
from petsc4py import PETSc

from .._types import Array

# Writes the image of each row of its first argument into the second; both are (count, local size).
BlockMap = Callable[[Array, Array], None]

_LARGEST_INDEX = 2**31 - 1


class _Context:
    """The callbacks, with petsc4py's names, through which PETSc reaches a block map."""

    def __init__(self, apply: BlockMap) -> None:
        self.apply = apply

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self.apply(x.array_r[None], y.array[None])

    def productSetFromOptions(self, _: PETSc.Mat, kind: str, *factors: Any) -> bool:
        return kind == "AB"

    def productSymbolic(
        self, shell: PETSc.Mat, product: PETSc.Mat, _: str, __: PETSc.Mat, x: PETSc.Mat, *rest: Any
    ) -> None:
        if product.getType() is None:  # the caller gave no matrix for the result
            product.setSizes((shell.getSizes()[0], x.getSizes()[1]))
            product.setType(x.getType())
            product.setUp()
            product.assemble()

    def productNumeric(
        self, _: PETSc.Mat, product: PETSc.Mat, __: str, ___: PETSc.Mat, x: PETSc.Mat, *rest: Any
    ) -> None:
        # A column-major dense matrix is our row-major block.
        self.apply(x.getDenseArray(readonly=True).T, product.getDenseArray().T)


class _Shell(_Context):
    """It makes its own exchanges, so a product needs no more of PETSc than this rank's rows.

    Dense matrices over all ranks would cost six collectives to make. Those of one rank cost none,
    and are kept from one product to the next.
    """

    def __init__(self, apply: BlockMap, local_size: int) -> None:
        super().__init__(apply)
        self._size, self._local = local_size, PETSc.Mat()
        self._blocks: dict[int, list[PETSc.Mat]] = {}  # the two of a product, by their columns

    def multiply(self, rows: Array, out: Array) -> None:
        if not self._local:
            self._local.createPython(self._size, _Context(self.apply), comm=PETSc.COMM_SELF).setUp()
        if blocks := self._blocks.get(len(rows)):
            for block, values in zip(blocks, (rows, out)):
                block.setPreallocationDense(values.T)
        else:
            blocks = self._blocks[len(rows)] = [_dense(rows), _dense(out)]
        try:
            self._local.matMult(*blocks)
        finally:
            for block in blocks:
                block.setAttr("__array__", None)  # or it would keep the caller's arrays alive

    def destroy(self, _: PETSc.Mat) -> None:
        for x, y in self._blocks.values():
            y.destroy()
            x.destroy()
        self._local.destroy()


def _dense(rows: Array) -> PETSc.Mat:
    matrix = PETSc.Mat().createDense(rows.T.shape, array=rows.T, comm=PETSc.COMM_SELF)
    matrix.assemble()
    return matrix


def shell_matrix(apply: BlockMap, local_size: int, comm: MPI.Comm) -> PETSc.Mat:
    """A square matrix that stores nothing. Destroy it explicitly, in one order on all ranks."""
    sizes = (local_size, PETSc.DETERMINE)
    matrix = PETSc.Mat().createPython((sizes, sizes), _Shell(apply, local_size), comm=comm)
    matrix.setUp()
    return matrix


@contextmanager
def shell_pair(
    maps: Iterable[BlockMap], local_size: int, comm: MPI.Comm
) -> Iterator[tuple[PETSc.Mat, PETSc.Mat]]:
    """Collective. The matrices of two maps, plus and minus, which last as long as the block."""
    plus, minus = (shell_matrix(apply, local_size, comm) for apply in maps)
    try:
        yield plus, minus
    finally:
        minus.destroy()
        plus.destroy()


def multiply(matrix: PETSc.Mat, rows: Array, out: Array) -> None:
    """Apply any PETSc matrix to each row, in one product where the matrix allows it."""
    sizes = matrix.getSizes()[0]
    if matrix.getType() == "python" and isinstance(shell := matrix.getPythonContext(), _Shell):
        step = max(1, _LARGEST_INDEX // sizes[1])
        for start in range(0, len(rows), step):
            shell.multiply(rows[start : start + step], out[start : start + step])
    else:
        each_vector(matrix.mult, sizes, matrix.comm, rows, out)


def each_vector(
    action: Callable[[PETSc.Vec, PETSc.Vec], None], sizes: Any, comm: Any, rows: Array, out: Array
) -> None:
    """Call a PETSc method on each row and its place in `out`, viewed as vectors."""
    for row, image in zip(rows, out):
        x, y = (PETSc.Vec().createWithArray(part, sizes, comm=comm) for part in (row, image))
        action(x, y)
        y.destroy()
        x.destroy()
