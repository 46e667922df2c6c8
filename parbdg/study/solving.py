"""The state and the modes on one grid: from a job's ranks to a team, and back."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from functools import partial
from typing import Any

from ..analyses.analysis import Analysis
from ..analyses.subject import Revision, Subject
from ..case.grid import Grid
from ..case.problem import Problem
from ..grids.assessment import Assessment
from ..grids.choice import Stage
from ..parallel.failure import on_root, together
from ..physics.energy import Energy
from ..planning.context import Aim, Context
from ..planning.plan import Plan
from ..search.saved_modes import describe, snapshot_of
from ..search.solution import Solution, solve
from ..spaces.blocks import Blocks, Field
from ..storage.files import require_space
from ..tasks.places import arranged
from ..tasks.saved import Guesses, Origin, Saved, Snapshot
from .job import Job
from .memory import result_bytes
from .roundness import sector_counts, with_roundness

_MOST_GROWTHS = 4  # of a grid for the sake of an analysis


@contextmanager
def solved(
    job: Job,
    problem: Problem,
    name: str,
    stage: Stage,
    analyses: Sequence[Analysis],
    guesses: Guesses | None,
    resumed: Saved | None,
    revision: Revision | None,
) -> Iterator[Subject]:
    """Collective. Solve one stage. Within the block, every checkpoint holds its solution."""
    world, energy = job.world, Energy(problem.model)
    grid, guesses = with_roundness(world, problem, stage, guesses, is_begun=bool(resumed))
    counts = stage.counts if guesses and guesses.same_problem else ()
    counts = sector_counts(problem) if grid.roundness else counts
    plan = _plan(job, problem, grid, counts, analyses)
    if (idle := world.size - plan.working) and stage.aim is Aim.RESULT and not analyses:
        used = f"{plan.working} of the {world.size} ranks"
        job.say_once("idle", f"this grid can use {used}; {idle} will idle")
    plain = asdict(replace(stage, grid=grid)) | {"symmetry": problem.keys.solver.symmetry}
    if revision:  # the state belongs to it, even where a later job asks for other modes
        plain["revision"] = revision.by, revision.change
    pacer = job.pacer(solve=name, stage=plain)
    with together(world):
        motions = energy.motions(plan.grid)
    if resumed:
        job.say_once("resuming", f"resuming from {job.journal.path}, at {describe(resumed)}")
        pacer.resumed_phase = 0 if resumed.is_stale else resumed.header.get("phase", 0)
    if guesses and isinstance(source := guesses.saved.source, Blocks):
        saved = Saved(guesses.saved.header, source.confined(world, plan.working))
        guesses = guesses._replace(saved=saved)
    with arranged(world, plan.arrangement, plan.parallel.transform, job.meter) as place:
        solution = None
        with pacer.only(plan.working, world):
            if place:
                context = Context(
                    energy,
                    problem.keys.solver,
                    plan,
                    motions,
                    place.team,
                    place.layout,
                    pacer,
                    stage.aim,
                    stage.tolerance,
                    keeps_copy=problem.is_point,
                    spares_continuum=_spares_continuum(problem, stage),
                    resumed=resumed,
                )
                solution = solve(context, guesses)
        pacer.phase += 1
        numbers, grid = world.bcast(solution and _settled(problem, solution))
        problem = _as_settled(problem, numbers, grid)
        may_grow = not problem.grid and stage.failures < _MOST_GROWTHS
        needs = [partial(analysis.needs, problem) for analysis in analyses]
        assessment = Assessment(solution, problem, needs) if solution else None
        ranks = plan.working, assessment, job.crowd
        yield Subject(problem, grid, stage.tolerance, may_grow, pacer, resumed, *ranks, revision)


def guesses_from(subject: Subject) -> Guesses | None:
    """Collective. For the same problem on another grid."""
    if subject.agreed(lambda a: bool(a.solution.failure and not a.solution.sectors)):
        return None

    def snapshot(assessment: Assessment) -> Snapshot:
        solution = assessment.solution
        context, state = solution.context, solution.state
        ours = {} if context.team.index else {"state": Field(state.space, state.chi)}
        modes = snapshot_of(solution.sectors, context.team, context.layout)
        return replace(solution.progress, relaxed=()).snapshot(context) | modes | Snapshot(ours)

    is_rough = subject.agreed(lambda assessment: assessment.solution.context.aim is Aim.ROUGH)
    return Guesses(subject.shared(snapshot), Origin.ROUGH if is_rough else Origin.OTHER_GRID)


def _plan(
    job: Job, problem: Problem, grid: Grid, counts: Sequence[int], analyses: Sequence[Analysis]
) -> Plan:
    plan = job.plan(problem, grid, counts)
    if destination := job.destination:
        size = result_bytes(grid, problem.model, problem.keys)
        size += sum(analysis.result_bytes(problem, grid) for analysis in analyses)
        on_root(job.world, lambda: require_space(destination.result, size))
    return plan


def _settled(problem: Problem, solution: Solution) -> tuple[dict[str, Any], Grid]:
    """The model's numbers that the state has found for itself, and its grid."""
    model, names = solution.context.energy.model, (entry.name for entry in fields(problem.model))
    numbers = {
        n: getattr(model, n) for n in names if getattr(model, n) is not getattr(problem.model, n)
    }
    return numbers, solution.context.plan.grid


def _as_settled(problem: Problem, numbers: dict[str, Any], grid: Grid) -> Problem:
    half_width = problem.half_width and tuple(
        given and found for given, found in zip(problem.half_width, grid.half_width)
    )
    return replace(problem, model=replace(problem.model, **numbers), half_width=half_width)


def _spares_continuum(problem: Problem, stage: Stage) -> bool:
    """In a trial; or if neither the box nor the tolerance was asked for."""
    if stage.aim is not Aim.RESULT:
        return True
    is_asked = problem.grid or problem.tolerance
    return not is_asked and problem.keys.solver.method == "bosp"
