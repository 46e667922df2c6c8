"""What a sweep and a map both do before their first point."""

import shutil
from secrets import randbits

from ..case.grid import Grid
from ..case.problem import Series
from ..grids.first_grid import find_site
from ..parallel.failure import on_root
from ..storage.files import reporting
from ..tasks.engine import Numbers
from .job import Job
from .roundness import SEPARATES, not_round, separates_in_a_disc
from .stretches import deal


def first_grid(job: Job, series: Series) -> Grid:
    """Collective. The first point's own, or that on which its search for one begins."""
    point = series.points[0]
    return point.grid or on_root(job.world, lambda: find_site(point).grid)


def check_points(job: Job, series: Series, groups: int) -> None:
    """Collective. Raises InputError if a disc or a grid does not suit its point, or the memory.

    The groups share the points. A resumed job has been through this.
    """

    def check(group: Job, index: int) -> Numbers:
        point = series.points[index]
        assert point.grid is not None
        group.plan(point, point.grid)
        return {}

    for index, point in enumerate(series.points):
        if separates_in_a_disc(point):
            raise not_round(point, f"at {series.name(index)}, {SEPARATES}")
    with_grids = [index for index, point in enumerate(series.points) if point.grid]
    if with_grids and not job.journal.notes:
        deal(job, "checks", groups, with_grids, check)


def mark_series(job: Job) -> None:
    """Collective. The mark is in the points that this chain of jobs writes for this request."""
    job.journal.notes.setdefault("series", job.world.bcast(randbits(62)))


def prepare_folder(job: Job) -> set[str]:
    """On one rank. Make that of the points, and return the names of the files that it keeps."""
    if not (destination := job.destination):
        return set()
    with reporting(destination.points):
        if not job.journal.is_resumed:
            shutil.rmtree(destination.points, ignore_errors=True)
        destination.points.mkdir(exist_ok=True)
        return {path.name for path in destination.points.iterdir()}


def say_if_resumed(job: Job, finished: int) -> None:
    if job.journal.is_resumed:
        job.say_once("resuming", f"resuming from {job.journal.path}, after {finished} points")
