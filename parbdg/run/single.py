"""One case without a sweep: settle its grid, solve it, and write it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._version import VERSION
from ..case.case import Case
from ..case.model import Grid
from ..parallel.failure import on_root
from ..storage.files import require_space
from ..storage.reading import FORMAT_VERSION
from ..storage.writer import Attributes, write_file, write_image
from .accuracy import Assessment, Probe, choose_grid, first_grid, verify_grid
from .advice import advise
from .content import result_content
from .job import Job
from .memory import result_bytes
from .plan import Plan
from .solution import Solution
from .statistics import statistics
from .warm import WarmStart


@dataclass
class SingleRun:
    job: Job
    case: Case
    warm: WarmStart
    name: str = "case"
    suggested: Grid | None = None  # where the choice of a grid begins
    extra: Callable[[Solution], dict[str, Any]] = field(default=lambda _: {})  # more datasets
    image: bytes = b""  # the result, on the first rank, if it goes to no file

    def run(self, path_for: Callable[[bool], Path] | None) -> Path | None:
        """Returns where the result went; `path_for` is told whether it converged."""
        job, case = self.job, self.case
        if grid := case._problem.grid:
            self._prepare(grid)  # bad input shows before any solve
        assessment = self._assess()
        self.suggested = assessment.grid
        plan = self._prepare(assessment.grid)
        return job.solve(
            case, plan, self.name, self.warm, lambda s: self._write(s, assessment, path_for)
        )

    def _prepare(self, grid: Grid) -> Plan:
        plan, destination = self.job.plan(self.case, grid), self.job.destination
        if destination:
            size = result_bytes(grid, self.case._problem.model, self.case._keys)
            on_root(self.job.world, lambda: require_space(destination.result, size))
        return plan

    def _assess(self) -> Assessment:
        problem, solver = self.case._problem, self.case._keys.solver
        if problem.grid:
            verified = solver.verify and verify_grid(problem.model, problem.grid, self._probe)
            return verified or Assessment(problem.grid)
        first = self.suggested or on_root(self.job.world, lambda: first_grid(problem, solver))
        first = Grid(problem.points or first.points, problem.half_width or first.half_width)
        return choose_grid(problem, solver, first, self._probe)

    def _probe(self, grid: Grid) -> Probe:
        notes, key = self.job.journal.notes, f"probe of {self.name} on {grid!r}"
        if key not in notes:
            self.job.reporter.step(f"checking with {grid}")
            plan = self.job.plan(self.case, grid)
            notes[key] = self.job.solve(
                self.case, plan, f"probe of {self.name}", WarmStart(), Probe.of
            )
        return Probe(*notes[key])

    def _write(
        self, solution: Solution, assessment: Assessment, path_for: Callable[[bool], Path] | None
    ) -> Path | None:
        job, case, team = self.job, self.case, solution.setting.team
        with job.meter.phase("check"):
            warnings = advise(solution, case._problem)
            content = result_content(solution, case._problem, case._keys.output.amplitudes)
            content.arrays |= self.extra(solution)
            if (
                assessment.references
                and (errors := assessment.errors(Probe.of(solution))) is not None
            ):
                content.arrays["omega_error"] = errors
        failure = solution.failure or assessment.failure

        def attributes() -> Attributes:
            size, seconds = team.group.comm.size, job.clock.elapsed
            return {
                "/": root_attributes(case, job.world.size, failure, warnings),
                "statistics": statistics(job.meter, team.comm, size, seconds),
            }

        content.attributes = attributes
        with job.meter.phase("output"), job.meter.activity("io"):
            if not path_for:
                self.image = write_image(team.comm, content)
                return None
            path = on_root(team.comm, lambda: path_for(not failure))
            write_file(path, team.comm, content)
        return path


def root_attributes(case: Case, ranks: int, failure: str, warnings: list[str]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "parbdg_version": VERSION,
        "case": case.to_yaml(),
        "converged": not failure,
        "ranks": ranks,
        "failure": failure,
        "warnings": "\n".join(warnings),
    }
