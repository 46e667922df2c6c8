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


class _Crossing(NamedTuple):
    stable: list[int]  # points, from the nearest outward
    unstable: int
    path: Array  # the entries at which it is unstable, and their neighbours
    only_growth: bool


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
    start = points[crossing.stable[0]] if points else Written(None)
    known = start._replace(path=job.world.bcast(start.path)).load_on_all(job.world, job.is_shared)

    def margin(value: float) -> float:
        nonlocal path
        if (name := f"threshold at {float(value)!r}") not in margins:
            job.reporter.step(f"looking for the threshold, at {sweep.key} = {value:.8g}")
            problem, analysis = (
                _followed(sweep.at(float(value))),
                Margin(path, crossing.only_growth),
            )
            guesses = guesses_from(problem, known, known, Origin.LAST_POINT)
            margins[name] = solve_point(
                job, problem, name, [analysis], _margin_of, guesses, grid_of(known)
            )
        if not margins[name]:
            raise _StateIsLost
        least, weakest = margins[name]
        if least < 0:
            path = _with_point(crossing.path, np.array(weakest))
        return 0.0 if np.isinf(least) else float(least)  # no count adds up at the threshold itself

    try:
        unstable = sweep.values[crossing.unstable]
        for stable in (sweep.values[index] for index in crossing.stable):
            if margin(unstable) <= 0 < margin(stable):
                size = max(abs(stable), abs(unstable))
                return {"threshold": brentq(margin, stable, unstable, xtol=_PRECISION * size)}
            unstable = stable  # it is so only between the wave vectors that were asked for
    except _StateIsLost:
        pass
    job.reporter.warn("the sweep crosses a threshold, but the state could not be followed to it")
    return {}


def _margin_of(_: Subject, findings: list[Findings]) -> tuple[float, list[float]] | None:
    arrays = findings[-1].content.arrays
    return (arrays["margin"], arrays["least_stable"].tolist()) if "margin" in arrays else None


def _first_crossing(sweep: Sweep, results: list[Result]) -> _Crossing | None:
    verdicts = {i: r["bands/verdict"] for i, r in enumerate(results) if "bands/verdict" in r}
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
            lost = np.flatnonzero(is_lost)
            path = bands.points[max(lost[0] - 1, 0) : lost[-1] + 2]
            return _Crossing(
                sorted(side, key=lambda i: abs(i - unstable)), unstable, path, only_growth
            )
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
    output = keys.output.model_copy(update={"amplitudes": False, "structure_factor": None})
    return replace(
        problem,
        keys=keys.model_copy(update={"solver": solver, "output": output}),
        probes=(),
        is_point=False,
    )
