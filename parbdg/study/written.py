"""Writing a solution, and reading it back on all ranks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from mpi4py import MPI

from .._types import Array
from .._version import VERSION
from ..analyses.analysis import Findings
from ..analyses.subject import Subject
from ..case.problem import Problem
from ..parallel.failure import abort_on_surprise, on_root, together
from ..parallel.team import form_team
from ..spaces.blocks import Block, Source
from ..storage.files import reporting
from ..storage.result import Result, load, load_image
from ..storage.writer import Content, write_file, write_image
from ..tasks.saved import Guesses, Origin, Saved
from .advice import advise
from .datasets import result_content
from .earlier_result import guesses_from
from .job import Job
from .observables import observed
from .statistics import statistics


class Written(NamedTuple):
    path: Path | None
    image: bytes = b""  # the result, on the first rank, if it went to no file

    def load(self) -> Result:
        return load(self.path) if self.path else load_image(self.image)

    def as_start(self, comm: MPI.Comm, is_shared: bool, problem: Problem) -> Guesses:
        """Collective. Guesses for another point of a sweep. Each rank gets only its own blocks."""

        def guesses(written: Written) -> Guesses:
            result = written.load()
            return guesses_from(problem, result, result, Origin.LAST_POINT)

        if is_shared and (path := comm.bcast(self.path)):
            with together(comm):
                return guesses(Written(path))
        with together(comm):
            ours = guesses(self).saved if comm.rank == 0 else None
        header = comm.bcast(ours.header if ours else None)
        source = _ThroughFirst(ours.source if ours else None)
        return Guesses(Saved(header, source), Origin.LAST_POINT)

    def load_on_all(self, comm: MPI.Comm, is_shared: bool) -> Result:
        """Collective. From the file where the ranks see it, and else from a copy in memory."""
        path, image = self
        with together(comm):
            if path and (is_shared or comm.size == 1):
                return load(path)
            if path and comm.rank == 0:
                with reporting(path):
                    image = path.read_bytes()
        size, step = comm.bcast(len(image)), 2**30  # one message holds at most 2 GiB
        if comm.size > 1:
            image = b"".join(comm.bcast(image[at : at + step]) for at in range(0, size, step))
        return load_image(image)


@dataclass(frozen=True)
class _ThroughFirst:
    """A source that only the first rank has. It serves one block at a time."""

    source: Source | None

    def read(self, comm: MPI.Comm, wanted: Mapping[str, Block]) -> dict[str, Array]:
        wishes = comm.gather(dict(wanted))
        with abort_on_surprise(comm, foreseen=()):  # the others are waiting for their blocks
            if not self.source:
                return {name: comm.recv(source=0) for name in wanted}
            for rank in range(1, comm.size):
                for name, block in wishes[rank].items():
                    comm.send(self.source.read(MPI.COMM_SELF, {name: block})[name], rank)
            return self.source.read(MPI.COMM_SELF, wanted)


def write_result(
    job: Job, path_for: Callable[[bool], Path] | None, subject: Subject, findings: list[Findings]
) -> Written:
    """Collective. To the file that `path_for` names, or else into memory.

    `path_for` is told whether the result converged.
    """
    failure = next((each.failure for each in findings if each.failure), "")
    with job.meter.phase("check"):
        warnings = subject.agreed(lambda assessment: advise(assessment, bool(failure)))
        content = subject.on_solution(result_content) or Content()
        group_size = subject.agreed(lambda a: a.solution.context.team.group.comm.size)
        observables = subject.agreed(observed)
    for each in (observables, *findings):
        content, warnings = content | each.content, warnings + each.warnings
    has_worked = job.world.rank < subject.working or job.meter.counts["flops"] > 0
    working = job.world.allreduce(job.world.rank + 1 if has_worked else 0, max)
    written = Written(None)
    with form_team(job.world, 1, working, job.meter) as team, together(job.world):
        if team:
            comm = team.comm
            content.attributes = lambda: {
                "/": root_attributes(subject.problem, job.world.size, failure, warnings),
                "statistics": statistics(job.meter, comm, group_size, job.clock.elapsed),
            }
            written = _write(job, comm, content, path_for and partial(path_for, not failure))
    return written._replace(path=job.world.bcast(written.path))


def _write(job: Job, comm: MPI.Comm, content: Content, name: Callable[[], Path] | None) -> Written:
    with job.meter.phase("output"), job.meter.activity("io"):
        if not (name and job.destination):
            return Written(None, write_image(comm, content))
        path = on_root(comm, name)
        write_file(path, comm, content, job.destination.access.parallel)
    return Written(path)


def root_attributes(
    problem: Problem, ranks: int, failure: str, warnings: list[str]
) -> dict[str, Any]:
    return {
        "format_version": problem.oldest_format,
        "parbdg_version": VERSION,
        "case": problem.to_yaml(),
        "converged": not failure,
        "ranks": ranks,
        "failure": failure,
        "warnings": "\n".join(warnings),
    }
