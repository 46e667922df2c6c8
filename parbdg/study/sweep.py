"""A sweep: each point is solved from the last ones and stored, and then all become one file."""

from functools import partial
from typing import Any

from ..case.model import Grid
from ..case.resolve import Problem, Sweep
from ..errors import InputError
from ..parallel.failure import on_root, together
from ..parallel.meter import Meter
from ..search.saved import Guesses
from ..search.solve import Solution
from ..storage.files import reporting
from .branches import outlines
from .extrapolation import History
from .job import Job
from .point import Written, solve_point
from .sweep_file import merge_points


def solve_sweep(job: Job, problem: Problem, guesses: Guesses | None) -> Written:
    sweep, notes, destination = problem.sweep, job.journal.notes, job.destination
    assert sweep is not None
    for point in sweep.points:  # bad input shows before any solve
        if point.grid:
            job.plan(point, point.grid)
    written = on_root(job.world, lambda: _finished_points(job))
    if written and destination:
        job.reporter.notice(f"resuming from {destination.checkpoint}, after {len(written)} points")
    history, pending = History(), [i for i in range(len(sweep.points)) if i not in written]
    for index in pending:
        job.reporter.step(f"point {index + 1} of {len(sweep.points)}: {sweep.name(index)}")
        job.meter = Meter()
        written[index], grid, left = solve_point(
            job,
            sweep.points[index],
            f"point {index}",
            guesses,
            partial(lambda path, _: path, destination.point(index)) if destination else None,
            Grid(*map(tuple, notes["grid"])) if "grid" in notes else None,
            partial(_follow, history, sweep, index, notes.get("box")),
        )
        guesses = left or guesses
        notes.setdefault("box", grid.half_width)
        if on_root(job.world, partial(_has_converged, written[index])):
            notes["grid"] = [grid.points, grid.half_width]
        notes["finished"] = sorted(written)
        if destination:
            job.journal.save("", job.world, None, {})
    points = [written[index] for index in range(len(sweep.points))]
    with together(job.world):
        merged = Written(None) if job.world.rank else merge_points(job, problem, points, pending)
    return merged._replace(path=job.world.bcast(merged.path))


def _follow(
    history: History, sweep: Sweep, index: int, box: list[float] | None, solution: Solution
) -> tuple[dict[str, Any], Guesses | None]:
    context, guesses = solution.context, None
    if solution.copy and index + 1 < len(sweep.values):
        history.add(context, sweep.values[index], solution.copy)
        guesses = history.guesses(context, sweep.values[index + 1])
    outline = outlines(solution, box or list(context.plan.grid.half_width))
    return {"outline": outline}, guesses


def _finished_points(job: Job) -> dict[int, Written]:
    if not (destination := job.destination):
        return {}
    with reporting(destination.points):
        destination.points.mkdir(exist_ok=True)
    points = {i: Written(destination.point(i)) for i in job.journal.notes.get("finished", [])}
    return {index: point for index, point in points.items() if _is_whole(point)}


def _is_whole(point: Written) -> bool:
    try:
        return "outline" in point.load()
    except InputError:
        return False


def _has_converged(point: Written) -> bool:
    return point.load().converged
