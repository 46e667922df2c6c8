"""How a sweep's points are grouped, and how many ranks a case can use well.

Times are in the unit of `step_cost`, for one mode. They are rough, and serve only in ratios.
"""

from dataclasses import replace
from math import ceil, prod

import numpy as np

from ..analyses import analyses_of
from ..case.grid import Grid
from ..case.problem import Problem
from ..physics.energy import Energy
from ..physics.terms.term import Survey
from ..planning.plan import counts_carry, make_plan, sector_load, stored_shape
from ..tasks.dealing import deal, step_cost

_POINTS_PER_RANK = 2**15  # with more, sharing a solve is as quick as a point each
_GROWTH = 2  # per axis, from a first grid to the chosen one
# What no rank shortens: the start of a run, the small steps of each solve, and Python's part of
# any step. One unit is about 1.6 µs.
_START, _EACH_SOLVE, _EACH_STEP = 1e6, 4e5, 3000
_WELL = 0.75  # of the time on half as many ranks
_MOST_RANKS = 4096


def groups_for_points(problem: Problem, grid: Grid, ranks: int) -> int:
    """For solves that need nothing of each other. `grid` is the given one, or the first."""
    return max(1, ranks // ceil(prod(_as_it_may_end(problem, grid).points) / _POINTS_PER_RANK))


def groups_of_sweep(problem: Problem, grid: Grid, ranks: int) -> int:
    """One, if there is no sweep and no map, or if each of its points needs the state before it."""
    sweep, keys = problem.sweep, problem.keys
    if chart := problem.map:
        tasks = chart.shape[0] if keys.solver.follow else len(chart.points)
        return min(groups_for_points(problem, grid, ranks), tasks)
    if not (sweep and keys.sweep) or keys.sweep.arclength or keys.solver.follow:
        return 1
    if problem.model.state:
        return 1
    return min(groups_for_points(problem, grid, ranks), len(sweep.points))


def ranks_used_well(problem: Problem, grid: Grid, survey: Survey) -> int:
    """The last doubling of the ranks that should save a quarter of the time."""
    points = len(problem.series.points) if problem.series else 1
    last = _as_it_may_end(problem, grid)

    def time_on(ranks: int) -> float:
        groups = groups_of_sweep(problem, grid, ranks)
        each = _time_of_point(problem, last, survey, ranks // groups)
        return _START + ceil(points / groups) * each

    best, ranks, before = 1, 2, time_on(1)
    while ranks <= min(4 * best, _MOST_RANKS):  # one doubling may gain nothing, as tasks are whole
        now = time_on(ranks)
        best = ranks if now <= _WELL * before else best
        ranks, before = 2 * ranks, now
    return best


def _as_it_may_end(problem: Problem, grid: Grid) -> Grid:
    return grid if problem.grid else grid.finer(_GROWTH)


def _time_of_point(problem: Problem, grid: Grid, survey: Survey, ranks: int) -> float:
    plan, energy = make_plan(problem, grid, survey, ranks), Energy(problem.model)
    is_local = all(term.is_local for term, _ in energy.interactions)
    work = energy.components / 2 * (1 if is_local else 3)  # the paper's mixture has 1
    time = _EACH_SOLVE
    for level in plan.levels:
        is_searched = level == plan.levels[0] or not counts_carry(energy)
        loads = [sector_load(count, is_searched) for count in plan.expected.values()]
        shape = stored_shape(replace(grid, points=level), plan.mirrors)
        time += deal(loads, plan.groups)[1] * (step_cost(shape, plan.ranks, work) + _EACH_STEP)
    for analysis in analyses_of(problem):
        if tasks := analysis.workload(problem, grid, plan.mirrors):
            groups, split = tasks.arranged(ranks, plan.parallel.decomposition, np.inf)
            each = step_cost(tasks.shape, split, work) + _EACH_STEP
            time += ceil(tasks.count / groups) * tasks.load * each
    return time
