"""Starting PETSc, which reads its options only then."""

import sys
from collections.abc import Sequence

from mpi4py import MPI


def start_petsc(comm: MPI.Comm, options: Sequence[str] = ()) -> None:
    """Start PETSc with `comm` as its world, unless the caller's program has started it.

    Starting is collective over that world, so a library call passes COMM_SELF: the other ranks
    may never make the call. PETSc objects on larger communicators work all the same.
    """
    if "petsc4py.PETSc" not in sys.modules:
        import petsc4py

        petsc4py.init(["parbdg", "-no_signal_handler", *options], comm=comm)
