"""`parbdg.solve`."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..case.case import Case, parse_case, read_case_text, unwrap
from ..errors import ConvergenceError
from ..parallel.launcher import ask_for_one_thread
from ..tasks.clock import Clock
from ..tasks.reporter import LogReporter

if TYPE_CHECKING:
    from mpi4py import MPI

    from ..storage.result import Result


def solve(
    case: "str | os.PathLike[str] | Mapping[str, Any] | Case",
    comm: "MPI.Comm | None" = None,
    *,
    fresh: bool = False,
) -> "Result":
    """Solve a case, given as a path, a dict or a `Case`, on `comm` (default: all ranks).

    Every rank of `comm` makes the call and gets the result. A file is written only if
    `output.path` is set; then a checkpoint is resumed, unless `fresh`.

    Raises `InputError`, `Interrupted`, or `ConvergenceError` with what was reached as its `result`.
    """
    ask_for_one_thread()
    from mpi4py import MPI

    from ..parallel.failure import abort_on_surprise, on_root, together
    from ..parallel.node import check_launcher, prefer_parallel_hdf5
    from ..parallel.petsc import start_petsc

    clock = Clock()
    prefer_parallel_hdf5()
    if comm is None:
        check_launcher()
        comm = MPI.COMM_WORLD
    with abort_on_surprise(comm):
        if isinstance(case, str | os.PathLike):
            path = Path(case)
            text = on_root(comm, lambda: read_case_text(path))
        with together(comm):
            if isinstance(case, str | os.PathLike):
                case = parse_case(text, path)
            problem = unwrap(case if isinstance(case, Case) else Case(case))
        start_petsc(MPI.COMM_SELF)
        from .run import run_case

        with clock.catching_signals() if problem.keys.output.path else nullcontext():
            result = run_case(problem, comm, clock, LogReporter(), fresh).result(comm)
    if not result.converged:
        error = ConvergenceError(result.failure)
        error.result = result
        raise error
    return result
