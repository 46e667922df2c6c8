"""The value in a sweep of bands at which stability is lost, refined in q and in the swept key."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._types import Array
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


def find_threshold(job: Job, sweep: Sweep, points: list[Written] | None) -> float | None:
    """Collective; the first rank has the `points`. None if the sweep crosses no threshold."""
    from scipy.optimize import brentq

    crossing = on_root(job.world, lambda: _first_crossing(sweep, [p.load() for p in points or ()]))
    if not crossing:
        return None
    job = replace(job, journal=job.journal.read_only())
    path, margins = crossing.path, dict[float, float]()
    start = points[crossing.stable[0]] if points else Written(None)
    start = start._replace(path=job.world.bcast(start.path))
    known = start.load_on_all(job.world, is_shared=False)

    def margin(value: float) -> float:
        nonlocal path
        if value not in margins:
            job.reporter.step(f"looking for the threshold, at {sweep.key} = {value:.8g}")
            problem = _for_margin(sweep.at(float(value)), path, crossing.only_growth)
            guesses = guesses_from(problem, known, known, Origin.LAST_POINT)
            solved = solve_point(job, problem, "threshold", guesses, None, grid_of(known)).written
            result = solved.load_on_all(job.world, is_shared=False)
            if "bands/margin" not in result:
                raise _StateIsLost
            margins[value], weakest = float(result["bands/margin"]), result["bands/least_stable"]
            if np.isinf(margins[value]):  # no count adds up, as at the threshold itself
                margins[value] = 0.0
            if margins[value] < 0:
                path = _with_point(crossing.path, weakest)
        return margins[value]

    try:
        unstable = sweep.values[crossing.unstable]
        for stable in (sweep.values[index] for index in crossing.stable):
            if margin(unstable) <= 0 < margin(stable):
                size = max(abs(stable), abs(unstable))
                return float(brentq(margin, stable, unstable, xtol=_PRECISION * size))
            unstable = stable  # it is so only between the wave vectors that were asked for
    except _StateIsLost:
        pass
    job.reporter.warn("the sweep crosses a threshold, but the state could not be followed to it")
    return None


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


def _for_margin(problem: Problem, path: Array, only_growth: bool) -> Problem:
    """With the state followed, and no more modes and output than the margin needs."""
    assert problem.bands is not None
    keys = problem.keys
    solver = keys.solver.model_copy(update={"follow": True, "modes": min(keys.solver.modes, 1)})
    output = keys.output.model_copy(update={"amplitudes": False, "structure_factor": None})
    return replace(
        problem,
        keys=keys.model_copy(update={"solver": solver, "output": output}),
        bands=problem.bands._replace(points=path, modes=1, only_growth=only_growth),
        probes=(),
        is_point=False,
    )
