"""Finding and starting PETSc, which reads its options only then."""

import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..errors import InputError


def find_debian_bindings() -> None:
    """Debian hides petsc4py and slepc4py in folders that only its -dev packages link to."""
    for name in ("petsc", "slepc"):
        if sys.base_prefix == "/usr" and not find_spec(f"{name}4py"):
            folders = Path("/usr/lib").glob(f"{name}dir/*/*-real/lib/python3/dist-packages")
            sys.path += map(str, sorted(folders)[-1:])


def start_petsc(comm: Any, options: Sequence[str] = ()) -> None:
    """Start PETSc with `comm` as its world, unless the caller's program has started it.

    Starting is collective over that world, so a library call passes COMM_SELF: the other ranks
    may never make the call. PETSc objects on larger communicators work all the same.
    """
    find_debian_bindings()
    if "petsc4py.PETSc" not in sys.modules:
        import petsc4py

        petsc4py.init(["parbdg", "-no_signal_handler", *options], comm=comm)
    import numpy as np
    from petsc4py import PETSc

    if (scalars := np.dtype(PETSc.ScalarType)) != np.float64:
        raise InputError(
            f"this PETSc has {scalars} scalars, and parbdg needs real ones in double precision. "
            "Load such a build, or point PETSC_DIR and SLEPC_DIR to one."
        )
