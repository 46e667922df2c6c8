"""A sweep: its points, the events between them, and then all as one file."""

from contextlib import suppress
from dataclasses import replace

from ..case.problem import Problem, Sweep
from ..errors import InputError
from ..parallel.failure import on_root, together
from ..storage.old_checkpoints import is_of_case
from ..tasks.saved import Guesses, Snapshot
from .arclength import MOST_POINTS, Branch, Station, as_visited
from .events import find_events
from .job import Job
from .scalability import groups_for_points, groups_of_sweep
from .series_start import check_points, first_grid, mark_series, prepare_folder, say_if_resumed
from .stretches import deal
from .sweep_file import merge_points
from .sweep_points import SweepPoints, kept_open, loaded
from .threshold import with_thresholds
from .written import Written


def solve_sweep(job: Job, problem: Problem, guesses: Guesses | None) -> Written:
    """Collective."""
    sweep, notes = problem.sweep, job.journal.notes
    assert sweep is not None and problem.keys.sweep is not None
    grid = first_grid(job, sweep)
    groups = groups_for_points(problem, grid, job.world.size) if job.can_split else 1
    for_points = min(groups, groups_of_sweep(problem, grid, job.world.size))
    check_points(job, sweep, for_points)
    notes.setdefault("box", grid.half_width)
    mark_series(job)
    is_branch = problem.keys.sweep.arclength
    most = len(sweep.points) * (MOST_POINTS if is_branch else 1)
    written = on_root(job.world, lambda: _finished_points(job, sweep, most))
    say_if_resumed(job, len(written))
    is_at_a_threshold = job.journal.is_resumed and "margins" in notes  # its solve is in there
    if job.journal.path and not is_at_a_threshold:
        job.pacer().save_now(Snapshot())

    pending = [index for index in range(most) if index not in written]
    solver = (Branch if is_branch else SweepPoints)(job, sweep, written, guesses)
    outcomes = deal(job, "points", min(for_points, len(pending) or 1), pending, solver.work)
    ours = {index: Written(*each) for index, each in written.items() if solver.is_first}
    shares = job.world.gather(ours)
    for theirs in shares or ():
        written = theirs | written
    paths = job.world.bcast([written[index].path for index in sorted(written)])
    points = [kept_open(n, written[n] if shares else Written(p)) for n, p in enumerate(paths)]

    stations = []
    if is_branch:
        stations = on_root(job.world, lambda: list(map(Station.of, loaded(points))))
        problem = replace(problem, sweep=as_visited(sweep, stations))
    found = find_events(job, problem, points, stations, groups)
    found.warnings.extend((n - 1, o["warning"]) for n, o in outcomes.items() if "warning" in o)
    more = {"direction": [station.direction for station in stations]} if stations else {}
    if problem.bands:
        found, more = with_thresholds(job, problem, points, found, more)
    flops = job.world.gather(job.meter.counts["flops"])
    with together(job.world):
        merged = Written(None)
        if flops:
            merged = merge_points(job, problem, points, pending, flops, found, more)
    return merged._replace(path=job.world.bcast(merged.path))


def _finished_points(job: Job, sweep: Sweep, most: int) -> dict[int, Written]:
    """On one rank. Those that earlier jobs wrote for this case and this request."""
    if not (destination := job.destination):
        return {}
    prepare_folder(job)
    notes, finished = job.journal.notes, {}
    for index in range(most):
        with suppress(InputError):  # not there, or damaged
            result = Written(destination.point(index)).load()
            is_old = index in notes.get("finished", ())
            is_old = is_old and is_of_case(result.case, sweep.points[index])
            if "outline" in result and (result.get("series") == notes["series"] or is_old):
                finished[index] = Written(destination.point(index))
    return finished
