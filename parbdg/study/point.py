"""One case, or one point of a sweep: settle its grid, solve it, and write it."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ..bands.points import Ground
from ..case.model import Grid
from ..case.problem import Problem
from ..grids.assessment import Assessment
from ..grids.box import failure_of
from ..grids.choice import Stage, judge, last_stage
from ..grids.first_grid import Site, find_site, resolving
from ..parallel.failure import on_root
from ..physics.energy import Energy
from ..planning.context import Aim
from ..planning.plan import Plan
from ..search.saved_modes import snapshot_of
from ..search.solution import Solution
from ..spaces.blocks import Field
from ..storage.files import require_space
from ..tasks.saved import Guesses, Origin, Saved, Snapshot
from .advice import describe_site
from .band_run import BandResult, BandRun, ground_of, grown
from .datasets import site_arrays
from .job import Job
from .memory import result_bytes
from .response_run import ResponseRun, refusal
from .written import Written, write_solution

# What a sweep takes from a point's solution: more datasets, and guesses for the next point.
Follower = Callable[[Solution], tuple[dict[str, Any], Guesses | None]]


# Of a solve in the checkpoint. Earlier releases know the last two.
_TITLES = {
    Aim.ROUGH: "scout for {}",
    Aim.STATE: "state of {}",
    Aim.TRIAL: "probe of {}",
    Aim.RESULT: "{}",
}


_STEPS = {
    Aim.ROUGH: "trying {} for a rough state",
    Aim.STATE: "trying {} for the state",
    Aim.TRIAL: "trying {} for the modes",
    Aim.RESULT: "solving on {}",
}
_MOST_GROWTHS = 4  # of a grid for the sake of its bands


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
    return _Point(job, problem, name, path_for, follower).solve(guesses, suggested)


class _Point:
    """Solves in stages, each on a better grid. Bands come between two solves on the last."""

    def __init__(
        self,
        job: Job,
        problem: Problem,
        name: str,
        path_for: Callable[[bool], Path] | None,
        follower: Follower,
    ) -> None:
        self._job, self._problem, self._name = job, problem, name
        self._path_for, self._follower = path_for, follower
        self._site: Site | None = None
        self._bands: BandResult | None = None  # on the grid of the stage under way
        self._so_far, self._image = Snapshot(), b""

    def solve(self, given: Guesses | None, suggested: Grid | None) -> Solved:
        """Collective. `given` serves any stage that the one before has left no guesses for."""
        job, note, guesses = self._job, f"next for {self._name}", given
        if not self._problem.grid:
            self._site = site = on_root(job.world, lambda: find_site(self._problem))
            self._problem = site.applied_to(self._problem)
            for text in describe_site(site, self._problem) if not suggested else ():
                job.reporter.notice(text)
        problem = self._problem
        stage = _resumed_stage(job, problem, self._name) or _first_stage(
            job, problem, self._site, suggested
        )
        while True:
            counts = stage.counts if guesses and guesses.same_problem else ()
            plan = _prepare(job, problem, stage.grid, counts)
            job.journal.notes[note] = asdict(stage)
            if self._site and not self._bands:
                job.reporter.step(_STEPS[stage.aim].format(stage.grid))
            title = f"{_TITLES[stage.aim].format(self._name)} {plan.grid!r}"
            resumed = job.journal.resume(title)
            outcome, left = job.solve(
                problem, plan, stage, title, guesses, resumed, partial(self._digest, stage, resumed)
            )
            if isinstance(outcome, Ground):
                stage = self._after_bands(stage, outcome, title, resumed)
            elif isinstance(outcome, Stage):
                self._bands = self._bands if outcome.grid.points == stage.grid.points else None
                stage = outcome
            else:
                del job.journal.notes[note]
                return Solved(Written(outcome, self._image), left)
            guesses = left or given

    def _digest(
        self, stage: Stage, resumed: Saved | None, solution: Solution
    ) -> tuple[Stage | Ground | Path | None, Guesses | None]:
        """On the working ranks: what comes next, or else where the result was written."""
        job, assessment = self._job, Assessment(solution, _as_settled(self._problem, solution))
        with job.meter.phase("check"):
            are_bands_due = self._problem.bands and not self._bands and stage.aim is Aim.RESULT
            if are_bands_due and not (solution.failure or failure_of(assessment)):
                self._so_far = solution.progress.snapshot(solution.context)
                return ground_of(assessment), _guesses_from(solution)
            outcome = judge(replace(stage, grid=assessment.grid), assessment)
            if outcome.next:
                return outcome.next, None if outcome.is_anew else _guesses_from(solution)
            arrays, left = self._follower(solution)
            if self._site:
                arrays |= site_arrays(self._site)
        failure = (
            outcome.failure or solution.failure.text or (self._bands.failure if self._bands else "")
        )
        if self._problem.probes and not (failure := failure or refusal(solution)):
            with job.meter.phase("response"):
                arrays |= ResponseRun(solution, assessment.problem, resumed).datasets()
        path, self._image = write_solution(
            job, assessment, arrays, self._bands, failure, self._path_for
        )
        return path, left

    def _after_bands(
        self, stage: Stage, ground: Ground, title: str, resumed: Saved | None
    ) -> Stage:
        """The same stage, for the result; or one on a larger grid, if the bands need that."""
        problem, stage = self._problem, replace(stage, attempts=stage.attempts + 1)
        may_grow = not problem.grid and stage.failures < _MOST_GROWTHS
        run = BandRun(self._job, problem, ground, title, self._so_far, stage.tolerance)
        self._bands, self._so_far = run.run(resumed, may_grow), Snapshot()
        if may_grow and self._bands.excess.sum() > 1:
            larger, self._bands = grown(problem, stage.grid, self._bands.excess), None
            failures = stage.failures + 1 if larger != stage.grid else _MOST_GROWTHS
            return replace(stage, grid=larger, failures=failures)
        return stage


def _as_settled(problem: Problem, solution: Solution) -> Problem:
    """With the atom numbers or the cell that the state has found for itself."""
    model, grid = solution.context.energy.model, solution.context.plan.grid
    if not (model.relaxes_cell and problem.half_width):
        return replace(problem, model=model)
    lengths = (given and found for given, found in zip(problem.half_width, grid.half_width))
    return replace(problem, half_width=tuple(lengths))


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
        aim = Aim.TRIAL if Energy(problem.model).is_convex else Aim.ROUGH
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
    origin = Origin.ROUGH if context.aim is Aim.ROUGH else Origin.OTHER_GRID
    return Guesses(snapshot.kept(team.comm), origin)


def _prepare(job: Job, problem: Problem, grid: Grid, counts: Sequence[int]) -> Plan:
    plan = job.plan(problem, grid, counts)
    if destination := job.destination:
        size = result_bytes(grid, problem.model, problem.keys)
        on_root(job.world, lambda: require_space(destination.result, size))
    return plan
