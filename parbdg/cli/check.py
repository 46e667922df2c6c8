"""`parbdg check`: the installed stack, and what a case would need."""

import os
import platform
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from .._version import VERSION
from ..parallel.petsc import find_debian_bindings, start_petsc
from .arguments import Parser, positive_integer

_STACK = ("numpy", "scipy", "mpi4py", "mpi4py_fft", "h5py", "petsc4py", "slepc4py")


def run(arguments: list[str]) -> None:
    parser = Parser("check", "Report the installed stack and, for a case, its plan and memory.")
    parser.add_argument("case", nargs="?", type=Path, metavar="CASE")
    parser.add_argument("--ranks", type=positive_integer, metavar="P", help="default: this run's")
    parser.add_settings()
    options = parser.parse_args(arguments)
    os.environ.setdefault("H5PY_ALWAYS_USE_MPI", "1")  # Debian: show what a parallel run gets
    lines = list(_stack())
    if options.case:
        lines += _plan(options.case, options.set, options.ranks)
    print("\n".join(f"{name:17}{text}" for name, text in lines))


def _stack() -> Iterator[tuple[str, str]]:
    """Names and descriptions of the libraries that a run would use."""
    yield "parbdg", VERSION
    yield "python", platform.python_version()
    find_debian_bindings()
    for name in _STACK:
        yield name.replace("_", "-"), import_module(name).__version__

    import h5py
    import numpy as np
    from mpi4py import MPI
    from threadpoolctl import threadpool_info

    from ..parallel.node import Node, check_launcher, limit_threads

    check_launcher()
    start_petsc(MPI.COMM_WORLD)
    from petsc4py import PETSc

    from ..eigen.slepc import has_response_solver

    library = MPI.Get_library_version().split(",")[0].splitlines()[0].strip("\0")
    yield "MPI library", f"{' '.join(library.split())}; {MPI.COMM_WORLD.size} rank(s) in this run"
    mode = "parallel" if h5py.get_config().mpi else "serial: files are written through one rank"
    yield "HDF5", f"{h5py.version.hdf5_version}, {mode}"
    bits = 8 * np.dtype(PETSc.IntType).itemsize
    yield "PETSc", f"{np.dtype(PETSc.ScalarType)}, {bits}-bit indices"
    yield "SLEPc", f"{'with' if has_response_solver() else 'without'} the linear-response solver"
    with limit_threads(Node.of(MPI.COMM_WORLD).threads):
        libraries = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    for blas in libraries:
        name = f"{blas['internal_api']} {blas['version']} {blas.get('architecture', '')}".strip()
        yield "BLAS", f"{name}, {blas['num_threads']} thread(s) per rank"
    if not libraries:
        yield "BLAS", "none that is known to be tuned; OpenBLAS or MKL is many times faster"


def _plan(path: Path, settings: list[str], ranks: int | None) -> Iterator[tuple[str, str]]:
    """Those of the ranks, levels and memory of a case, on its first grid."""
    from mpi4py import MPI

    from ..analyses import analyses_of
    from ..case.case import unwrap
    from ..grids.first_grid import find_site
    from ..parallel.launcher import physical_cores
    from ..parallel.node import node_memory
    from ..physics.energy import Energy
    from ..planning.plan import make_plan
    from ..study.memory import INTERPRETER, memory_needs, result_bytes
    from ..study.offshoot import sweep_with_the_event
    from ..study.scalability import groups_of_sweep, ranks_used_well
    from .case_file import read_case

    world = MPI.COMM_WORLD
    ranks = ranks or world.size
    problem = unwrap(read_case(path, settings, world))
    keys = problem.keys
    points = len(problem.series.points) if problem.series else 1
    if keys.state and keys.state.event:
        sweep_with_the_event(problem)  # refuses a file that lacks the event
    if not (grid := problem.grid):
        site = find_site(problem)
        problem, grid = site.applied_to(problem), site.grid
    survey = Energy(problem.model).survey(grid, world)
    groups = groups_of_sweep(problem, grid, ranks)
    per_group = ranks // groups
    plan = make_plan(problem, grid, survey, per_group)
    # The machine is this one, or as many of its kind as have a core for each rank.
    free = max(node_memory() / min(ranks, physical_cores()) - INTERPRETER, 1)
    needs = memory_needs(problem, plan, per_group, free)
    working = groups * max(need.working for need in needs)
    yield "case", f"{path} is valid"
    if not problem.grid or keys.solver.verify:
        yield "note", "the run also tries larger grids, which need more memory than is shown"
    if groups > 1:
        series = "map" if problem.map else "sweep"
        yield series, f"{groups} points at a time, each on {per_group} rank(s)"
    yield "decomposition", plan.describe()
    for analysis in analyses_of(problem):
        if tasks := analysis.workload(problem, grid, plan.mirrors):
            dealt = tasks.arranged(per_group, plan.parallel.decomposition, free)
            each = f"{dealt.groups} at a time, each on {dealt.working // dealt.groups} rank(s)"
            yield analysis.name, f"{tasks.count} task(s), {each}"
    yield "ranks", f"{working} working, {ranks - working} idle"
    yield "uses well", f"up to about {ranks_used_well(problem, grid, survey)} rank(s)"
    yield "levels", ", ".join("×".join(map(str, level)) for level in plan.levels)
    yield "memory per rank", f"{max(need.per_rank for need in needs) / 1e9:.3g} GB"
    total = groups * max(need.working * need.per_rank for need in needs)
    yield "memory in all", f"{total / 1e9:.3g} GB; this machine allows {node_memory() / 1e9:.3g} GB"
    size = result_bytes(grid, problem.model, keys)
    size += sum(analysis.result_bytes(problem, grid) for analysis in analyses_of(problem))
    yield "result file", f"{points * size / 1e9:.3g} GB"
