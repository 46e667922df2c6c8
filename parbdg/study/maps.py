"""A map: its points, each as a file, and then all as one.

Nothing is done for each point in turn. The group that solves a point also reads its numbers, and
copies its file into the map's.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from secrets import randbits

from ..analyses.subject import Subject
from ..case.problem import Map, Problem
from ..errors import InputError
from ..grids.first_grid import find_site
from ..parallel.failure import on_root
from ..parallel.meter import Meter
from ..storage.writer import Content
from ..tasks.engine import Numbers
from ..tasks.saved import Guesses, Snapshot
from .job import Job
from .map_file import summary_of, write_map
from .scalability import groups_of_sweep
from .stretches import deal
from .sweep_points import Points, prepare_folder
from .written import Written

_GOLDEN = (5**0.5 - 1) / 2


def solve_map(job: Job, problem: Problem, guesses: Guesses | None) -> Written:
    """Collective."""
    chart = problem.map
    assert chart is not None
    grid = problem.grid or on_root(job.world, lambda: find_site(chart.points[0]).grid)
    job.journal.notes.setdefault("series", job.world.bcast(randbits(62)))
    names = on_root(job.world, lambda: prepare_folder(job))
    stored = {index for index in range(len(chart.points)) if f"{index:04d}.h5" in names}
    if job.journal.path:
        if job.journal.is_resumed:
            job.say_once(
                "resuming", f"resuming from {job.journal.path}, after {len(stored)} points"
            )
        job.pacer().save_now(Snapshot())

    solver = _MapPoints(job, chart, stored, guesses)
    # In this order, any stretch has tasks from all over the map, whose cost differs by region.
    firsts = sorted(range(0, len(chart.points), solver.length), key=solver.place)
    is_apart = job.is_shared or not job.destination
    groups = groups_of_sweep(problem, grid, job.world.size) if is_apart else 1
    costs = [solver.cost(first) for first in firsts]
    outcomes = deal(job, "points", groups, firsts, solver.work_from, costs)
    summaries = [summary for first in sorted(outcomes) for summary in outcomes[first]["points"]]
    return write_map(job, problem, summaries, solver.written if solver.is_first else {})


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
        self.is_first, summaries = job.world.rank == 0, []
        for index in range(first, first + self.length):
            if not (is_old := self._takes_over(job, index)):
                meter = Meter()  # each point has its own statistics
                self.work(replace(job, meter=meter), index)
                job.meter.counts["flops"] += meter.counts["flops"]
            point, written = self.sweep.points[index], self.written[index]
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

    def _kept(self, index: int, written: Written) -> Written:
        return written
