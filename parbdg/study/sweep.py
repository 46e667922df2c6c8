"""A sweep: each point is solved from the last ones and stored, and then all become one file."""

import shutil
from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import ceil, prod
from secrets import randbits

from ..analyses import analyses_of
from ..analyses.analysis import Findings
from ..analyses.subject import Subject
from ..case.model import Grid
from ..case.problem import Problem, Sweep
from ..errors import InputError
from ..grids.assessment import Assessment
from ..grids.first_grid import find_site
from ..parallel.alarm import Alarm
from ..parallel.failure import on_root, together
from ..parallel.meter import Meter
from ..parallel.node import Node
from ..parallel.team import Team
from ..storage.files import reporting
from ..storage.old_checkpoints import is_of_case
from ..storage.writer import Content
from ..tasks.dealing import Arrangement
from ..tasks.engine import Engine, Task
from ..tasks.reporter import Status
from ..tasks.saved import Guesses, Origin, Snapshot
from .branches import outlines
from .earlier_result import for_next_point, grid_of, guesses_from
from .extrapolation import History
from .job import Job
from .point import solve_point
from .sweep_file import merge_points
from .threshold import find_threshold
from .written import Written, write_result

_POINTS_PER_RANK = 2**15  # with more, sharing a solve is as quick as a point each
_GROWTH = 2  # per axis, from a first grid to the chosen one


def solve_sweep(job: Job, problem: Problem, guesses: Guesses | None) -> Written:
    """Collective. Each point is a task, and has files of its own: a checkpoint, then a result."""
    sweep, notes = problem.sweep, job.journal.notes
    assert sweep is not None
    for point in () if notes else sweep.points:  # bad input shows before the first solve
        if point.grid:
            job.plan(point, point.grid)
    first_grid = problem.grid or on_root(job.world, lambda: find_site(sweep.points[0]).grid)
    notes.setdefault("box", first_grid.half_width)
    # It marks the files of the points that this chain of jobs writes for this request.
    notes.setdefault("series", job.world.bcast(randbits(62)))
    written = on_root(job.world, lambda: _finished_points(job, sweep))
    if job.journal.path:
        if job.journal.is_resumed:
            job.say_once(
                "resuming", f"resuming from {job.journal.path}, after {len(written)} points"
            )
        if len(written) < len(sweep.points):  # or else it may hold the search for a threshold
            job.pacer().save_now(Snapshot())
    pending = [index for index in range(len(sweep.points)) if index not in written]
    groups = _count_groups(job, problem, first_grid, len(pending))
    arrangement = Arrangement(groups, (job.world.size // groups,))
    pacer = replace(job.pacer(), save=None)  # since the points save themselves
    with Engine.start("points", pacer, arrangement) as engine, Alarm(job.world) as alarm:
        job.clock.is_called_off = alarm.is_ringing
        stretch = engine.place and _Stretch(job, engine.place.team, alarm, sweep, written, guesses)
        engine.run([Task(str(index), index) for index in pending], stretch)
    job.clock.is_called_off = lambda: False
    is_first = stretch and stretch.is_first
    shares = job.world.gather((written if is_first else {}, stretch.flops if stretch else 0))
    for theirs, _ in shares or ():
        written |= theirs
    points = [written[index] for index in range(len(sweep.points))] if shares else None
    more = find_threshold(job, sweep, points) if problem.bands else {}
    with together(job.world):
        merged = Written(None)
        if points:
            merged = merge_points(job, problem, points, pending, [n for _, n in shares], more)
    return merged._replace(path=job.world.bcast(merged.path))


def _count_groups(job: Job, problem: Problem, grid: Grid, points: int) -> int:
    """One, if each point needs the state before it, or if the first rank could not see its file."""
    is_followed = problem.keys.solver.follow or problem.model.state
    if is_followed or (job.destination and not job.destination.access.shared):
        return 1
    size = prod(grid.points) * (1 if problem.grid else _GROWTH ** len(grid.points))
    return max(1, min(points, job.world.size // ceil(size / _POINTS_PER_RANK)))


class _Stretch:
    """The worker: one group's points, each solved from those before it and added to `written`."""

    def __init__(
        self,
        job: Job,
        team: Team,
        alarm: Alarm,
        sweep: Sweep,
        written: dict[int, Written],
        given: Guesses | None,
    ) -> None:
        comm = team.group.comm
        self._job = replace(job, world=comm, node=Node.of(comm))
        self._sweep, self._written, self._given = sweep, written, given
        self._alarm, self._history = alarm, History()
        self._extrapolated: dict[int, Guesses | None] = {}
        self.is_first, self.flops = comm.rank == 0, 0  # of this rank

    def steps(self, task: Task, begun: Snapshot | None) -> Generator[Status, None, Snapshot]:
        """None for the engine, since a point's solves save and stop by themselves."""
        yield from ()
        with self._alarm.rung_by_errors(self._job.world):
            self._solve(task.what)
        return Snapshot()

    def snapshot(self) -> Snapshot:
        return Snapshot()

    def _solve(self, index: int) -> None:
        sweep, destination = self._sweep, self._job.destination
        checkpoint = destination.checkpoint_of_point(index) if destination else None
        journal = self._job.journal.beside(checkpoint, self._job.world)
        job, point = replace(self._job, journal=journal, meter=Meter()), sweep.points[index]
        job.reporter.step(f"point {index + 1} of {len(sweep.points)}: {sweep.name(index)}")
        last, grid = on_root(job.world, lambda: self._last_converged(index))
        guesses = self._extrapolated.pop(index, None) or self._read(last, point)
        if last is not None:
            guesses = for_next_point(guesses, sweep.points[last], point)
        guesses = guesses or self._given
        finish = partial(self._finish, job, index)
        solve_point(job, point, f"point {index}", analyses_of(point), finish, guesses, grid)
        if checkpoint and self.is_first:
            checkpoint.unlink(missing_ok=True)
        self.flops += job.meter.counts["flops"]

    def _finish(self, job: Job, index: int, subject: Subject, findings: list[Findings]) -> None:
        notes, path = self._job.journal.notes, job.destination and job.destination.point(index)
        with job.meter.phase("check"):
            outline = subject.on_solution(lambda a: outlines(a.solution, notes["box"]))
            has_converged = not any(each.failure for each in findings)
            self._extrapolated = {index + 1: self._next(index, subject)} if has_converged else {}
        ours = Findings(Content({"outline": outline, "series": notes["series"]}))
        path_for = (lambda _: path) if path else None
        self._written[index] = write_result(job, path_for, subject, [*findings, ours])

    def _next(self, index: int, subject: Subject) -> Guesses | None:
        """Collective. Guesses for the next point."""
        values = self._sweep.values
        if index + 1 == len(values) or not subject.agreed(lambda a: bool(a.solution.copy)):
            return None

        def extrapolated(assessment: Assessment) -> Snapshot:
            context, copy = assessment.solution.context, assessment.solution.copy
            assert copy is not None
            self._history.add(context, values[index], copy)
            return self._history.guesses(context, values[index + 1])

        return Guesses(subject.shared(extrapolated), Origin.LAST_POINT)

    def _last_converged(self, index: int) -> tuple[int, Grid] | tuple[None, None]:
        for earlier in sorted((done for done in self._written if done < index), reverse=True):
            if (result := self._written[earlier].load()).converged:
                return earlier, grid_of(result)
        return None, None

    def _read(self, index: int | None, point: Problem) -> Guesses | None:
        """Collective. From the point's file, so that a resumed sweep stays on its branch."""
        if index is None:
            return None
        result = self._written[index].load_on_all(self._job.world, self._job.is_shared)
        return guesses_from(point, result, result, Origin.LAST_POINT)


def _finished_points(job: Job, sweep: Sweep) -> dict[int, Written]:
    """On one rank. Those that earlier jobs wrote for this case and this request."""
    if not (destination := job.destination):
        return {}
    with reporting(destination.points):
        if not job.journal.is_resumed:
            shutil.rmtree(destination.points, ignore_errors=True)
        destination.points.mkdir(exist_ok=True)
    notes, finished = job.journal.notes, {}
    for index, point in enumerate(sweep.points):
        with suppress(InputError):  # not there, or damaged
            result = Written(destination.point(index)).load()
            is_old = index in notes.get("finished", ()) and is_of_case(result.case, point)
            if "outline" in result and (result.get("series") == notes["series"] or is_old):
                finished[index] = Written(destination.point(index))
    return finished
