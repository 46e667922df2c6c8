"""Choosing a grid: rough trials show where the fields end, and the last grid's error is checked.

Each solve starts from the one before, so that all together cost little more than the last.
"""

from dataclasses import dataclass, replace
from math import prod

import numpy as np

from .._types import Array
from ..case.grid import Grid
from ..case.problem import Problem
from ..planning.context import Aim
from ..planning.plan import all_parities
from ..search.sectors import cutoff
from ..search.solution import Solution
from ..states.starts import has_rivals
from .assessment import Assessment
from .box import failure_of, objection_to, with_room_for_rivals
from .first_grid import grid_near
from .needs import Extent, estimated_needs, measured_needs

# When to give up.
_ATTEMPTS = 20  # solves in all; the earlier steps get a third or a half of them
_MOST_SPILLS = 3  # boxes in a row that the gas fills
_MOST_FAILURES = {1: 5, 2: 3, 3: 3}  # solves that fail, by dimension
_MOST_POINTS = {1: 2**14, 2: 2**21, 3: 2**25}
_MOST_POINTS_AT_A_WALL = {1: 2**12, 2: 2**16, 3: 2**19}  # more would take long, and gain little

# Factors by which the half-width or k_max changes from one grid to the next.
_AFTER_FAILURE, _AFTER_DOUBT, _AFTER_SPILL = 1.5, 1.3, 1.6
_MOST_SHRINKING, _MOST_GROWTH = 0.6, 2.0  # by the tails alone
_LEAST_GROWTH, _MOST_MEASURED_GROWTH = 1.08, 2.4  # once errors have been measured
_GROWTH_AT_A_WALL = 1.3, 16  # the least and the most
_TRUSTED_GROWTH = 1.4  # up to which a tail is extrapolated well enough to go for the last grid
_SHORT_OF_THE_LAST = 0.75  # a further trial's share of the wave numbers that seem needed
_NEAR_ENOUGH = 1.05  # a grid that needs less growth is kept
_ROOM = 1.15  # that a rough state's box leaves; a state that needs less growth is resolved
_ALIKE = 0.06  # axes that differ by less than this share are made equal

# The accuracy of μ on the grid where starts are compared, and the least at which rough modes are
# a guide to those of the last grid.
_TO_COMPARE, _TO_GUIDE = 1e-4, 1e-5
_ROUGH, _LOOSEST = 1e-3, 3e-4  # the tolerances of a trial, and of a result


@dataclass(frozen=True)
class Stage:
    """The next solve, in plain values, as it goes into the checkpoint."""

    grid: Grid
    aim: Aim = Aim.TRIAL
    tolerance: float = _ROUGH
    counts: tuple[int, ...] = ()  # of each sector's modes
    attempts: int = 0
    spills: int = 0  # trials in a row in which the gas filled its box
    failures: int = 0


@dataclass(frozen=True)
class Decision:
    next: Stage | None = None
    failure: str = ""
    is_anew: bool = False  # the next solve should not start from this one's state


def last_stage(problem: Problem, grid: Grid) -> Stage:
    """A chosen tolerance begins as that which all but very soft modes need."""
    chosen = min(0.003 * np.sqrt(problem.keys.solver.accuracy), _LOOSEST)
    return Stage(grid, Aim.RESULT, problem.tolerance or float(chosen))


def judge(stage: Stage, assessment: Assessment) -> Decision:
    """Collective. What follows a solve: another stage, or its result, perhaps with a failure."""
    solution, problem, grid = assessment.solution, assessment.problem, stage.grid
    stage = replace(stage, attempts=stage.attempts + 1)
    if problem.grid:
        failure = failure_of(assessment)
        return Decision(None if failure else _tighter(stage, assessment), failure)
    has_modes = solution.spectrum.modes or (solution.sectors and not problem.keys.solver.modes)
    if solution.failure and not (stage.aim is Aim.TRIAL and has_modes):
        # A narrow state looks like a collapse on a coarse grid.
        finer = problem.completed(grid.finer(_AFTER_FAILURE))
        is_worth_it = stage.failures < _MOST_FAILURES[len(grid.points)] and finer != grid
        if solution.failure.finer_grid_may_help and is_worth_it:
            again = Aim.TRIAL if stage.aim is Aim.RESULT else stage.aim
            return Decision(
                Stage(finer, again, attempts=stage.attempts, failures=stage.failures + 1)
            )
        return Decision(failure=objection_to(assessment) or solution.failure.text)
    given = problem.half_width or (None,) * len(grid.points)
    spills = assessment.spills & [not fixed for fixed in given]
    if spills.any():
        return _after_spill(stage, problem, spills, assessment)
    if failure := failure_of(assessment):
        return Decision(failure=failure)
    if stage.aim in (Aim.ROUGH, Aim.STATE):
        return Decision(_after_state(replace(stage, spills=0), assessment))
    stage = replace(_with_counts(stage, solution), spills=0)
    if solution.stability and solution.stability.is_in_doubt and stage.attempts < _ATTEMPTS // 2:
        finer = problem.completed(grid.finer(_AFTER_DOUBT))
        if finer != grid:
            return Decision(replace(stage, grid=finer))
    if stage.aim is Aim.TRIAL:
        following = _after_trial(stage, assessment)
        if following.aim is Aim.RESULT:
            following = replace(following, grid=_fit_for_analyses(following.grid, assessment))
        return Decision(following)
    if np.any(assessment.lacks_for_analyses) and stage.attempts < _ATTEMPTS // 2:
        larger = _fit_for_analyses(grid, assessment)
        if prod(larger.points) > prod(grid.points):
            return Decision(replace(stage, grid=larger))
    if tighter := _tighter(stage, assessment):
        return Decision(tighter)
    if assessment.is_accurate:
        return Decision()
    larger = _after_check(assessment)
    if larger != grid and stage.attempts < _ATTEMPTS:
        return Decision(replace(stage, grid=larger))
    if assessment.wall:  # the advice says so, and the error bars allow for it
        return Decision()
    return Decision(
        failure=f"no grid up to {grid} reaches solver.accuracy {problem.keys.solver.accuracy:g}; "
        "relax it, smooth the potential, or give grid.points and grid.half_width yourself"
    )


def _after_spill(stage: Stage, problem: Problem, axes: Array, assessment: Assessment) -> Decision:
    """A wider box; or a failure, which comes sooner if μ shows that the gas is not bound."""
    most = _MOST_SPILLS if assessment.threshold > 0 else _MOST_SPILLS - 1
    if stage.spills >= most or stage.attempts > _ATTEMPTS:
        if assessment.solution.context.energy.attracts:
            why = "the gas evaporates: it does not bind itself, and fills every box that was tried"
            return Decision(failure=f"{why}. Add atoms or attraction, or a trap.")
        return Decision(
            failure="the gas fills every box that was tried; confine it, or give a grid"
        )
    half_width, k_max = Extent.of(stage.grid)
    wider = _grid(problem, np.where(axes, _AFTER_SPILL, 1) * half_width, k_max)
    aim = Aim.TRIAL if assessment.solution.context.energy.is_convex else Aim.ROUGH
    return Decision(
        Stage(wider, aim, attempts=stage.attempts, spills=stage.spills + 1), is_anew=True
    )


def _after_state(stage: Stage, assessment: Assessment) -> Stage:
    """Grow the grid until it resolves the state. Only then are starts compared."""
    problem, (box, k_now) = assessment.problem, Extent.of(assessment.grid)
    energy = assessment.solution.context.energy
    is_to_be_compared = stage.aim is Aim.ROUGH and has_rivals(energy)
    accuracy = problem.keys.solver.accuracy
    tighter = accuracy / (_TO_COMPARE if is_to_be_compared else min(accuracy, _TO_GUIDE))
    half_width, k_max = estimated_needs(assessment, tighter)
    # A rough state may be smaller than the lowest, and modes reach further, so the box is generous.
    half_width = np.where(half_width < box / _ROOM**2, _ROOM * half_width, half_width.clip(box))
    half_width = half_width.clip(_MOST_SHRINKING * box, _MOST_GROWTH * box)
    k_max = k_max.clip(k_now, _TRUSTED_GROWTH * k_now)
    growth = max((half_width / box).max(), (k_max / k_now).max())
    grid = stage.grid
    if growth > _NEAR_ENOUGH or np.any(half_width < box):
        grid = _grid(problem, half_width, k_max, assessment)
    is_resolved = growth < _ROOM or grid == stage.grid or bool(assessment.wall)
    if not is_resolved and stage.attempts < _ATTEMPTS // 3:
        return replace(stage, grid=grid)
    if is_to_be_compared:
        if np.any((roomy := with_room_for_rivals(assessment, half_width)) > half_width):
            grid = _grid(problem, roomy, k_max, assessment)
        return replace(stage, grid=grid, aim=Aim.STATE)
    # Its errors are measured, and its residuals must not hide them.
    tolerance = min(0.3 * float(np.sqrt(problem.keys.solver.accuracy)), _ROUGH)
    return replace(stage, grid=grid, aim=Aim.TRIAL, tolerance=tolerance)


def _with_counts(stage: Stage, solution: Solution) -> Stage:
    top = cutoff(solution.sectors, solution.context.solver.modes) * 1.001
    counts = {
        parities: int(np.sum(sector.known.omega <= top))
        for sector in solution.sectors
        for parities in sector.family
    }
    sectors = all_parities(solution.state.space.parities)
    return replace(stage, counts=tuple(counts[parities] for parities in sectors))


def _tighter(stage: Stage, assessment: Assessment) -> Stage | None:
    """The same solve again, if a chosen tolerance has turned out too loose for a soft mode."""
    is_enough = stage.tolerance < 2.5 * assessment.needed_tolerance
    if is_enough or assessment.problem.tolerance or assessment.solution.failure:
        return None
    return replace(_with_counts(stage, assessment.solution), tolerance=assessment.needed_tolerance)


def _after_trial(stage: Stage, assessment: Assessment) -> Stage:
    """The last stage; or another trial, if the tails cannot be extrapolated far enough."""
    problem, needed = assessment.problem, assessment.needed_tolerance
    if assessment.solution.context.energy.is_convex or not assessment.can_be_measured:
        is_safe = assessment.solution.context.energy.is_convex and not stage.failures
        grid, is_last = _by_the_tails(assessment, least_growth=_MOST_SHRINKING if is_safe else 1)
    else:
        grid, is_last = _after_check(assessment), True
    if is_last or stage.attempts > _ATTEMPTS // 2:
        tolerance = problem.tolerance or min(needed, _LOOSEST)
        return replace(stage, grid=grid, aim=Aim.RESULT, tolerance=tolerance)
    tolerance = float(np.clip(3 * needed, problem.tolerance or 0, _ROUGH))
    return replace(stage, grid=grid, tolerance=tolerance)


def _fit_for_analyses(grid: Grid, assessment: Assessment) -> Grid:
    now = np.array(Extent.of(grid))
    needed = np.maximum(now, assessment.for_analyses)
    if np.array_equal(needed, now):
        return grid
    return _grid(assessment.problem, needed[0], needed[1], assessment)


def _by_the_tails(assessment: Assessment, least_growth: float) -> tuple[Grid, bool]:
    """The next grid, and whether it is expected to be the last.

    `least_growth` keeps the wave numbers from falling back to those of a grid that has failed.
    """
    problem, (box, k_now) = assessment.problem, Extent.of(assessment.grid)
    half_width, k_max = estimated_needs(assessment)
    half_width = half_width.clip(_MOST_SHRINKING * box, _MOST_GROWTH * box)
    last = _grid(problem, half_width, k_max.clip(least_growth * k_now), assessment)
    k_last = Extent.of(last).k_max
    is_box_trusted = bool(np.all(last.half_width <= _TRUSTED_GROWTH * box))
    if is_box_trusted and np.all(k_last <= _TRUSTED_GROWTH * k_now):
        return last, True
    k_next = np.minimum(np.maximum(_SHORT_OF_THE_LAST * k_last, k_now), _MOST_GROWTH * k_now)
    trial = _grid(problem, half_width, np.minimum(k_next, k_last), assessment)
    # At a wall, the tail falls too slowly to be extrapolated, and the check's errors lead instead.
    return trial, bool(assessment.wall) and is_box_trusted


def _after_check(assessment: Assessment) -> Grid:
    """A grid that is larger on the axes that the tails blame for the errors that were measured."""
    now, wall = Extent.of(assessment.grid), assessment.wall
    half_width, k_max = (
        np.where(
            needed > present,
            needed.clip(_LEAST_GROWTH * present, _MOST_MEASURED_GROWTH * present),
            present,
        )
        for present, needed in zip(now, measured_needs(assessment))
    )
    if np.array_equal([half_width, k_max], now):
        return assessment.grid
    excess = 2 * (assessment.of_spacing / assessment.allowed).max()
    if wall and excess > 1:
        k_max = np.maximum(
            k_max, now.k_max * np.clip(excess ** (1 / wall.order), *_GROWTH_AT_A_WALL)
        )
    larger = _grid(assessment.problem, half_width, k_max, assessment)
    is_larger = prod(larger.points) > 1.1 * prod(assessment.grid.points) or not wall
    return larger if is_larger else assessment.grid


def _grid(
    problem: Problem, half_width: Array, k_max: Array, assessment: Assessment | None = None
) -> Grid:
    """Within the limit on points, and with axes that nearly agree made equal, since sectors that
    an exchange of axes maps onto each other are solved once."""
    d, modes = len(half_width), problem.keys.solver.modes
    given = problem.half_width or (None,) * d
    half_width = np.array([fixed or _largest_alike(half_width, a) for a, fixed in enumerate(given)])
    k_max = np.minimum(k_max, assessment.most_k if assessment else np.inf)
    kinds = enumerate(problem.model.kinds)
    counts = np.array(
        [kind.points_for(half_width[a], _largest_alike(k_max, a)) for a, kind in kinds]
    )
    most = (_MOST_POINTS_AT_A_WALL if assessment and assessment.wall else _MOST_POINTS)[d]
    if assessment:
        most = max(most, prod(assessment.grid.points))
    counts *= min(1, most / counts.prod()) ** (1 / d) * (1 - 1e-9)
    return grid_near(problem, half_width, counts.clip(max(8, (4 * modes) ** (1 / d))))


def _largest_alike(values: Array, a: int) -> float:
    return float(values[np.abs(values / values[a] - 1) < _ALIKE].max())
