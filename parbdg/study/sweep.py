"""A sweep: each point is solved from the last ones and stored, and then all become one file."""

from functools import partial
from typing import Any

from ..case.model import Grid
from ..case.resolve import Problem, Sweep
from ..errors import InputError
from ..parallel.failure import on_root, together
from ..parallel.meter import Meter
from ..planning.saved import Guesses, Origin
from ..search.solve import Solution
from ..storage.files import reporting
from .branches import outlines
from .earlier_result import guesses_from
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
    extrapolated: dict[int, Guesses | None] = {}
    for index in pending:
        job.reporter.step(f"point {index + 1} of {len(sweep.points)}: {sweep.name(index)}")
        job.meter, point = Meter(), sweep.points[index]
        written[index], grid, left = solve_point(
            job,
            point,
            f"point {index}",
            extrapolated.pop(index, None)
            or _from_last_point(job, point, written, index)
            or guesses,
            partial(lambda path, _: path, destination.point(index)) if destination else None,
            Grid(*map(tuple, notes["grid"])) if "grid" in notes else None,
            partial(_follow, history, sweep, index, notes.get("box")),
        )
        notes.setdefault("box", grid.half_width)
        if on_root(job.world, partial(_has_converged, written[index])):
            notes["grid"] = [grid.points, grid.half_width]
            extrapolated = {index + 1: left}
        notes["finished"] = sorted(written)
        if destination:
            job.journal.save("", job.world, None, {})

    points = [written[index] for index in range(len(sweep.points))]
    with together(job.world):
        merged = Written(None) if job.world.rank else merge_points(job, problem, points, pending)
    return merged._replace(path=job.world.bcast(merged.path))


def _from_last_point(
    job: Job, point: Problem, written: dict[int, Written], index: int
) -> Guesses | None:
    """Collective. The last point that converged, so that a resumed sweep stays on its branch."""
    earlier = sorted((each for each in written if each < index), reverse=True)
    last = on_root(
        job.world, lambda: next((i for i in earlier if _has_converged(written[i])), None)
    )
    if last is None:
        return None
    is_shared = bool(job.destination and job.destination.access.shared)
    result = written[last].load_on_all(job.world, is_shared)
    return guesses_from(point, result, result, Origin.LAST_POINT)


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
