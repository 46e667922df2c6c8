"""Following states from the points of a sweep: from a job's ranks to a tracer, and back."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple, TypeVar

import numpy as np

from .._types import Array
from ..case.grid import Grid
from ..case.problem import Problem
from ..case.values import KeyProblem
from ..continuation.events import Counts
from ..continuation.intervals import Point
from ..continuation.log import Log
from ..continuation.tracer import Swept, Tracer
from ..continuation.walk import SPACING
from ..errors import InputError
from ..grids.first_grid import find_site, grid_near
from ..grids.needs import Extent
from ..parallel.failure import on_root, together
from ..physics.energy import Energy
from ..planning.context import Aim
from ..spaces.blocks import Blocks
from ..storage.result import Result
from ..tasks.places import arranged
from ..tasks.saved import Guesses, Saved, Snapshot
from .earlier_result import grid_of
from .job import Job
from .written import Written

T = TypeVar("T")
_ANYWHERE = 0.382  # of the way between two values: no simple ratio, so no special symmetry
_FINER, _WIDER = 1.3, 1.15  # the grid that shows an event's error


class Known(NamedTuple):
    """A point that has been solved, as all ranks know it."""

    value: float
    grid: Grid
    centre: list[float]
    is_in_a_well: bool  # a metastable one
    counts: Counts
    energy: float  # as that of a tracer's place
    state: Guesses | None = None  # None if it failed

    @classmethod
    def of(cls, value: float, result: Result) -> "Known":
        """Without its state."""
        energy = result.energy
        if "model/chemical_potential" in result:
            mu = result["ground_state/populations"] @ result.mu
            energy = float(result["ground_state/norm"] * (energy - mu))
        place = grid_of(result), result["grid/centre"].tolist(), "ground_state/well_depth" in result
        return cls(value, *place, counts_of(result), energy)

    @classmethod
    def read(cls, job: Job, problem: Problem, value: float, written: Written) -> "Known":
        """Collective. With its state in the fields of the `problem`."""

        def facts() -> tuple[Known, bool]:
            result = written.load()
            return cls.of(value, result), result.converged

        known, has_converged = on_root(job.world, facts)
        state = written.as_start(job.world, job.is_shared, problem) if has_converged else None
        return known._replace(state=state)

    def point(self, direction: float) -> Point:
        return Point(self.value, direction, self.state, self.counts)


class Course(NamedTuple):
    """Where a tracer is to go."""

    at: Callable[[float], Problem]  # at any value of the swept key
    values: tuple[float, float]  # between which, roughly
    spacing: float  # of the sweep's values
    known: Sequence[Known]  # whose grids will do
    tolerance: float = 1e-8  # as that of a solve's modes; the states' residuals are a tenth of it


def counts_of(result: Result) -> Counts:
    growing = result.get("unstable/omega", np.empty(0))
    negative = int(result.get("stability/negative_directions", 0))
    return Counts(negative, int(np.count_nonzero(growing.real)))


def traced(
    job: Job, name: str, course: Course, work: Callable[[Tracer], tuple[T, Snapshot]]
) -> tuple[T, Saved]:
    """Collective. What `work` returns, on all ranks; the first rank holds the fields.

    It is a solve of this `name` in the journal. Once the notes say that it was finished, it is done
    again without stops, since the checkpoint then belongs to a later solve.
    """
    world, (first, last) = job.world, course.values
    at, value = _placed(job, course), first + _ANYWHERE * (last - first)
    problem = at(value)
    grid = problem.grid or _common_grid(problem, [each.grid for each in course.known])
    plan, energy = job.plan(problem, grid), Energy(problem.model)
    arrangement = plan.for_states(grid.points, 1)
    plan = replace(plan, groups=1, ranks=arrangement.ranks, levels=(grid.points,))
    pacer, under_way = job.pacer(solve=name, stage={}), job.journal.resume(name)
    if name in job.journal.notes:
        pacer = replace(pacer, save=None)
    with together(world):
        motions = energy.motions(grid)
    is_checked = problem.keys.solver.verify or not problem.grid
    is_checked &= not problem.model.is_tabulated
    finer = grid.finer(_FINER).wider(_WIDER).in_whole_periods(problem.model.periods)
    found, snapshot = None, Snapshot()
    with arranged(world, arrangement, plan.parallel.transform, job.meter) as place:
        with pacer.only(arrangement.working, world), job.meter.phase("ground_state"):
            if place:
                fixed = energy, problem.keys.solver, plan, motions, place.team, place.layout, pacer
                resumed = under_way.saved if under_way else None
                context = Swept(*fixed, Aim.STATE, course.tolerance, resumed=resumed, value=value)
                unit = course.spacing / SPACING
                found, snapshot = work(
                    Tracer(context, at, unit, finer if is_checked else None, Log(context))
                )
        saved = Snapshot(snapshot.fields, world.bcast(snapshot.header)).kept(world)
    assert isinstance(saved.source, Blocks)
    return world.bcast(found), replace(saved, source=saved.source.confined(world, 1))


def _placed(job: Job, course: Course) -> Callable[[float], Problem]:
    """The problems, in boxes that lie where those of the known points do."""
    known, site = sorted(course.known, key=lambda each: each.value), None
    values, centres = [each.value for each in known], np.array([each.centre for each in known])
    first = course.at(values[0])
    may_need_periods = first.model.extra_potentials and Energy(first.model).attracts
    if known[0].is_in_a_well or (may_need_periods and not first.grid):
        site = on_root(job.world, partial(find_site, first))

    @lru_cache(8)
    def at(value: float) -> Problem:
        try:
            problem = course.at(value)
        except KeyProblem as wrong:
            raise InputError(wrong.problem) from None
        problem = site.applied_to(problem) if site else problem
        centre = tuple(_on_lines(value, values, centres).tolist())
        return replace(problem, model=replace(problem.model, centre=centre))

    return at


def _on_lines(value: float, values: list[float], rows: Array) -> Array:
    """The outer lines go on beyond the values, since a kink there would spoil a tangent."""
    knots, first = np.unique(values, return_index=True)
    if len(knots) == 1:
        return np.asarray(rows[0])
    n = int(np.clip(np.searchsorted(knots, value) - 1, 0, len(knots) - 2))
    before, after = rows[first[n : n + 2]]
    return np.asarray(before + (after - before) * (value - knots[n]) / (knots[n + 1] - knots[n]))


def _common_grid(problem: Problem, grids: list[Grid]) -> Grid:
    """As wide and as fine as any."""
    if len(set(grids)) == 1:
        return problem.completed(grids[0])
    half_width, k_max = np.max([Extent.of(grid) for grid in grids], axis=0)
    kinds = enumerate(problem.model.kinds)
    counts = [kind.points_for(half_width[a], k_max[a]) * (1 - 1e-9) for a, kind in kinds]
    return grid_near(problem, half_width, counts)
