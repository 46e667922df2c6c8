"""The value in a sweep of bands at which stability is lost, refined in q and in the swept key."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..analyses.analysis import Findings
from ..analyses.margin import Margin
from ..analyses.subject import Subject
from ..case.problem import Problem, Sweep
from ..parallel.failure import on_root
from ..storage.result import Result
from ..tasks.saved import Origin
from .earlier_result import grid_of, guesses_from
from .job import Job
from .point import solve_point
from .written import Written

_PRECISION = 2e-6  # relative
_Tried = dict[float, tuple[float, float]]  # per value, the margin and its error


class _Crossing(NamedTuple):
    stable: list[int]  # points, from the nearest outward
    unstable: int
    path: Array  # the entries at which it is unstable, and their neighbours
    only_growth: bool
    power: int  # of ω that passes through zero: 1 as a band sinks below it, 2 as growth sets in


class _StateIsLost(Exception):
    pass


def find_threshold(job: Job, sweep: Sweep, points: list[Written] | None) -> dict[str, Any]:
    """Collective; the first rank has the `points`. The datasets, if the sweep crosses one.

    The journal notes each margin, so a later job retraces the search at no cost.
    """
    from scipy.optimize import brentq

    crossing = on_root(job.world, lambda: _first_crossing(sweep, [p.load() for p in points or ()]))
    if not crossing:
        return {}
    path, margins = crossing.path, job.journal.notes.setdefault("margins", {})
    tried: _Tried = {}
    start = points[crossing.stable[0]] if points else Written(None)
    known = start._replace(path=job.world.bcast(start.path)).load_on_all(job.world, job.is_shared)

    def margin(value: float) -> float:
        nonlocal path
        if (name := f"threshold at {float(value)!r}") not in margins:
            job.reporter.step(f"looking for the threshold, at {sweep.key} = {value:.8g}")
            problem = _followed(sweep.at(float(value)))
            analysis = Margin(path, crossing.only_growth, crossing.power)
            guesses = guesses_from(problem, known, known, Origin.LAST_POINT)
            margins[name] = solve_point(
                job, problem, name, [analysis], _margin_of, guesses, grid_of(known)
            )
        if not margins[name]:
            raise _StateIsLost
        least, error, weakest = margins[name]
        if least < 0:
            path = _with_point(crossing.path, np.array(weakest))
        if value not in tried:
            tried[value] = least if least < np.inf else _extrapolated(tried, value), error
        return tried[value][0]

    try:
        unstable = sweep.values[crossing.unstable]
        for stable in (sweep.values[index] for index in crossing.stable):
            if margin(unstable) <= 0 < margin(stable):
                precision = _PRECISION * max(abs(stable), abs(unstable))
                root = brentq(margin, stable, unstable, xtol=precision)
                return {"threshold": root, "threshold_error": _error(tried, root, precision)}
            unstable = stable  # it is so only between the wave vectors that were asked for
    except _StateIsLost:
        pass
    job.reporter.warn("the sweep crosses a threshold, but the state could not be followed to it")
    return {}


def _margin_of(_: Subject, findings: list[Findings]) -> tuple[float, float, list[float]] | None:
    arrays = findings[-1].content.arrays
    if "margin" not in arrays:
        return None
    return arrays["margin"], arrays["margin_error"], arrays["least_stable"].tolist()


def _unstable_side(tried: _Tried, value: float) -> list[tuple[float, float]]:
    """The negative margins, each after its distance from `value`; the nearest first."""
    return sorted((abs(at - value), margin) for at, (margin, _) in tried.items() if margin < 0)


def _extrapolated(tried: _Tried, value: float) -> float:
    """A positive stand-in where nothing grows, so that the search need not halve its way."""
    if len(side := _unstable_side(tried, value)) < 2:
        return -side[0][1] if side else 1.0
    (near, margin), (far, further) = side[:2]
    line = margin + (margin - further) * near / (far - near + 1e-300)
    return line if line > 0 else -margin


def _error(tried: _Tried, root: float, precision: float) -> float:
    """The search's own, and the margins' over their slope. The last negative margin counts too, as
    it is not small if a narrow window of growth has slipped between the wave vectors."""
    if not (side := _unstable_side(tried, root)):
        return precision
    distance, margin = next((each for each in side if each[0] > 100 * precision), side[-1])
    doubt = max(error for _, error in tried.values())
    if tried[root][0]:
        doubt -= side[0][1]
    return float(precision + doubt * distance / -margin)


def _first_crossing(sweep: Sweep, results: list[Result]) -> _Crossing | None:
    verdicts = {i: r.get("bands/verdict", "undecided") for i, r in enumerate(results)}
    verdicts = {i: verdict for i, verdict in verdicts.items() if verdict != "undecided"}
    only_growth = "stable" not in verdicts.values()
    safe = "energetically unstable" if only_growth else "stable"
    for before, after in pairwise(verdicts):
        if (verdicts[before] == safe) != (verdicts[after] == safe):
            unstable = after if verdicts[before] == safe else before
            side = [i for i in verdicts if (i < unstable) == (unstable == after) and i != unstable]
            result, bands = results[unstable], sweep.points[unstable].bands
            assert bands is not None
            is_lost = result["bands/is_unstable"]
            if not only_growth:
                is_lost = is_lost | (result["bands/omega"][:, 0] < 0)
            if not is_lost.any():
                is_lost = result["bands/has_unstable_sound"]
            lost = np.flatnonzero(is_lost)
            path = bands.points[max(lost[0] - 1, 0) : lost[-1] + 2]
            sinks = not only_growth and (
                np.any(result["bands/omega"] < 0) or verdicts[unstable] == "energetically unstable"
            )
            side.sort(key=lambda i: abs(i - unstable))
            return _Crossing(side, unstable, path, only_growth, 1 if sinks else 2)
    return None


def _with_point(path: Array, point: Array) -> Array:
    """Put in where it lies."""
    legs = np.linalg.norm(np.diff(path, axis=0), axis=1)
    distances = np.linalg.norm(path - point, axis=1)
    if not len(legs) or not distances.all():
        return path
    return np.insert(path, 1 + np.argmin(distances[1:] + distances[:-1] - legs), point, axis=0)


def _followed(problem: Problem) -> Problem:
    """With the state followed, and no more modes and output than the margin needs."""
    keys = problem.keys
    solver = keys.solver.model_copy(update={"follow": True, "modes": min(keys.solver.modes, 1)})
    output = keys.output.model_copy(update={"amplitudes": False})
    return replace(
        problem,
        keys=keys.model_copy(update={"solver": solver, "output": output}),
        probes=(),
        wave_vectors=None,
        is_point=False,
    )
