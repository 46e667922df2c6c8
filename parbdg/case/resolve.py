"""From a case's keys to its model and grid, with the checks that span several keys."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import prod
from pathlib import Path
from typing import Any

from .experiment import Scales, reduce_experiment
from .formula import parse_formula
from .model import Grid, Model
from .potentials import Potential, Table
from .schema import KeyProblem, Keys, ModelKeys
from .shapes import dimension_of, per_component_and_axis, spread, symmetric_matrix
from .units import in_si

_MOST_UNKNOWNS = 2**40


@dataclass(frozen=True)
class Sweep:
    key: str
    values: list[float]
    unit: str
    points: list["Problem"]

    def name(self, index: int) -> str:
        return f"{self.key} = {self.values[index]:.10g} {self.unit}".strip()


@dataclass(frozen=True)
class Problem:
    """A case as the other packages take it. That of a sweep has its first point's numbers."""

    model: Model
    points: tuple[int, ...] | None  # None: the program chooses
    half_width: tuple[float, ...] | None
    scales: Scales | None  # of an experiment
    keys: Keys = field(compare=False)
    folder: Path = field(compare=False)  # of the files that the case reads
    locate: Callable[[str], str] = field(compare=False)  # a key's place, for errors in a run
    to_yaml: Callable[[], str] = field(compare=False)
    sweep: Sweep | None = None
    is_point: bool = False  # of a sweep

    @property
    def grid(self) -> Grid | None:
        return Grid(self.points, self.half_width) if self.points and self.half_width else None


def resolve(
    keys: Keys, folder: Path, locate: Callable[[str], str], to_yaml: Callable[[], str]
) -> Problem:
    """Raises KeyProblem."""
    if keys.model and keys.experiment:
        raise KeyProblem("experiment", "a case has either `model` or `experiment`; remove one")
    if not (given := keys.model or keys.experiment):
        raise KeyProblem("model", "is missing; a case needs `model` or `experiment`")
    section = "model" if keys.model else "experiment"
    dimension = dimension_of(
        {
            "grid.points": keys.grid.points,
            "grid.half_width": keys.grid.half_width,
            f"{section}.trap": given.trap,
        }
    )
    scales = None
    if not isinstance(given, ModelKeys):
        given, scales = reduce_experiment(given, dimension)
    points = keys.grid.points and spread(keys.grid.points, dimension, "grid.points", "axis")
    half_width = keys.grid.half_width and tuple(
        _length(each, scales)
        for each in spread(keys.grid.half_width, dimension, "grid.half_width", "axis")
    )
    beta = symmetric_matrix(given.beta, "model.beta")
    count, key = len(beta), f"{section}.potential"
    for name in ("rabi", "detuning"):
        if getattr(given, name) and count != 2:
            raise KeyProblem(f"{section}.{name}", f"needs two components, not {count}; remove it")
    grid = Grid(points, half_width) if points and half_width else None
    model = Model(
        masses=spread(given.masses, count, "model.masses", "component"),
        trap=per_component_and_axis(given.trap, count, dimension, "model.trap"),
        beta=beta,
        rabi=given.rabi,
        detuning=given.detuning,
        fractions=_fractions(given, count),
        potentials=_potentials(given.potential, count, dimension, grid, folder, key, locate(key)),
    )
    problem = Problem(model, points, half_width, scales, keys, folder, locate, to_yaml)
    _check_grid(problem, keys)
    return problem


def _length(value: Any, scales: Scales | None) -> float:
    if not isinstance(value, str):
        return float(value)
    if not scales:
        raise KeyProblem("grid.half_width", "a unit needs an `experiment`; give a plain number")
    return in_si(value, "length") / scales.length_m


def _fractions(given: ModelKeys, count: int) -> tuple[float, ...] | None:
    key, fractions = "model.fractions", given.fractions
    if given.rabi:
        if fractions is not None:
            raise KeyProblem(key, "with a junction (rabi ≠ 0) the populations are free; remove it")
        return None
    if fractions is None and count > 1:
        raise KeyProblem(key, f"without a junction, give each of the {count} components' share")
    fractions = spread(1.0 if fractions is None else fractions, count, key, "component")
    if abs((total := sum(fractions)) - 1) > 1e-9:
        raise KeyProblem(key, f"must sum to 1, but sum to {total:.12g}")
    return tuple(each / total for each in fractions)


def _potentials(
    value: Any, count: int, dimension: int, grid: Grid | None, folder: Path, key: str, place: str
) -> tuple[Potential | None, ...]:
    def build(entry: Any, component: int) -> Potential:
        if callable(entry):
            return Potential(entry, place)
        if isinstance(entry, str):
            return Potential(parse_formula(entry, dimension), place)
        if not grid:
            raise ValueError("an array needs its grid: give grid.points and grid.half_width")
        path = folder / Path(entry["file"]).expanduser()
        table = Table(path, entry.get("dataset"), grid.points, grid.half_width, component)
        table.check(count)
        return Potential(table, place, tabulated=True)

    try:
        if isinstance(value, tuple | dict):
            entries = spread(value, count, key, "component")
            return tuple(None if e is None else build(e, j) for j, e in enumerate(entries))
        return (None if value is None else build(value, 0),) * count
    except ValueError as error:
        raise KeyProblem(key, str(error)) from None


def _check_grid(problem: Problem, keys: Keys) -> None:
    model = problem.model
    if not problem.half_width and any(map(model.is_ring, range(model.dimension))):
        raise KeyProblem("grid.half_width", "nothing confines the gas; give a trap, or this box")
    if keys.solver.verify and any(each.tabulated for each in model.extra_potentials):
        raise KeyProblem("solver.verify", "a potential from a file has no values on a finer grid")
    if problem.points:
        unknowns = model.components * prod(problem.points)
        available = unknowns - (1 if model.rabi else model.components)
        if unknowns > _MOST_UNKNOWNS:
            raise KeyProblem("grid.points", f"{unknowns:.3g} unknowns fit in no machine's memory")
        if keys.solver.modes > available:
            raise KeyProblem(
                "solver.modes", f"this grid has only {available} modes; lower it, or add points"
            )
