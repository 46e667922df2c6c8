"""Writing a solution, and reading it back on all ranks."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from mpi4py import MPI

from .._version import VERSION
from ..case.problem import Problem
from ..grids.assessment import Assessment
from ..parallel.failure import on_root, together
from ..storage.files import reporting
from ..storage.result import Result, load, load_image
from ..storage.writer import Attributes, write_file, write_image
from .advice import advise
from .band_datasets import add_bands, advice_on
from .band_run import BandResult
from .datasets import result_content
from .job import Job
from .statistics import statistics


class Written(NamedTuple):
    path: Path | None
    image: bytes = b""  # the result, on the first rank, if it went to no file

    def load(self) -> Result:
        return load(self.path) if self.path else load_image(self.image)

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


def write_solution(
    job: Job,
    assessment: Assessment,
    arrays: dict[str, Any],
    bands: BandResult | None,
    failure: str,
    path_for: Callable[[bool], Path] | None,
) -> Written:
    """Collective over the team. To the file that `path_for` names, or else into memory."""
    problem, team = assessment.problem, assessment.solution.context.team
    with job.meter.phase("check"):
        warnings = advise(assessment, bool(failure))
        content = result_content(assessment)
        content.arrays |= arrays
        if bands:
            warnings += advice_on(bands)
            add_bands(content, problem, bands, content.shapes["ground_state/phi"])

    def attributes() -> Attributes:
        return {
            "/": root_attributes(problem, job.world.size, failure, warnings),
            "statistics": statistics(job.meter, team.comm, team.group.comm.size, job.clock.elapsed)
            | (bands.work if bands else {}),
        }

    content.attributes = attributes
    with job.meter.phase("output"), job.meter.activity("io"):
        if not (path_for and job.destination):
            return Written(None, write_image(team.comm, content))
        path = on_root(team.comm, lambda: path_for(not failure))
        write_file(path, team.comm, content, job.destination.access.parallel)
    return Written(path)


def root_attributes(
    problem: Problem, ranks: int, failure: str, warnings: list[str]
) -> dict[str, Any]:
    return {
        "format_version": 3 if problem.keys.bands else problem.model.oldest_format,
        "parbdg_version": VERSION,
        "case": problem.to_yaml(),
        "converged": not failure,
        "ranks": ranks,
        "failure": failure,
        "warnings": "\n".join(warnings),
    }
