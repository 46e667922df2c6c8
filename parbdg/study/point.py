"""One case, or one point of a sweep: settle its grid, solve it, and write it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from .._version import VERSION
from ..case.model import Grid
from ..case.resolve import Problem
from ..parallel.failure import on_root
from ..search.plan import Plan
from ..search.saved import Guesses
from ..search.solve import Solution
from ..storage.files import require_space
from ..storage.reading import FORMAT_VERSION
from ..storage.result import Result, load, load_image
from ..storage.writer import Attributes, write_file, write_image
from .advice import advise
from .datasets import result_content
from .grid_choice import Assessment, Probe, choose_grid, first_grid, verify_grid
from .job import Job
from .memory import result_bytes
from .statistics import statistics

# What a sweep takes from a point's solution: more datasets, and guesses for the next point.
Follower = Callable[[Solution], tuple[dict[str, Any], Guesses | None]]


class Written(NamedTuple):
    path: Path | None
    image: bytes = b""  # the result, on the first rank, if it went to no file

    def load(self) -> Result:
        return load(self.path) if self.path else load_image(self.image)


class Solved(NamedTuple):
    written: Written
    grid: Grid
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
    """Collective. `path_for` is told whether the result converged."""
    solver, images = problem.keys.solver, [b""]

    def probe(grid: Grid) -> Probe:
        notes, key = job.journal.notes, f"probe of {name} on {grid!r}"
        if key not in notes:
            job.reporter.step(f"checking with {grid}")
            plan = job.plan(problem, grid)
            notes[key], _ = job.solve(
                problem, plan, f"probe of {name}", None, lambda s: (Probe.of(s), None)
            )
        return Probe(*notes[key])

    def write(solution: Solution) -> tuple[Path | None, Guesses | None]:
        arrays, left = follower(solution)
        if assessment.references and (errors := assessment.errors(Probe.of(solution))) is not None:
            arrays["omega_error"] = errors
        failure = solution.failure.text or assessment.failure
        path, images[0] = _write(job, problem, solution, arrays, failure, path_for)
        return path, left

    if problem.grid:
        _prepare(job, problem, problem.grid)  # bad input shows before any solve
        verified = solver.verify and verify_grid(problem.model, problem.grid, probe)
        assessment = verified or Assessment(problem.grid)
    else:
        first = suggested or on_root(job.world, lambda: first_grid(problem, solver))
        first = Grid(problem.points or first.points, problem.half_width or first.half_width)
        assessment = choose_grid(problem, solver, first, probe)
    path, left = job.solve(problem, _prepare(job, problem, assessment.grid), name, guesses, write)
    return Solved(Written(path, images[0]), assessment.grid, left)


def _prepare(job: Job, problem: Problem, grid: Grid) -> Plan:
    plan = job.plan(problem, grid)
    if destination := job.destination:
        size = result_bytes(grid, problem.model, problem.keys)
        on_root(job.world, lambda: require_space(destination.result, size))
    return plan


def _write(
    job: Job,
    problem: Problem,
    solution: Solution,
    arrays: dict[str, Any],
    failure: str,
    path_for: Callable[[bool], Path] | None,
) -> Written:
    team = solution.context.team
    with job.meter.phase("check"):
        warnings = advise(solution, problem)
        content = result_content(solution, problem, problem.keys.output.amplitudes)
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
        "format_version": FORMAT_VERSION,
        "parbdg_version": VERSION,
        "case": problem.to_yaml(),
        "converged": not failure,
        "ranks": ranks,
        "failure": failure,
        "warnings": "\n".join(warnings),
    }
