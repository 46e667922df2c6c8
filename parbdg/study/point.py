"""One case, or one point of a sweep: settle its grid, solve it, and write it."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from mpi4py import MPI

from .._version import VERSION
from ..case.model import Grid
from ..case.resolve import Problem
from ..grids.assessment import Assessment
from ..grids.choice import Stage, judge, last_stage
from ..grids.first_grid import Site, find_site, resolving
from ..parallel.failure import on_root, together
from ..physics.energy import Energy
from ..planning.context import Aim
from ..planning.plan import Plan
from ..planning.saved import Guesses, Origin, Snapshot
from ..search.saved_modes import snapshot_of
from ..search.solve import Solution
from ..spaces.blocks import Field
from ..storage.files import reporting, require_space
from ..storage.result import Result, load, load_image
from ..storage.writer import Attributes, write_file, write_image
from .advice import advise, describe_site
from .datasets import result_content, site_arrays
from .job import Job
from .memory import result_bytes
from .statistics import statistics

# What a sweep takes from a point's solution: more datasets, and guesses for the next point.
Follower = Callable[[Solution], tuple[dict[str, Any], Guesses | None]]


# Of a solve in the checkpoint. Earlier releases know the last two.
_TITLES = {
    Aim.SCOUT: "scout for {}",
    Aim.STATE: "state of {}",
    Aim.TRIAL: "probe of {}",
    Aim.RESULT: "{}",
}


class Written(NamedTuple):
    path: Path | None
    image: bytes = b""  # the result, on the first rank, if it went to no file

    def load(self) -> Result:
        return load(self.path) if self.path else load_image(self.image)

    def load_on_all(self, comm: MPI.Comm, is_shared: bool) -> Result:
        """Collective. From the file where the ranks see it, and else from a copy in memory."""
        path, image = self
        with together(comm):
            if path and (is_shared or comm.size == 1):
                return load(path)
            if path and comm.rank == 0:
                with reporting(path):
                    image = path.read_bytes()
        size, step = comm.bcast(len(image)), 2**30  # one message holds at most 2 GiB
        if comm.size > 1:
            image = b"".join(comm.bcast(image[at : at + step]) for at in range(0, size, step))
        return load_image(image)


class Solved(NamedTuple):
    written: Written
    guesses: Guesses | None  # the follower's


def solve_point(
    job: Job,
    problem: Problem,
    name: str,
    guesses: Guesses | None,
    path_for: Callable[[bool], Path] | None,
    suggested: Grid | None = None,
    follower: Follower = lambda _: ({}, None),
) -> Solved:
    """Collective. `path_for` is told whether the result converged.

    A chosen grid begins as `suggested`, if that is given.
    """
    given, site, images, note = guesses, None, [b""], f"next for {name}"
    if not problem.grid:
        site = on_root(job.world, lambda: find_site(problem))
        problem = site.applied_to(problem)
        for text in describe_site(site, problem) if not suggested else ():
            job.reporter.notice(text)
    stage = _resumed_stage(job, problem, name) or _first_stage(job, problem, site, suggested)

    def digest(solution: Solution) -> tuple[Stage | Path | None, Guesses | None]:
        assessment = Assessment(solution, problem)
        with job.meter.phase("check"):
            outcome = judge(stage, assessment)
            if outcome.next:
                return outcome.next, None if outcome.is_anew else _guesses_from(solution)
            arrays, left = follower(solution)
            if site:
                arrays |= site_arrays(site)
        failure = outcome.failure or solution.failure.text
        path, images[0] = _write(job, assessment, arrays, failure, path_for)
        return path, left

    while True:
        counts = stage.counts if guesses and guesses.same_problem else ()
        plan = _prepare(job, problem, stage.grid, counts)
        job.journal.notes[note] = asdict(stage)
        if site:
            job.reporter.step(
                f"{'solving on' if stage.aim is Aim.RESULT else 'trying'} {stage.grid}"
            )
        outcome, left = job.solve(
            problem, plan, _TITLES[stage.aim].format(name), guesses, digest, stage
        )
        if not isinstance(outcome, Stage):
            del job.journal.notes[note]
            return Solved(Written(outcome, images[0]), left)
        stage, guesses = outcome, left or given


def _resumed_stage(job: Job, problem: Problem, name: str) -> Stage | None:
    if noted := job.journal.notes.get(f"next for {name}"):
        grid = Grid(*map(tuple, noted["grid"].values()))
        return Stage(**noted | {"grid": grid, "aim": Aim(noted["aim"])})
    for aim, title in _TITLES.items():
        if under_way := job.journal.grid_under_way(title.format(name)):
            return last_stage(problem, under_way) if aim is Aim.RESULT else Stage(under_way, aim)
    return None


def _first_stage(job: Job, problem: Problem, site: Site | None, suggested: Grid | None) -> Stage:
    """The given grid, or that of a sweep's last point, or else a coarse one."""
    if site and not suggested:
        aim = Aim.TRIAL if Energy(problem.model).is_convex else Aim.SCOUT
        return Stage(resolving(problem, site.grid, job.world), aim)
    grid = problem.grid or suggested
    assert grid is not None
    return last_stage(problem, problem.completed(grid))


def _guesses_from(solution: Solution) -> Guesses | None:
    if solution.failure and not solution.sectors:
        return None
    context, state, team = solution.context, solution.state, solution.context.team
    snapshot = replace(solution.progress, relaxed=()).snapshot(context)
    snapshot |= Snapshot({} if team.index else {"state": Field(state.space, state.chi)})
    snapshot |= snapshot_of(solution.sectors, team, context.layout)
    origin = Origin.SCOUT if context.aim is Aim.SCOUT else Origin.OTHER_GRID
    return Guesses(snapshot.kept(team.comm), origin)


def _prepare(job: Job, problem: Problem, grid: Grid, counts: Sequence[int]) -> Plan:
    plan = job.plan(problem, grid, counts)
    if destination := job.destination:
        size = result_bytes(grid, problem.model, problem.keys)
        on_root(job.world, lambda: require_space(destination.result, size))
    return plan


def _write(
    job: Job,
    assessment: Assessment,
    arrays: dict[str, Any],
    failure: str,
    path_for: Callable[[bool], Path] | None,
) -> Written:
    problem, team = assessment.problem, assessment.solution.context.team
    with job.meter.phase("check"):
        warnings = advise(assessment, bool(failure))
        content = result_content(assessment)
        content.arrays |= arrays

    def attributes() -> Attributes:
        return {
            "/": root_attributes(problem, job.world.size, failure, warnings),
            "statistics": statistics(job.meter, team.comm, team.group.comm.size, job.clock.elapsed),
        }

    content.attributes = attributes
    with job.meter.phase("output"), job.meter.activity("io"):
        if not (path_for and job.destination):
            return Written(None, write_image(team.comm, content))
        path = on_root(team.comm, lambda: path_for(not failure))
        write_file(path, team.comm, content, job.destination.access.parallel)
    return Written(path)


def root_attributes(
    problem: Problem, ranks: int, failure: str, warnings: list[str]
) -> dict[str, Any]:
    return {
        "format_version": 2 if problem.model.needs_format_2 else 1,
        "parbdg_version": VERSION,
        "case": problem.to_yaml(),
        "converged": not failure,
        "ranks": ranks,
        "failure": failure,
        "warnings": "\n".join(warnings),
    }
