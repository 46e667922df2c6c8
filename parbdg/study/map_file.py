"""A map's file: the numbers of all points as tables, and each point's own file as bytes."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..case.problem import Map, Problem
from ..parallel.failure import on_root
from ..storage.series import growth_rate_of, numbers_of, stacked, verdict_of
from ..storage.writer import Attributes, Content, Piece, write_file, write_image
from .advice import CUT_MULTIPLET
from .job import Job
from .map_changes import Portrait, changes_along, portrait_of
from .other_states import axis_of_clumps
from .series_file import NOT_SUMMED, digest, failure_of, of_the_ranks
from .written import Written, root_attributes

_BYTES = "map/points/bytes"
_AT_A_TIME = 2**26  # bytes of a point's file


class Summary(NamedTuple):
    """All that the tables need of one point."""

    numbers: dict[str, Any]
    words: dict[str, str]
    portrait: Portrait | None  # None if it has failed
    failure: str
    warnings: list[str]
    statistics: dict[str, Any]
    is_new: bool  # solved by this run
    size: int  # of its file


def summary_of(problem: Problem, written: Written, is_new: bool) -> Summary:
    """On the rank that has the point."""
    point = written.load()
    count = 0 if problem.model.is_uniform and problem.bands else problem.keys.solver.modes
    rate = growth_rate_of(point) or 0.0
    numbers: dict[str, Any] = {"omega": np.full(count, np.nan), "growth_rate": np.nan}
    words = {"verdict": ""}
    if point.converged:
        names = "omega", "omega_error", "frequency_hz"
        numbers = {name: point[name][:count] for name in names if name in point}
        numbers["growth_rate"], words["verdict"] = rate, verdict_of(point) or "stable"
        if words["verdict"] == "stable" and axis_of_clumps(problem):
            words["verdict"] = "undecided"
        numbers["vortices"] = len(point.get("ground_state/vortices", ()))
        if "ground_state/phase" in point:
            words["phase"] = str(point["ground_state/phase"])
    if problem.scales:
        numbers.setdefault("frequency_hz", numbers["omega"])
        per_second = 2 * np.pi * problem.scales.frequency_hz
        numbers["growth_per_second"] = per_second * numbers["growth_rate"]
    portrait = portrait_of(problem, point) if point.converged else None
    size = written.path.stat().st_size if written.path else len(written.image)
    numbers |= numbers_of(point)
    return Summary(
        numbers, words, portrait, point.failure, point.warnings, point.statistics, is_new, size
    )


def write_map(
    job: Job, problem: Problem, summaries: list[Summary], ours: dict[int, Written]
) -> Written:
    """Collective. `ours` are the points whose files this rank copies."""
    chart, world = problem.map, job.world
    assert chart is not None
    ends = np.cumsum([summary.size for summary in summaries])
    arrays = _tables(chart, summaries) | {"points/ends": ends} if world.rank == 0 else {}
    flops = world.gather(job.meter.counts["flops"])
    content = Content(
        {f"map/{name}": array for name, array in arrays.items()},
        {_BYTES: (int(ends[-1]),)},
        (piece for n in ours for piece in _pieces(ours[n], ends[n] - summaries[n].size, ends[n])),
        lambda: _attributes(job, problem, chart, summaries, flops) if flops else {},
        raw=frozenset({_BYTES}),
        has_scales=True,
    )
    if not (destination := job.destination):
        return Written(None, write_image(world, content))
    has_converged = not any(summary.failure for summary in summaries)
    path = on_root(world, lambda: destination.path_for(has_converged))
    write_file(path, world, content, destination.access.parallel)
    return Written(path)


def _pieces(written: Written, start: int, end: int) -> Iterator[Piece]:
    for first in range(start, end, _AT_A_TIME):
        count, offset = min(_AT_A_TIME, end - first), first - start
        if written.path:
            values = np.fromfile(written.path, np.uint8, count, offset=offset)
        else:
            values = np.frombuffer(written.image, np.uint8, count, offset)
        yield _BYTES, (slice(first, first + count),), values


def _tables(chart: Map, summaries: list[Summary]) -> dict[str, Array]:
    rows = stacked([summary.numbers for summary in summaries])
    if "vortices" in rows and not np.any(rows["vortices"] > 0):
        del rows["vortices"]
    for name in dict.fromkeys(name for summary in summaries for name in summary.words):
        rows[name] = np.array([s.words.get(name, "").encode() for s in summaries], "S")
    rows["converged"] = np.array([not summary.failure for summary in summaries])
    tables = {name: row.reshape(*chart.shape, *row.shape[1:]) for name, row in rows.items()}
    portraits = [summary.portrait for summary in summaries]
    first, second = (np.array(swept.values) for swept in chart.sweeps)
    length = len(second)
    along_first = [changes_along(first, portraits[k::length]) for k in range(length)]
    along_second = [
        changes_along(second, portraits[k : k + length]) for k in range(0, len(portraits), length)
    ]
    tables |= {"changes_1": np.transpose(along_first), "changes_2": np.array(along_second)}
    return tables | {"values_1": first, "values_2": second}


def _attributes(
    job: Job, problem: Problem, chart: Map, summaries: list[Summary], flops: list[int]
) -> Attributes:
    failures = [f"at {chart.name(n)}: {s.failure}" for n, s in enumerate(summaries) if s.failure]
    # Multiplets cross other modes within a map, so any number of modes cuts one somewhere.
    warnings = [
        (chart.name(index), text)
        for index, summary in enumerate(summaries)
        for text in summary.warnings
        if not text.startswith(CUT_MULTIPLET)
    ]
    totals = Counter[str]()
    for summary in summaries:
        totals.update({k: v * summary.is_new for k, v in summary.statistics.items()})
    largest = {name: max(s.statistics[name] for s in summaries) for name in NOT_SUMMED}
    failure = failure_of(failures, len(summaries))
    swept: dict[str, str] = {}
    for number, (key, _, unit) in enumerate(chart.sweeps, 1):
        swept |= {f"key_{number}": key, f"unit_{number}": unit}
    statistics = dict(totals) | largest | of_the_ranks(flops)
    return {
        "/": root_attributes(problem, job.world.size, failure, digest(warnings)),
        "map": swept,
        "statistics": statistics | {"seconds_total": job.clock.elapsed},
    }
