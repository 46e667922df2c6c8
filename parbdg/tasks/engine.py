"""Independent tasks on groups of ranks: the points of a sweep, wave vectors, probes."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..parallel.team import Team
from ..spaces.blocks import Field
from ..spaces.layout import Layout
from ..spaces.space import Space
from .dealing import Arrangement, deal_in_stretches
from .pacer import Pacer
from .places import Place, arranged
from .reporter import Status
from .saved import Saved, Snapshot
from .shelf import Shelf

Numbers = dict[str, Any]  # for JSON


class Task(NamedTuple):
    name: str  # which tells it from the others, in any job; without a slash
    what: Any  # for the worker
    cost: float = 1.0  # relative to the others'


class Worker(Protocol):
    """Does one task after another, on one group."""

    def steps(self, task: Task, begun: Snapshot | None) -> Generator[Status, None, Snapshot]:
        """Go on from an earlier job's `snapshot`; or from guesses, which have no header.

        Returns the task's outcome."""

    def snapshot(self) -> Snapshot:
        """Of the task under way. Collective over the group at most."""


@dataclass
class Engine:
    """On all ranks of its pacer; its public methods are collective.

    Every rank knows the numbers of all finished tasks. Their fields stay with the group that has
    them, on a `Shelf` in the `folder`, until they are written.
    """

    title: str
    pacer: Pacer
    arrangement: Arrangement
    place: Place | None  # None on an idle rank
    folder: Path | None = None

    def __post_init__(self) -> None:
        self.numbers: dict[str, Numbers] = {}
        self.fields: dict[str, dict[str, Field]] = {}
        self._shelf = Shelf(self.folder)
        self._key = f"tasks/{self.title}"
        self._begun: dict[str, Snapshot] = {}  # by an earlier job, with this group's fields
        self._guesses: dict[str, Snapshot] = {}  # for this group's tasks
        self._running: tuple[str, Worker] | None = None

    @classmethod
    @contextmanager
    def start(
        cls,
        title: str,
        pacer: Pacer,
        arrangement: Arrangement,
        transform: str = "auto",
        folder: Path | None = None,
    ) -> Iterator["Engine"]:
        """`title` names the tasks in the progress and in the checkpoint."""
        with arranged(pacer.comm, arrangement, transform, pacer.meter) as place:
            yield cls(title, pacer, arrangement, place, folder)

    def hand_out(self, saved: Saved) -> Snapshot:
        """All of `saved`, with each group's own copy of its fields."""
        is_first = bool(self.place) and self._team.index == 0
        fields = saved.stacks(list(saved.axes), self.pacer.comm, self._layout if is_first else None)
        if self.place:  # by a broadcast, so that no rank packs a copy for each group
            across = self._team.across
            kinds = across.bcast({n: (f.space.axes, f.values.shape) for n, f in fields.items()})
            for name, (axes, shape) in kinds.items():
                values = np.ascontiguousarray(fields[name].values) if is_first else np.empty(shape)
                for row in values:
                    across.Bcast(row)
                fields[name] = Field(Space(self.place.layout, axes), values)
        return Snapshot(fields, saved.header)

    def resume(self, saved: Saved | None) -> None:
        """Take over what an earlier job did, unless it was for another request."""
        if not saved or saved.is_stale or self._key not in saved.header:
            return
        self.numbers, begun = (dict(saved.header[self._key][kind]) for kind in ("done", "begun"))
        index, groups = self._team.index if self.place else 0, self.arrangement.groups
        prefix, done = f"{self._key}/", list(self.numbers)
        found = self._read(saved, prefix, list(begun))
        self._begun = {name: Snapshot(found.get(name, {}), begun[name]) for name in begun}
        for first in range(0, len(done), groups):  # one to each group at a time
            for name, fields in self._read(saved, prefix, done[first + index :][:1]).items():
                self.fields[name] = self.shelved(fields)
        self.pacer.kept[self._key] = self._packed(self.numbers, {}, self.fields)

    def run(
        self,
        tasks: Sequence[Task],
        worker: Worker | None,
        from_both_ends: bool = False,
        is_enough: Callable[[Numbers], bool] = lambda _: False,
        ordered: Callable[[list[Task]], list[Task]] = list,
        guesses: Saved | None = None,
    ) -> None:
        """Do those that are not finished. `worker` is this group's, or None on an idle rank.

        Neighbours go to one group; see `deal_in_stretches`. It takes them as `ordered`, but any
        that were begun first, and leaves the rest once an outcome that it knows `is_enough`.
        A task gets the `guesses` whose names begin with its own and a slash.
        """
        pending = [task for task in tasks if task.name not in self.numbers]
        if not pending or any(map(is_enough, self.numbers.values())):
            return
        groups = self.arrangement.groups
        owners = deal_in_stretches([task.cost for task in pending], groups, from_both_ends)
        index = self._team.index if self.place else None
        ours = [task for task, owner in zip(pending, owners) if owner == index]
        if guesses:
            self._fetch(guesses, [task.name for task in ours], np.bincount(owners).max())
        with self.pacer.only(self.arrangement.working, self.pacer.comm):
            if self.place and worker:
                others = {task.name for task in pending} - {task.name for task in ours}
                self._begun = {n: s for n, s in self._begun.items() if n not in others}
                ours = sorted(ordered(ours), key=lambda task: task.name not in self._begun)
                steps = self._steps(ours, worker, len(tasks), len(pending), is_enough)
                self.pacer.drive(self._team, steps, self._snapshot)
                self._share_numbers()
        self.numbers = self.pacer.comm.bcast(self.numbers)
        self.pacer.kept[self._key] = self._packed(self.numbers, {}, self.fields)

    def shelved(self, fields: dict[str, Field]) -> dict[str, Field]:
        """Not collective. The same as stacks, which take no memory until they are read."""
        return {name: self._shelf.put(field) for name, field in fields.items()}

    @property
    def _team(self) -> Team:
        assert self.place is not None
        return self.place.team

    @property
    def _layout(self) -> Layout | None:
        return self.place.layout if self.place else None

    def _steps(
        self,
        ours: list[Task],
        worker: Worker,
        total: int,
        pending: int,
        is_enough: Callable[[Numbers], bool],
    ) -> Iterator[Status]:
        """The other groups are taken to be as far through their tasks as this one."""
        share, cost = 0.0, sum(task.cost for task in ours)
        with self.pacer.clock.forecast() as note_share:
            for task in ours:
                done = total - round(pending * (1 - share))
                self.pacer.heading = f"{self.title}, {done} of {total} done; "
                self._running = task.name, worker
                guess = self._guesses.pop(task.name, None)
                outcome = yield from worker.steps(task, self._begun.pop(task.name, guess))
                self.fields[task.name] = self.shelved(outcome.fields)
                self.numbers[task.name] = outcome.header
                del outcome  # its fields would stay in memory throughout the next task
                self._running, self.pacer.heading = None, ""
                note_share(share := share + task.cost / cost)
                if is_enough(self.numbers[task.name]):
                    return
                yield Status(self.title, total - round(pending * (1 - share)), total, 0.0)

    def _fetch(self, guesses: Saved, ours: list[str], most: int) -> None:
        """One to each group at a time; no group has more than `most` tasks."""
        for turn in range(most):
            for name, fields in self._read(guesses, "", ours[turn : turn + 1]).items():
                if fields:
                    self._guesses[name] = Snapshot(self.shelved(fields))

    def _share_numbers(self) -> None:
        for theirs in self._team.across.allgather({n: self.numbers[n] for n in self.fields}):
            self.numbers |= theirs

    def _snapshot(self) -> Snapshot:
        self._share_numbers()
        begun = dict(self._begun)
        if self._running:
            begun[self._running[0]] = self._running[1].snapshot()
        headers, fields = dict[str, Numbers](), dict(self.fields)
        ours = {name: snapshot.header for name, snapshot in begun.items()}
        for group, theirs in enumerate(self._team.across.allgather(ours)):
            for name in theirs.keys() - headers.keys():
                headers[name] = theirs[name]
                if group == self._team.index:
                    fields[name] = begun[name].fields
        return self._packed(self.numbers, headers, fields)

    def _packed(
        self,
        done: dict[str, Numbers],
        begun: dict[str, Numbers],
        fields: dict[str, dict[str, Field]],
    ) -> Snapshot:
        flat = {
            f"{self._key}/{task}/{name}": field
            for task, named in fields.items()
            for name, field in named.items()
        }
        return Snapshot(flat, {self._key: {"done": done, "begun": begun}})

    def _read(self, saved: Saved, prefix: str, tasks: list[str]) -> dict[str, dict[str, Field]]:
        """The fields `prefix` + task/name of some tasks; of none on an idle rank."""
        found: dict[str, dict[str, Field]] = {task: {} for task in tasks if self.place}
        ours = {
            path: parts
            for path in saved.axes
            if path.startswith(prefix) and (parts := path[len(prefix) :].split("/", 1))[0] in found
        }
        for path, field in saved.stacks(list(ours), self.pacer.comm, self._layout).items():
            task, name = ours[path]
            found[task][name] = field
        return found
