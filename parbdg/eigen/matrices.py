"""`parbdg.bosp`: the eigensolver for other people's matrices."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..parallel.launcher import ask_for_one_thread

if TYPE_CHECKING:
    from .foreign import Eigenpairs


def bosp(
    plus: Any,
    minus: Any,
    count: int,
    *,
    nullspace: Sequence[Any] | None = None,
    tolerance: float = 1e-9,
    preconditioners: tuple[Any, Any] | None = None,
    max_iterations: int = 5000,
) -> "Eigenpairs":
    """The `count` lowest ω > 0 of plus·f = ω g, minus·g = ω f.

    Both matrices are symmetric, and positive off `nullspace`, whose vectors span the null space
    of `minus`. They are PETSc matrices on any communicator, or on one rank NumPy arrays, SciPy
    sparse matrices or linear operators. `preconditioners` approximate their inverses, and may
    also be PETSc PCs, functions of one vector, or None.

    Raises `InputError` if the matrices are not as described, and `ConvergenceError`, with the
    modes reached as its `result`, if the tolerance is not met.
    """
    ask_for_one_thread()
    from mpi4py import MPI

    from ..parallel.petsc import start_petsc

    start_petsc(MPI.COMM_SELF)
    from .foreign import foreign_pair, lowest_modes

    vectors = [] if nullspace is None else list(nullspace)
    with foreign_pair((plus, minus), vectors, preconditioners or (None, None)) as pair:
        return lowest_modes(pair, count, tolerance, max_iterations)
