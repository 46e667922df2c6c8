"""A whole run, for the command line and for `parbdg.solve` alike."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
from mpi4py import MPI

from ..case.case import Case
from ..errors import InputError
from ..parallel.failure import on_root, together
from ..parallel.launcher import slurm_seconds_left
from ..parallel.node import Node, limit_threads
from ..storage.destination import Destination
from ..storage.result import Result, load, load_image
from .clock import Clock
from .job import Job
from .journal import Journal
from .reporter import Reporter
from .single import SingleRun
from .warm import EarlierResult, WarmStart


def run_case(
    case: Case, comm: MPI.Comm, clock: Clock, reporter: Reporter, fresh: bool
) -> tuple[Result, Path | None]:
    """Collective. Returns the result, converged or not, and the file that holds it."""
    keys = case._keys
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
        warm = _warm_start(case, world)
        if keys.output.path:
            destination = Destination(Path(keys.output.path).expanduser())
            on_root(world, lambda: stack.enter_context(destination.claimed()))
            _wind(clock, case, world)
        job = Job(
            world, node, clock, reporter, destination, Journal(case, destination, world, fresh)
        )

        if keys.sweep:
            from .sweep import SweepRun

            sweep = SweepRun(job, case, warm)
            path, image = sweep.run(), sweep.image
        else:
            single = SingleRun(job, case, warm)
            path, image = single.run(destination.path_for if destination else None), single.image
        with together(world):
            result = load(path) if path else load_image(_share(world, image))
        if path and destination:
            on_root(world, lambda: _tidy_up(destination, path, result, keys.output.xdmf))
        for warning in result.warnings:
            reporter.warn(warning)
        return result, path


def _wind(clock: Clock, case: Case, world: MPI.Comm) -> None:
    keys = case._keys.checkpoint
    left = on_root(world, slurm_seconds_left)
    limits = [keys.wall_time, None if left is None else clock.elapsed + left]
    clock.every = keys.every
    clock.limit = min((limit for limit in limits if limit is not None), default=np.inf)


def _warm_start(case: Case, world: MPI.Comm) -> WarmStart:
    if not (name := case._keys.solver.start):
        return WarmStart()
    model = case._problem.model
    with together(world):
        try:
            result = load(case._folder / Path(name).expanduser())
            result = result.points[-1] if result.sweep_key else result
            shape = result["ground_state/phi"].shape
            if (shape[0], len(shape) - 1) != (model.components, model.dimension):
                raise InputError(
                    f"{name} has {shape[0]} component(s) in {len(shape) - 1}D, unlike this case"
                )
        except InputError as error:
            raise InputError(f"{case._locate('solver.start')}: {error}") from None
    return EarlierResult(result)


def _share(world: MPI.Comm, image: bytes) -> bytes:
    """In parts, as one message holds at most 2 GiB."""
    size, step = world.bcast(len(image)), 2**30
    if world.size == 1:
        return image
    return b"".join(world.bcast(image[start : start + step]) for start in range(0, size, step))


def _tidy_up(destination: Destination, path: Path, result: Result, xdmf: bool) -> None:
    destination.clear_checkpoint()
    if xdmf and not result.sweep_key:
        from ..storage.xdmf import write_xdmf

        write_xdmf(result, path.with_suffix(".xdmf"))
