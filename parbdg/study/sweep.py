"""A sweep: each point is solved from the last ones and stored, and then all become one file."""

from functools import partial
from math import ceil, prod
from typing import Any

import numpy as np

from ..case.model import Grid
from ..case.problem import Problem, Sweep
from ..errors import InputError
from ..grids.first_grid import find_site
from ..parallel.failure import on_root, together
from ..parallel.meter import Meter
from ..search.solution import Solution
from ..storage.files import reporting
from ..tasks.saved import Guesses, Origin
from .branches import outlines
from .earlier_result import grid_of, guesses_from
from .extrapolation import History
from .job import Job
from .point import solve_point
from .sweep_file import merge_points
from .threshold import find_threshold
from .written import Written

# With more points than this per rank, sharing a solve is as quick as a point each, and its steps
# can be saved.
_POINTS_PER_RANK = 2**15
_GROWTH = 2  # per axis, from a first grid to the chosen one


def solve_sweep(job: Job, problem: Problem, guesses: Guesses | None) -> Written:
    """Collective. Small points are dealt to groups of ranks, in stretches."""
    sweep, notes, destination = problem.sweep, job.journal.notes, job.destination
    assert sweep is not None
    for point in sweep.points:  # bad input shows before any solve
        if point.grid:
            job.plan(point, point.grid)
    written = on_root(job.world, lambda: _finished_points(job))
    if written and destination:
        job.reporter.notice(f"resuming from {destination.checkpoint}, after {len(written)} points")
    first_grid = problem.grid or on_root(job.world, lambda: find_site(sweep.points[0]).grid)
    notes.setdefault("box", first_grid.half_width)
    pending = [index for index in range(len(sweep.points)) if index not in written]
    groups = _count_groups(job, problem, first_grid, len(pending))
    stretches = [part.tolist() for part in np.array_split(pending, groups)]
    with job.in_groups(groups) as (own_job, group):
        stretch = _Stretch(own_job, sweep, dict(written), guesses)
        for turn in range(len(stretches[0])):
            with job.side_by_side(own_job):
                solved = {i: stretch.solve(i) for i in stretches[group][turn : turn + 1]}
            for theirs in job.world.gather(solved if own_job.world.rank == 0 else {}) or ():
                written |= theirs
            notes["finished"] = job.world.bcast(sorted(written))
            job.save_notes(may_stop=groups > 1 and turn + 1 < len(stretches[0]))
    flops = job.world.gather(stretch.flops)
    points = [written[index] for index in range(len(sweep.points))] if flops else None
    threshold = find_threshold(job, sweep, points) if problem.bands else None
    with together(job.world):
        merged, more = Written(None), {} if threshold is None else {"threshold": threshold}
        if points:
            merged = merge_points(job, problem, points, pending, flops, more)
    return merged._replace(path=job.world.bcast(merged.path))


def _count_groups(job: Job, problem: Problem, grid: Grid, points: int) -> int:
    """One, if each point needs the state before it, or if the first rank could not see its file."""
    is_followed = problem.keys.solver.follow or problem.model.state
    if is_followed or (job.destination and not job.destination.access.shared):
        return 1
    size = prod(grid.points) * (1 if problem.grid else _GROWTH ** len(grid.points))
    return max(1, min(points, job.world.size // ceil(size / _POINTS_PER_RANK)))


class _Stretch:
    """One group's points, each solved from those before it."""

    def __init__(
        self, job: Job, sweep: Sweep, written: dict[int, Written], guesses: Guesses | None
    ) -> None:
        self._job, self._sweep, self._written, self._given = job, sweep, written, guesses
        self._history = History()
        self._extrapolated: dict[int, Guesses | None] = {}
        self.flops = 0  # of this rank

    def solve(self, index: int) -> Written:
        job, sweep, point = self._job, self._sweep, self._sweep.points[index]
        job.reporter.step(f"point {index + 1} of {len(sweep.points)}: {sweep.name(index)}")
        job.meter = Meter()
        last, grid = on_root(job.world, lambda: self._last_converged(index))
        guesses = self._extrapolated.pop(index, None) or self._read(last, point) or self._given
        path = job.destination and job.destination.point(index)
        self._written[index], left = solve_point(
            job,
            point,
            f"point {index}",
            guesses,
            (lambda _: path) if path else None,
            grid,
            partial(self._follow, index),
        )
        if on_root(job.world, lambda: self._written[index].load().converged):
            self._extrapolated = {index + 1: left}
        self.flops += job.meter.counts["flops"]
        return self._written[index]

    def _last_converged(self, index: int) -> tuple[int, Grid] | tuple[None, None]:
        for earlier in sorted((done for done in self._written if done < index), reverse=True):
            if (result := self._written[earlier].load()).converged:
                return earlier, grid_of(result)
        return None, None

    def _read(self, index: int | None, point: Problem) -> Guesses | None:
        """Collective. From the point's file, so that a resumed sweep stays on its branch."""
        if index is None:
            return None
        is_shared = bool(self._job.destination and self._job.destination.access.shared)
        result = self._written[index].load_on_all(self._job.world, is_shared)
        return guesses_from(point, result, result, Origin.LAST_POINT)

    def _follow(self, index: int, solution: Solution) -> tuple[dict[str, Any], Guesses | None]:
        context, values, guesses = solution.context, self._sweep.values, None
        if solution.copy and index + 1 < len(values):
            self._history.add(context, values[index], solution.copy)
            guesses = self._history.guesses(context, values[index + 1])
        return {"outline": outlines(solution, self._job.journal.notes["box"])}, guesses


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
