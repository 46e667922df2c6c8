"""The points of a sweep, which its events and its file read again."""

from collections.abc import Iterable, Iterator
from functools import cached_property

from ..analyses.subject import Subject
from ..case.problem import Problem
from ..storage.result import Result
from ..storage.writer import Content
from ..tasks.saved import Guesses
from .branches import outlines
from .job import Job
from .offshoot import leave_at_event
from .series_points import Points
from .written import Written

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


class SweepPoints(Points):
    def _extras(self, subject: Subject) -> Content:
        outline = subject.on_solution(lambda a: outlines(a.solution, self.notes["box"]))
        return Content({"outline": outline})

    def _earlier(self, index: int) -> Iterable[int]:
        return sorted((done for done in self.written if done < index), reverse=True)

    def _first_guesses(self, job: Job, point: Problem) -> Guesses | None:
        if point.keys.state and point.keys.state.event:
            return leave_at_event(job, point).guesses
        return None

    def _store(self, index: int, written: Written) -> None:
        self.written[index] = kept_open(index, written)
