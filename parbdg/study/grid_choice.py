"""Choosing a grid for an accuracy, and measuring a grid's error by a finer and a wider one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from math import ceil, gamma, log, pi, prod
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..case.model import Grid, Model
from ..case.resolve import Problem
from ..case.schema import SolverKeys
from ..physics.energy import Energy
from ..search.solve import Solution

_FINER, _WIDER = 1.5, 1.25
_SAFETY = 1.5
_ATTEMPTS, _MOST_SPILLS = 16, 4
_MOST_POINTS = {1: 2**14, 2: 2**21, 3: 2**25}


class Probe(NamedTuple):
    """What is kept of a trial solve; plain lists, as it goes into the checkpoint."""

    omega: list[float]  # with μ appended, so that a ground state alone is checked too
    rounding: list[float]
    tail: list[float]
    edge: list[float]
    failure: str
    finer_grid_may_help: bool = False

    @classmethod
    def of(cls, solution: Solution) -> "Probe":
        omega = [*solution.omega, float(np.abs(solution.state.mu).max()) + 1]
        norms = [*(mode.squared_norm for mode in solution.spectrum.modes), 1.0]
        tolerance = solution.context.solver.tolerance
        floor = solution.state.rounding + 10 * tolerance**2
        rounding = [4 * floor * norm + 1e-12 * value for norm, value in zip(norms, omega)]
        tail, edge = solution.worst_fit()
        return cls(omega, rounding, tail.tolist(), edge.tolist(), *solution.failure)


@dataclass(frozen=True)
class Assessment:
    """A grid, and what a finer and a wider one gave."""

    grid: Grid
    references: tuple[Probe, ...] = ()
    failure: str = ""

    def errors(self, base: Probe) -> Array | None:
        if not self.references or any(each.failure for each in (base, *self.references)):
            return None
        changes = sum(np.abs(np.subtract(each.omega, base.omega)) for each in self.references)
        return (_SAFETY * changes + np.array(base.rounding))[:-1]


Prober = Callable[[Grid], Probe]


def verify_grid(model: Model, grid: Grid, probe: Prober) -> Assessment:
    """Axes without confinement are not widened: there, the box is part of the physics."""
    confined = [not model.is_ring(a) for a in range(model.dimension)]
    others = [_finer(grid, [True] * model.dimension)] + [_wider(grid, confined)] * any(confined)
    references = tuple(map(probe, others))
    failures = [f"on {g}: {each.failure}" for g, each in zip(others, references) if each.failure]
    return Assessment(grid, references, failures[0] if failures else "")


def choose_grid(problem: Problem, solver: SolverKeys, grid: Grid, probe: Prober) -> Assessment:
    """Grow `grid` until the checks agree with it. What the case fixes stays as it is."""
    model, small, failures = problem.model, np.sqrt(solver.accuracy), 0
    everywhere, spills = [True] * model.dimension, 0
    for _ in range(_ATTEMPTS):
        base, assessment = probe(grid), Assessment(grid)
        widen = [
            edge > max(small, tail) and not problem.half_width
            for tail, edge in zip(base.tail, base.edge)
        ]
        refine = [
            tail > max(10 * small, edge) and not problem.points
            for tail, edge in zip(base.tail, base.edge)
        ]
        spills = spills + 1 if any(widen) and max(base.edge) > 0.1 else 0
        if spills > _MOST_SPILLS:
            problem_text = "the gas fills every box that was tried; confine it, or give a grid"
            return Assessment(grid, failure=problem_text)
        if base.failure:  # a narrow state looks like a collapse on a coarse grid
            failures += 1
            may_be_narrow = base.finer_grid_may_help and not problem.points
            if not may_be_narrow or failures > (5 if model.dimension == 1 else 2):
                return Assessment(grid, failure=base.failure)
            widen, refine = [False] * model.dimension, everywhere
        elif not any(widen + refine):
            assessment = verify_grid(model, grid, probe)
            if assessment.failure:
                return assessment
            finer, *wider = (_disagrees(base, each, solver) for each in assessment.references)
            if not finer and not any(wider):
                return assessment
            refine = _worst(base.tail, finer and not problem.points)
            widen = _worst(base.edge, any(wider) and not problem.half_width)
        larger = _finer(_wider(grid, widen), refine)
        larger = Grid(problem.points or larger.points, larger.half_width)
        if larger == grid or prod(larger.points) > _MOST_POINTS[model.dimension]:
            break
        grid = larger
    return Assessment(
        assessment.grid,
        assessment.references,
        f"no grid up to {assessment.grid} reaches solver.accuracy {solver.accuracy:g}; relax it, "
        "smooth the potential, or give grid.points and grid.half_width yourself",
    )


def _disagrees(base: Probe, other: Probe, solver: SolverKeys) -> bool:
    allowed = solver.accuracy * np.array(base.omega) / (2.2 * _SAFETY) + base.rounding
    return bool(np.any(np.abs(np.subtract(other.omega, base.omega)) > allowed))


def _worst(measures: list[float], needed: bool) -> list[bool]:
    return [needed and each >= max(measures) / 5 for each in measures]


def _rounded(points: float) -> int:
    """A multiple of 8, so that the grid has coarser levels, with small factors if it is long."""
    step = max(8, 2 ** int(np.log2(points) - 3))
    return step * ceil(points / step)


def _finer(grid: Grid, axes: list[bool]) -> Grid:
    points = (_rounded(_FINER * n) if chosen else n for n, chosen in zip(grid.points, axes))
    return Grid(tuple(points), grid.half_width)


def _wider(grid: Grid, axes: list[bool]) -> Grid:
    """The same spacing, so that the box's error shows alone."""
    points = [_rounded(_WIDER * n) if chosen else n for n, chosen in zip(grid.points, axes)]
    half_width = (h * new / n for h, new, n in zip(grid.half_width, points, grid.points))
    return Grid(tuple(points), tuple(half_width))


def first_grid(problem: Problem, solver: SolverKeys) -> Grid:
    """An estimate from the Thomas-Fermi and oscillator limits, which the checks then correct."""
    model, d = problem.model, problem.model.dimension
    m = np.array(model.masses)[:, None]
    trap = np.where(np.array(model.trap) > 0, model.trap, 1.0)
    decay = log(1 / solver.accuracy) / 2 + 1  # e-folds by which amplitudes must fall
    ball = pi ** (d / 2) / gamma(d / 2 + 1)
    strength = max(*map(max, model.beta), 0) * (d + 2) / (2 * ball)
    mu = (strength * np.prod(trap * np.sqrt(m / 2), axis=1, keepdims=True)) ** (2 / (d + 2))
    quanta = np.arange(min(solver.modes, {1: 10**6, 2: 1000, 3: 100}[d]) + 1)
    ladder = np.sort(reduce(np.add.outer, [quanta * g for g in trap.max(axis=0)]), None)
    omega = ladder[min(solver.modes, len(ladder) - 1)] * 0.7
    radius = np.sqrt(2 * (mu + omega) / m) / trap
    half_width: Any = np.sqrt(radius**2 + 2 * decay / (m * trap)).max(axis=0)
    if model.extra_potentials:
        half_width = np.maximum(half_width, _reach(model, half_width, float(mu.max() + omega)))
    half_width = problem.half_width or [float(f"{each:.3g}") for each in half_width]
    edge = (2 * np.sqrt(2 * mu / m) * m**2 * trap) ** (1 / 3)  # one over the surface's thickness
    k_max = np.maximum(np.sqrt(2 * m * (omega + decay * trap)), 0.5 * decay * edge).max(axis=0)
    fewest = max(16, (3 * solver.modes) ** (1 / d))
    points = [_rounded(max(fewest, 2 * h * k / pi)) for h, k in zip(half_width, k_max)]
    return Grid(problem.points or tuple(points), tuple(half_width))


def _reach(model: Model, half_width: Array, energy: float) -> Array:
    """How far out, per axis, the potentials are low enough for the gas: wells may lie far away."""
    count = {1: 2000, 2: 300, 3: 80}[model.dimension]
    coordinates = np.ix_(*(np.linspace(-6 * h, 6 * h, count) for h in half_width))
    with np.errstate(all="ignore"):
        potential = np.nan_to_num(Energy(model).pointwise(coordinates).lower_bounds(), nan=np.inf)
        low = np.any([each - each.min() <= energy for each in potential], axis=0)
    return np.array([np.abs(x * low).max() for x in coordinates]) + 0.3 * half_width
