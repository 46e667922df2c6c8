"""The points of a sweep or a map: each is solved from those before it, if any, and stored."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from ..analyses import analyses_of
from ..analyses.analysis import Findings
from ..analyses.subject import Subject
from ..case.grid import Grid
from ..case.problem import Problem, Series
from ..grids.assessment import Assessment
from ..parallel.failure import on_root
from ..storage.writer import Content
from ..tasks.engine import Numbers
from ..tasks.saved import Guesses, Origin, Snapshot
from .earlier_result import for_next_point, grid_of
from .extrapolation import History
from .job import Job
from .point import solve_point
from .written import Written, write_result


class Points(ABC):
    """Of one group. `written` has those of earlier jobs, and gets the new ones."""

    def __init__(
        self, job: Job, series: Series, written: dict[int, Written], given: Guesses | None
    ) -> None:
        self.series, self.written, self.given = series, written, given
        self.notes, self._history = job.journal.notes, History()
        self.extrapolated: dict[int, Guesses | None] = {}
        self.is_first = False  # of this rank, in its group

    def work(self, job: Job, index: int) -> Numbers:
        """Collective over the group. A point has files of its own: a checkpoint, then a result."""
        checkpoint = job.destination.checkpoint_of_point(index) if job.destination else None
        job = replace(job, journal=job.journal.beside(checkpoint, job.world))
        self.is_first = job.world.rank == 0
        outcome = self.solve(job, index)
        if checkpoint and self.is_first and index in self.written:
            checkpoint.unlink(missing_ok=True)
        return outcome

    def solve(self, job: Job, index: int) -> Numbers:
        series, point = self.series, self.series.points[index]
        job.reporter.step(f"point {index + 1} of {len(series.points)}: {series.name(index)}")
        last, grid = on_root(job.world, lambda: self._last_converged(index))
        if last is not None:
            # A point's file keeps a resumed sweep on its branch.
            guesses = self.extrapolated.pop(index, None)
            guesses = guesses or self.written[last].as_start(job.world, job.is_shared, point)
            guesses = for_next_point(guesses, series.points[last], point)
        else:
            guesses = self._first_guesses(job, point)
        places = series.values[index : index + 2]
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
        self._store(index, write_result(job, path_for, subject, [*findings, ours]))
        return has_converged

    def forget_history(self) -> None:
        self._history, self.extrapolated = History(), {}

    @abstractmethod
    def _extras(self, subject: Subject) -> Content:
        """Collective. What the merging needs of a point beside its result."""

    @abstractmethod
    def _earlier(self, index: int) -> Iterable[int]:
        """The points that this one may start from, the nearest first."""

    def _first_guesses(self, job: Job, point: Problem) -> Guesses | None:
        """Collective. For a point that has none of those, in place of the given ones."""
        return None

    def _store(self, index: int, written: Written) -> None:
        self.written[index] = written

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
