"""The points of a sweep: each is solved from those before it, and stored."""

import shutil
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, cast

from ..analyses import analyses_of
from ..analyses.analysis import Findings
from ..analyses.subject import Subject
from ..case.grid import Grid
from ..case.problem import Map, Problem, Sweep
from ..grids.assessment import Assessment
from ..parallel.failure import on_root
from ..storage.files import reporting
from ..storage.result import Result
from ..storage.writer import Content
from ..tasks.engine import Numbers
from ..tasks.saved import Guesses, Origin, Snapshot
from .branches import outlines
from .earlier_result import for_next_point, grid_of
from .extrapolation import History
from .job import Job
from .offshoot import leave_at_event
from .point import solve_point
from .written import Written, write_result

_MOST_OPEN = 200  # results; each holds its file open


class _Open(Written):
    """A point whose small datasets are read only once: several passes over a sweep need them."""

    @cached_property
    def _result(self) -> Result:
        return super().load()

    def load(self) -> Result:
        return self._result


def kept_open(index: int, written: Written) -> Written:
    return written if index >= _MOST_OPEN or isinstance(written, _Open) else _Open(*written)


def loaded(points: Iterable[Written]) -> Iterator[Result]:
    return (point.load() for point in points)


def prepare_folder(job: Job) -> set[str]:
    """On one rank. Make that of the points, and return the names of the files that it keeps."""
    if not (destination := job.destination):
        return set()
    with reporting(destination.points):
        if not job.journal.is_resumed:
            shutil.rmtree(destination.points, ignore_errors=True)
        destination.points.mkdir(exist_ok=True)
        return {path.name for path in destination.points.iterdir()}


class Points:
    """Of one group. `written` has those of earlier jobs, and gets the new ones."""

    def __init__(
        self, job: Job, sweep: Sweep | Map, written: dict[int, Written], given: Guesses | None
    ) -> None:
        self.sweep = cast(Sweep, sweep)  # a map has all of it that is used here
        self.written, self.given = written, given
        self.notes, self._history = job.journal.notes, History()
        self.extrapolated: dict[int, Guesses | None] = {}
        self.is_first = False  # of this rank, in its group

    def work(self, job: Job, index: int) -> Numbers:
        """Collective over the group. A point has files of its own: a checkpoint, then a result."""
        checkpoint = job.destination.checkpoint_of_point(index) if job.destination else None
        job = replace(job, journal=job.journal.beside(checkpoint, job.world))
        self.is_first, outcome = job.world.rank == 0, self.solve(job, index)
        if checkpoint and self.is_first and index in self.written:
            checkpoint.unlink(missing_ok=True)
        return outcome

    def solve(self, job: Job, index: int) -> Numbers:
        sweep, point = self.sweep, self.sweep.points[index]
        job.reporter.step(f"point {index + 1} of {len(sweep.points)}: {sweep.name(index)}")
        last, grid = on_root(job.world, lambda: self._last_converged(index))
        guesses = self.extrapolated.pop(index, None) or self._read(job, last, point)
        if last is not None:
            guesses = for_next_point(guesses, sweep.points[last], point)
        elif point.keys.state and point.keys.state.event:
            guesses = leave_at_event(job, point).guesses
        places = sweep.values[index : index + 2]
        finish = partial(self.finish, job, index, places, {})
        name, analyses = f"point {index}", analyses_of(point)
        solve_point(job, point, name, analyses, finish, guesses or self.given, grid)
        return {}

    def finish(
        self,
        job: Job,
        index: int,
        places: list[float],
        more: dict[str, Any],
        subject: Subject,
        findings: list[Findings],
    ) -> bool:
        """Collective. Write a point with `more` datasets, and say whether it has converged.

        places: its own and the next point's, in a variable in which the modes are smooth.
        """
        path = job.destination and job.destination.point(index)
        with job.meter.phase("check"):
            extras = self._extras(subject)
            has_converged = not any(each.failure for each in findings)
            self.extrapolated = {index + 1: self._next(places, subject)} if has_converged else {}
        ours = Findings(extras | Content({"series": self.notes["series"], **more}))
        path_for = (lambda _: path) if path else None
        written = write_result(job, path_for, subject, [*findings, ours])
        self.written[index] = self._kept(index, written)
        return has_converged

    def forget_history(self) -> None:
        self._history, self.extrapolated = History(), {}

    def _extras(self, subject: Subject) -> Content:
        """Collective. What the merging needs of a point beside its result."""
        outline = subject.on_solution(lambda a: outlines(a.solution, self.notes["box"]))
        return Content({"outline": outline})

    def _earlier(self, index: int) -> Iterable[int]:
        """The points that this one may start from, the nearest first."""
        return sorted((done for done in self.written if done < index), reverse=True)

    def _kept(self, index: int, written: Written) -> Written:
        return kept_open(index, written)

    def _next(self, places: list[float], subject: Subject) -> Guesses | None:
        """Collective. Guesses for the next point."""
        if len(places) == 1 or not subject.agreed(lambda a: bool(a.solution.copy)):
            return None

        def extrapolated(assessment: Assessment) -> Snapshot:
            context, copy = assessment.solution.context, assessment.solution.copy
            assert copy is not None
            self._history.add(context, places[0], copy)
            return self._history.guesses(context, places[1])

        return Guesses(subject.shared(extrapolated), Origin.LAST_POINT)

    def _last_converged(self, index: int) -> tuple[int, Grid] | tuple[None, None]:
        for earlier in self._earlier(index):
            if (result := self.written[earlier].load()).converged:
                return earlier, grid_of(result)
        return None, None

    def _read(self, job: Job, index: int | None, point: Problem) -> Guesses | None:
        """Collective. From the point's file, so that a resumed sweep stays on its branch."""
        if index is None:
            return None
        return self.written[index].as_start(job.world, job.is_shared, point)
