"""A whole run, for the command line and for `parbdg.solve` alike."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from ..analyses import analyses_of
from ..case.problem import Problem
from ..parallel.failure import on_root, together
from ..parallel.launcher import slurm_seconds_left
from ..parallel.node import Node, limit_threads
from ..storage.access import find_access
from ..storage.destination import Destination
from ..storage.result import Result
from ..tasks.clock import Clock
from ..tasks.reporter import Reporter
from .earlier_result import guesses_of_case
from .job import Job
from .journal import Journal
from .point import solve_point
from .written import Written, write_result


class Finished(NamedTuple):
    written: Written
    is_shared: bool  # all ranks see the file

    def result(self, comm: MPI.Comm) -> Result:
        return self.written.load_on_all(comm, self.is_shared)


def run_case(
    problem: Problem, comm: MPI.Comm, clock: Clock, reporter: Reporter, fresh: bool
) -> Finished:
    """Collective. Solves a case, and writes its result, converged or not."""
    keys = problem.keys
    with ExitStack() as stack:
        world = comm.Split(0, comm.rank)  # private, and free of any Cartesian topology
        stack.callback(world.Free)
        node, destination = Node.of(world), None
        stack.enter_context(limit_threads(node.threads))
        reporter = reporter if world.rank == 0 else Reporter()
        if keys.solver.method == "slepc":
            from ..eigen.slepc import choose_formulation

            with together(world):
                choose_formulation(keys.solver.slepc)
        with together(world):
            guesses = guesses_of_case(problem)
        if keys.output.path:
            destination = _claim(problem, world, stack, reporter)
            _wind(clock, problem, world)
        journal = Journal(problem, destination, world, fresh)
        job = Job(world, node, clock, reporter, destination, journal)
        if problem.sweep:
            from .sweep import solve_sweep

            written = solve_sweep(job, problem, guesses)
        elif problem.map:
            from .maps import solve_map

            written = solve_map(job, problem, guesses)
        else:
            if keys.state and keys.state.event:
                from .offshoot import leave_at_event

                guesses = leave_at_event(job, problem).guesses
            write = partial(write_result, job, destination.path_for if destination else None)
            written = solve_point(job, problem, "case", analyses_of(problem), write, guesses)
        on_root(world, lambda: _tidy_up(job, written, keys.output.xdmf))
        return Finished(written, job.is_shared)


def _claim(problem: Problem, world: MPI.Comm, stack: ExitStack, reporter: Reporter) -> Destination:
    """Lock the output for as long as `stack` lasts, and try writing there."""
    keys = problem.keys.output
    destination = Destination(world.bcast(Path(str(keys.path)).expanduser().absolute()))
    on_root(world, lambda: stack.enter_context(destination.claimed()))
    access = find_access(destination.unconverged, world, keys.writer)
    if access.obstacle:
        reporter.notice(f"the first rank writes for all, since {access.obstacle}")
    return replace(destination, access=access)


def _wind(clock: Clock, problem: Problem, world: MPI.Comm) -> None:
    keys = problem.keys.checkpoint
    left = on_root(world, slurm_seconds_left)
    limits = [keys.wall_time, None if left is None else clock.elapsed + left]
    clock.every = keys.every
    clock.limit = min((limit for limit in limits if limit is not None), default=np.inf)


def _tidy_up(job: Job, written: Written, xdmf: bool) -> None:
    result = written.load()
    if job.destination:
        job.destination.clear_checkpoint()
    if xdmf and written.path:
        from ..storage.xdmf import write_xdmf_beside

        write_xdmf_beside(result, written.path)
    for warning in result.warnings:
        job.reporter.warn(warning)
