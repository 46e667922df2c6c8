"""One case, or one point of a sweep: its state, modes and analyses, on ever better grids."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from ..analyses.analysis import Analysis, Findings
from ..analyses.subject import Revision, Subject
from ..case.grid import Grid
from ..case.problem import Problem
from ..grids.assessment import Assessment
from ..grids.choice import Stage, judge, last_stage
from ..grids.first_grid import Site, find_site, resolving
from ..parallel.failure import on_root
from ..physics.energy import Energy
from ..planning.context import Aim
from ..spaces.axes import Roundness
from ..storage.writer import Content
from ..tasks.saved import Guesses, Origin
from .advice import describe_site, with_remedy
from .datasets import site_arrays
from .job import Job
from .journal import UnderWay
from .roundness import lack_of_m, must_leave_disc, needs_small_race, without_radial_axis
from .solving import guesses_from, solved

T = TypeVar("T")
_STEPS = {
    Aim.ROUGH: "trying {} for a rough state",
    Aim.STATE: "trying {} for the state",
    Aim.TRIAL: "trying {} for the modes",
    Aim.RESULT: "solving on {}",
}


def solve_point(
    job: Job,
    problem: Problem,
    name: str,
    analyses: Sequence[Analysis],
    finish: Callable[[Subject, list[Findings]], T],
    given: Guesses | None,
    suggested: Grid | None = None,
) -> T:
    """Collective. Returns what `finish` makes of the last solve, on all ranks, failed or not.

    `name` tells this point from the job's others. The `given` guesses serve any solve that the one
    before has left none for. A chosen grid begins as `suggested`, if that is given.
    """
    site = None if problem.grid else on_root(job.world, partial(find_site, problem))
    if site:
        problem = site.applied_to(problem)
        for text in describe_site(site, problem) if not suggested else ():
            job.reporter.notice(text)
    guesses, resumed, revision = given, None, None
    if under_way := job.journal.resume(name):
        if revised := under_way.stage.get("revision"):
            revision = Revision(*revised)
        if under_way.stage.get("symmetry") == "mirrors":
            problem = without_radial_axis(problem)
        stage, resumed = _resumed_stage(problem, under_way), under_way.saved
        if resumed.header.get("is_a_guess"):
            guesses = Guesses(resumed, Origin.RESULT)
    else:
        is_raced_anew = site and suggested and needs_small_race(job.world, problem, given)
        stage = _first_stage(job, problem, site, None if is_raced_anew else suggested)

    as_given = problem
    while True:
        for analysis in analyses:
            if revision and revision.by == analysis.name:
                problem = analysis.applied(as_given, revision.change)
        if site:
            job.reporter.step(_STEPS[stage.aim].format(stage.grid))
        with solved(job, problem, name, stage, analyses, guesses, resumed, revision) as subject:
            stage = replace(stage, grid=subject.grid)
            with job.meter.phase("check"):
                verdict = subject.agreed(partial(judge, stage))
            if must_leave_disc(subject, verdict):
                problem, as_given = map(without_radial_axis, (problem, as_given))
                guesses, resumed = given, None
                stage = _first_stage(job, problem, site, suggested)
                continue
            following, findings = verdict.next, []
            if not following:
                failure = with_remedy(verdict.failure or subject.agreed(_failure), problem)
                failure = failure or lack_of_m(problem, stage.grid)
                findings = [Findings(Content(site_arrays(site) if site else {}), failure=failure)]
                following = None if failure else _analyse(subject, stage, analyses, findings)
            if not following:
                return finish(subject, findings)
            guesses = (None if verdict.is_anew else guesses_from(subject)) or given
            if findings and findings[-1].revision:
                revision = findings[-1].revision
                guesses = guesses and guesses._replace(origin=Origin.LAST_POINT)
        stage, resumed = following, None


def _analyse(
    subject: Subject, stage: Stage, analyses: Sequence[Analysis], findings: list[Findings]
) -> Stage | None:
    """Add each one's findings. Returns the next stage if one needs another grid or problem."""
    for analysis in analyses:
        subject.pacer.phase += 1
        findings.append(analysis.run(subject))
        if findings[-1].revision:
            return replace(stage, attempts=0, counts=())
        if larger := findings[-1].larger_grid:
            attempts, failures = stage.attempts + 1, stage.failures + 1
            return replace(stage, grid=larger, attempts=attempts, failures=failures)
    return None


def _failure(assessment: Assessment) -> str:
    return assessment.solution.failure.text


def _resumed_stage(problem: Problem, under_way: UnderWay) -> Stage:
    """That of another request keeps only its grid and its aim."""
    plain = {k: v for k, v in under_way.stage.items() if k not in ("symmetry", "revision")}
    sizes, saved, aim = dict(plain["grid"]), under_way.saved, Aim(plain["aim"])
    roundness = sizes.pop("roundness", None)
    points, half_width, boundary = map(tuple, sizes.values())
    grid = Grid(points, half_width, boundary, roundness and Roundness.of(roundness))
    if "tolerance" in plain and not saved.is_stale:
        return replace(Stage(**plain), grid=grid, aim=aim)
    grid = problem.completed(grid)
    return last_stage(problem, grid) if aim is Aim.RESULT else Stage(grid, aim)


def _first_stage(job: Job, problem: Problem, site: Site | None, suggested: Grid | None) -> Stage:
    """The given grid, or that of a sweep's last point, or else a coarse one."""
    if site and not suggested:
        aim = Aim.TRIAL if Energy(problem.model).is_convex else Aim.ROUGH
        return Stage(resolving(problem, site.grid, job.world), aim)
    grid = problem.grid or suggested
    assert grid is not None
    return last_stage(problem, problem.completed(grid))
