"""Dealing the points of a sweep or a map, or the intervals between them, to groups of ranks.

Each is a task with a checkpoint of its own, so its solves save and stop by themselves.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from itertools import repeat

from ..parallel.alarm import Alarm
from ..parallel.meter import Meter
from ..parallel.node import Node
from ..tasks.dealing import Arrangement
from ..tasks.engine import Engine, Numbers, Task
from ..tasks.reporter import Status
from ..tasks.saved import Snapshot
from .job import Job


def deal(
    job: Job,
    title: str,
    groups: int,
    indices: Sequence[int],
    work: Callable[[Job, int], Numbers],
    costs: Sequence[float] = (),
) -> dict[int, Numbers]:
    """Collective. The outcomes of `work`, which gets the job of a group, and neighbours in turn.

    Each has a meter of its own. It ends early after an outcome with `is_last`.
    """
    arrangement = Arrangement(groups, (job.world.size // groups,))
    pacer = replace(job.pacer(), save=None)
    with Engine.start(title, pacer, arrangement) as engine, Alarm(job.world) as alarm:
        job.clock.is_called_off, worker = alarm.is_ringing, None
        if engine.place:
            comm = engine.place.team.group.comm
            worker = _Worker(replace(job, world=comm, node=Node.of(comm)), alarm, work)
        tasks = [Task(str(n), n, cost) for n, cost in zip(indices, costs or repeat(1.0))]
        engine.run(tasks, worker, is_enough=lambda outcome: outcome.get("is_last", False))
    job.clock.is_called_off = lambda: False
    return {int(name): outcome for name, outcome in engine.numbers.items()}


@dataclass
class _Worker:
    job: Job
    alarm: Alarm
    work: Callable[[Job, int], Numbers]

    def steps(self, task: Task, begun: Snapshot | None) -> Generator[Status, None, Snapshot]:
        yield from ()
        job = replace(self.job, meter=Meter())
        with self.alarm.rung_by_errors(job.world):
            outcome = self.work(job, task.what)
        self.job.meter.counts["flops"] += job.meter.counts["flops"]
        return Snapshot({}, outcome)

    def snapshot(self) -> Snapshot:
        return Snapshot()
