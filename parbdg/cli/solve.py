"""`parbdg CASE`."""

from argparse import Namespace
from contextlib import closing
from pathlib import Path

from ..errors import ConvergenceError
from ..tasks.clock import Clock
from .arguments import solve_parser, split_petsc_options


def run(arguments: list[str]) -> None:
    ours, petsc_options = split_petsc_options(arguments)
    options, clock = solve_parser().parse_args(ours), Clock()
    # Signals are caught before the slow imports, so that an early one ends in a checkpoint too.
    with clock.catching_signals():
        from mpi4py import MPI

        from ..parallel.failure import abort_on_surprise

        with abort_on_surprise(MPI.COMM_WORLD):
            _solve(options, petsc_options, clock)


def _solve(options: Namespace, petsc_options: list[str], clock: Clock) -> None:
    """Collective. Solve and print; an unconverged result is printed before its error is raised."""
    from mpi4py import MPI

    from ..case.case import unwrap
    from ..parallel.failure import on_root
    from ..parallel.node import check_launcher, prefer_parallel_hdf5
    from ..parallel.petsc import start_petsc
    from .case_file import read_case

    world = MPI.COMM_WORLD
    check_launcher()
    prefer_parallel_hdf5()
    default = f"{options.case.stem}.h5"
    case = read_case(options.case, options.set, world, lambda own: options.output or own or default)
    output = str(unwrap(case).keys.output.path)
    start_petsc(world, petsc_options)

    from ..study.run import run_case
    from .console import Console
    from .tables import report

    with closing(Console(options.quiet)) as console:
        written = run_case(unwrap(case), world, clock, console, options.fresh).written

    def show() -> None:
        result, path = written.load(), Path(output).with_name(Path(str(written.path)).name)
        print(report(result), f"written to {path}", sep="\n")
        if not result.converged:
            raise ConvergenceError(f"{result.failure.rstrip('.')}. What was reached is in {path}.")

    on_root(world, show)
