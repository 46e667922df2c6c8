"""Merging the results of a sweep's points into one file."""

import io
from collections import Counter
from typing import Any

import h5py
import numpy as np

from .._types import Array
from ..case.problem import Problem
from ..continuation.events import JUMP
from ..storage.dimensions import attach_scales
from ..storage.files import open_unlocked, replacing, require_space
from ..storage.result import INTERNAL, Result, point_group
from ..storage.series import growth_rate_of, numbers_of, stacked, verdict_of
from ..storage.writer import Attributes, set_attributes
from .branches import follow
from .events import Found
from .job import Job
from .series_file import NOT_SUMMED, digest, failure_of, of_the_ranks
from .sweep_points import loaded
from .written import Written, root_attributes


def merge_points(
    job: Job,
    problem: Problem,
    points: list[Written],
    solved: list[int],
    flops: list[int],
    found: Found,
    more: dict[str, Any],
) -> Written:
    """On one rank. The statistics are those of the points that this run has `solved`, and `flops`
    are each rank's."""
    arrays, attributes = _summary(job, problem, points, solved, found)
    arrays |= more | _of_the_states(points) | _of_the_events(found)
    attributes["statistics"] |= of_the_ranks(flops)
    if not job.destination:
        image = io.BytesIO()
        _write(h5py.File(image, "w"), arrays, attributes, [io.BytesIO(p.image) for p in points])
        return Written(None, image.getvalue())
    path = job.destination.path_for(attributes["/"]["converged"])
    sources = [point.path for point in points if point.path]
    with replacing(path) as temporary:
        require_space(path, sum(source.stat().st_size for source in sources))
        _write(open_unlocked(temporary, "w"), arrays, attributes, sources)
    return Written(path)


def _summary(
    job: Job, problem: Problem, points: list[Written], solved: list[int], found: Found
) -> tuple[dict[str, Any], Attributes]:
    """The datasets of /sweep, with a branch in each column, and the attributes of the file."""
    sweep = problem.sweep
    assert sweep is not None
    count = sweep.points[0].keys.solver.modes
    if problem.model.is_uniform:  # it has few modes, some may be zero or grow; bands show them all
        counts = [len(result.omega) for result in loaded(points) if result.converged]
        count = 0 if problem.bands else max(counts, default=0)
    jumps = sorted({after for after, event in found.events if event.kind == JUMP})
    states = _numbered([point.load().converged for point in points], jumps)
    modes, branches = follow((_outlines(result, count) for result in loaded(points)), states, count)
    omega, hertz = np.full((len(points), count), np.nan), np.ones((len(points), 1))
    growth, errors = np.full(len(points), np.nan), omega.copy()
    failures, warnings, totals = {}, [], Counter[str]()
    totals.update({k: v for k, v in found.statistics.items() if k not in NOT_SUMMED})
    of_events = (found.statistics[k] for k in ("operator_applications", "ground_state_products"))
    totals["event_products"] = sum(of_events)
    for index, result in enumerate(loaded(points)):
        if result.converged:
            if (held := min(len(result.omega), count)) < count:
                modes[index, :held] = range(held)
            omega[index, :held] = result.omega[modes[index, :held]]
            if result.omega_error is not None:
                errors[index, :held] = result.omega_error[modes[index, :held]]
        else:
            failures[index] = f"at {sweep.name(index)}: {result.failure}"
        if (rate := growth_rate_of(result)) is not None:
            growth[index] = rate
        hertz[index] = result.get("units/frequency_hz", 1)
        warnings += [(sweep.name(index), text) for text in result.warnings]
        if index in solved:
            totals.update({k: v for k, v in result.statistics.items() if k not in NOT_SUMMED})
    totals.update({k: result.statistics[k] for k in NOT_SUMMED})
    arrays = {"values": sweep.values, "omega": omega, "mode": modes, "branch": branches}
    arrays["state"] = states
    if np.isfinite(errors).any():
        arrays["omega_error"] = errors
    warnings += [(sweep.name(index), text) for index, text in found.warnings]
    if problem.keys.solver.follow:
        text = "the state that is followed changes abruptly; its branches end, and new ones begin"
        warnings += [(sweep.name(after + 1), text) for after in jumps]
    arrays["converged"] = ~np.isin(range(len(points)), list(failures))
    if problem.model.state or problem.bands or np.isfinite(growth).any():
        arrays["growth_rate"] = growth
        if problem.scales:
            arrays["growth_per_second"] = 2 * np.pi * hertz[:, 0] * growth
    if problem.scales:
        arrays["frequency_hz"] = omega * hertz
    failure = failure_of(list(failures.values()), len(points))
    return arrays, {
        "/": root_attributes(problem, job.world.size, failure, digest(warnings)),
        "sweep": {"key": sweep.key, "unit": sweep.unit},
        "statistics": dict(totals) | {"seconds_total": job.clock.elapsed},
    }


def _outlines(point: Result, count: int) -> tuple[Array, Array] | None:
    """With their ω. Branches pass over a point that has failed, or lacks some modes."""
    is_whole = point.converged and len(point.omega) >= count
    return (point.omega[:count], point["outline"][...][:count]) if is_whole else None


def _numbered(has_converged: list[bool], jumps: list[int]) -> Array:
    """Each point's state, from 0; -1 for one that failed. `jumps` are the points before those."""
    numbers = np.searchsorted(jumps, range(len(has_converged)))
    states = np.full(len(numbers), -1)
    states[has_converged] = np.unique(numbers[has_converged], return_inverse=True)[1]
    return states


def _of_the_states(points: list[Written]) -> dict[str, Any]:
    """A row per point of each number of its state, with NaN where it failed; and its verdict."""
    rows, verdicts, counts = [], [], []
    for result in loaded(points):
        rows.append(numbers_of(result))
        verdicts.append(verdict_of(result).encode())
        counts.append(result.get("stability/negative_directions", -1))
    arrays: dict[str, Any] = stacked(rows)
    if any(verdicts):
        arrays["verdict"] = np.array(verdicts, "S")
    return arrays | ({"negative_directions": counts} if max(counts) >= 0 else {})


def _of_the_events(found: Found) -> dict[str, Any]:
    return {
        "events/kind": np.array([event.kind.encode() for _, event in found.events], "S12"),
        "events/value": np.array([event.value for _, event in found.events], float),
        "events/error": np.array([event.error for _, event in found.events], float),
        "events/after": np.array([after for after, _ in found.events], int),
    }


def _write(
    file: h5py.File, arrays: dict[str, Any], attributes: Attributes, sources: list[Any]
) -> None:
    with file:
        for name, array in arrays.items():
            file[f"sweep/{name}"] = array
        for index, source in enumerate(sources):
            with open_unlocked(source, "r") as point:
                group = file.create_group(point_group(index))
                group.attrs.update(point.attrs)
                for name in point.keys() - set(INTERNAL):
                    point.copy(name, group)
            attach_scales(group)
        attach_scales(file)
        set_attributes(file, attributes)
