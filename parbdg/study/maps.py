"""A map: its points, each as a file, and then all as one.

Nothing is done for each point in turn. The group that solves a point also reads its numbers, and
copies its file into the map's.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ..analyses.subject import Subject
from ..case.problem import Map, Problem
from ..errors import InputError
from ..parallel.failure import on_root
from ..parallel.meter import Meter
from ..storage.writer import Content
from ..tasks.engine import Numbers
from ..tasks.saved import Guesses, Snapshot
from .job import Job
from .map_file import summary_of, write_map
from .scalability import groups_of_sweep
from .series_points import Points
from .series_start import check_points, first_grid, mark_series, prepare_folder, say_if_resumed
from .stretches import deal
from .written import Written

_GOLDEN = (5**0.5 - 1) / 2


def solve_map(job: Job, problem: Problem, guesses: Guesses | None) -> Written:
    """Collective."""
    chart = problem.map
    assert chart is not None
    grid = first_grid(job, chart)
    groups = groups_of_sweep(problem, grid, job.world.size) if job.can_split else 1
    check_points(job, chart, groups)
    mark_series(job)
    stored = on_root(job.world, lambda: _stored_points(job, chart))
    say_if_resumed(job, len(stored))
    if job.journal.path:
        job.pacer().save_now(Snapshot())

    solver = _MapPoints(job, chart, stored, guesses)
    # In this order, any stretch has tasks from all over the map, whose cost differs by region.
    firsts = sorted(range(0, len(chart.points), solver.length), key=solver.place)
    costs = [solver.cost(first) for first in firsts]
    outcomes = deal(job, "points", groups, firsts, solver.work_from, costs)
    summaries = [summary for first in sorted(outcomes) for summary in outcomes[first]["points"]]
    return write_map(job, problem, summaries, solver.written if solver.is_first else {})


def _stored_points(job: Job, chart: Map) -> set[int]:
    """On one rank. Those that have a file; the group that gets one looks into it."""
    names, destination = prepare_folder(job), job.destination
    indices = range(len(chart.points))
    return {n for n in indices if destination.point(n).name in names} if destination else set()


class _MapPoints(Points):
    """A task is one point; or with `solver.follow`, all that share their first value."""

    def __init__(self, job: Job, chart: Map, stored: set[int], given: Guesses | None) -> None:
        super().__init__(job, chart, {}, given)
        self._stored = stored  # by earlier jobs, perhaps for another request
        self.length = chart.shape[1] if chart.points[0].keys.solver.follow else 1

    def place(self, first: int) -> float:
        return first // self.length * _GOLDEN % 1

    def cost(self, first: int) -> float:
        return sum(0.01 if first + n in self._stored else 1 for n in range(self.length))

    def work_from(self, job: Job, first: int) -> Numbers:
        """Collective over the group."""
        self.forget_history()
        self.is_first = job.world.rank == 0
        summaries = []
        for index in range(first, first + self.length):
            if not (is_old := self._takes_over(job, index)):
                meter = Meter()  # each point has its own statistics
                self.work(replace(job, meter=meter), index)
                job.meter.counts["flops"] += meter.counts["flops"]
            point, written = self.series.points[index], self.written[index]
            summaries.append(on_root(job.world, partial(summary_of, point, written, not is_old)))
        return {"points": summaries}

    def _takes_over(self, job: Job, index: int) -> bool:
        """Collective. Whether an earlier job has written this point, for this request."""
        if not (job.destination and index in self._stored):
            return False
        written = Written(job.destination.point(index))

        def is_ours() -> bool:
            with suppress(InputError):  # damaged
                return bool(written.load().get("series") == self.notes["series"])
            return False

        if has_it := on_root(job.world, is_ours):
            self.written[index] = written
        return has_it

    def _extras(self, subject: Subject) -> Content:
        return Content(has_scales=True)

    def _earlier(self, index: int) -> Iterable[int]:
        return range(index - 1, index - index % self.length - 1, -1)
