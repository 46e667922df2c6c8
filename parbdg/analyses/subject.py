"""A finished solve as an analysis sees it, with the means to put all ranks to work on it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from ..case.grid import Grid
from ..case.problem import Problem
from ..grids.assessment import Assessment
from ..parallel.node import free_memory_per_rank
from ..tasks.dealing import Workload
from ..tasks.engine import Engine
from ..tasks.pacer import Pacer
from ..tasks.saved import Saved, Snapshot

T = TypeVar("T")


class Revision(NamedTuple):
    """A change of the problem, with which all must be done again."""

    by: str  # the analysis's name
    change: Any  # for JSON
    guesses: Saved | None = None  # for the analysis's next run; a later job goes without them


@dataclass(frozen=True)
class Subject:
    """On all ranks, also those that the solve left idle. Its methods are collective."""

    problem: Problem  # with any atom numbers or cell that the state has found for itself
    grid: Grid
    tolerance: float  # of the modes' residuals
    may_grow: bool  # whether a larger grid may be asked for
    pacer: Pacer
    resumed: Saved | None
    working: int  # the first so many ranks have the assessment
    assessment: Assessment | None
    crowd: int  # ranks of the whole run on this machine
    revision: Revision | None  # the last that was asked for, which the problem has

    def on_solution(self, action: Callable[[Assessment], T]) -> T | None:
        """Run `action` on the ranks that hold the solution. The others get None."""
        with self.pacer.only(self.working, self.pacer.comm):
            return action(self.assessment) if self.assessment else None

    def agreed(self, action: Callable[[Assessment], T]) -> T:
        """The same, but all ranks get the first one's value."""
        return cast(T, self.pacer.comm.bcast(self.on_solution(action)))

    def remembered(self, name: str, action: Callable[[Assessment], Any]) -> Any:
        """The same for a value that JSON can hold. A later job does not compute it again."""
        saved = self.resumed.header if self.resumed and not self.resumed.is_stale else {}
        value = saved[name] if name in saved else self.agreed(action)
        self.pacer.kept[name] = Snapshot({}, {name: value})
        return value

    def shared(self, action: Callable[[Assessment], Snapshot]) -> Saved:
        """Numbers and fields of the solution, in a form that an engine can hand out."""
        snapshot, comm = self.on_solution(action) or Snapshot(), self.pacer.comm
        return Snapshot(snapshot.fields, comm.bcast(snapshot.header)).kept(comm)

    @contextmanager
    def engine(self, title: str, workload: Workload) -> Iterator[Engine]:
        """With groups that suit the tasks, and that have the memory for them."""
        comm, keys = self.pacer.comm, self.problem.keys.parallel
        memory = free_memory_per_rank(comm, self.crowd)
        arrangement = workload.arranged(comm.size, keys.decomposition, memory)
        output = self.problem.keys.output.path
        folder = Path(output).expanduser().parent if output else None
        with Engine.start(title, self.pacer, arrangement, keys.transform, folder) as engine:
            engine.resume(self.resumed)
            yield engine
