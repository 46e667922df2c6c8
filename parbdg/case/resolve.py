"""From a case's keys to its model and grid, with the checks that span several keys."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from math import hypot, prod
from pathlib import Path
from typing import Any

import numpy as np

from .._types import Array
from .compatibility import check_interaction, check_model
from .experiment import Scales, default_dimension, reduce_experiment
from .formula import parse_formula, parse_imprint
from .model import Dipoles, Excitation, Grid, Model, Spinor
from .potentials import Potential, Table
from .schema import DipolarKeys, KeyProblem, Keys, ModelKeys, StateKeys
from .shapes import dimension_of, per_component_and_axis, spread, symmetric_matrix
from .units import in_si

_MOST_UNKNOWNS, _MOST_WAVES = 2**40, 10_000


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
    points: tuple[int | None, ...] | None  # None: the program chooses
    half_width: tuple[float | None, ...] | None
    centre: tuple[float | None, ...]
    scales: Scales | None  # of an experiment
    keys: Keys = field(compare=False)
    folder: Path = field(compare=False)  # of the files that the case reads
    locate: Callable[[str], str] = field(compare=False)  # a key's place, for errors in a run
    to_yaml: Callable[[], str] = field(compare=False)
    sweep: Sweep | None = None
    is_point: bool = False  # of a sweep

    @property
    def grid(self) -> Grid | None:
        """If the case gives all of it."""
        return _whole_grid(self.points, self.half_width)

    @property
    def tolerance(self) -> float | None:
        """None if the program chooses it."""
        tolerance = self.keys.solver.tolerance
        return None if tolerance == "auto" else float(tolerance)

    @property
    def wave_vectors(self) -> Array | None:
        """Those of the structure factor, (K, dimension)."""
        if not (keys := self.keys.output.structure_factor):
            return None
        key, stop, dimension = "output.structure_factor", keys.stop, self.model.dimension
        if isinstance(stop, str):
            if not self.scales:
                raise KeyProblem(f"{key}.stop", "a unit needs an `experiment`; give a plain number")
            stop = in_si(stop, "wave number") * self.scales.length_m
        if any(keys.direction[dimension:]):
            raise KeyProblem(f"{key}.direction", f"must lie within the case's {dimension} axes")
        if keys.count > _MOST_WAVES:
            raise KeyProblem(f"{key}.count", f"may be at most {_MOST_WAVES}")
        direction = np.array(keys.direction[:dimension]) / hypot(*keys.direction)
        return np.outer(np.linspace(0, stop, keys.count), direction)

    def completed(self, grid: Grid) -> Grid:
        """The case's own points and half-widths, and those of `grid` where it has none."""
        points = (own or n for n, own in zip_longest(grid.points, self.points or ()))
        half_width = (own or h for h, own in zip_longest(grid.half_width, self.half_width or ()))
        return Grid(tuple(points), tuple(half_width))


def _whole_grid(points: Any, half_width: Any) -> Grid | None:
    is_whole = points and half_width and all(points) and all(half_width)
    return Grid(points, half_width) if is_whole else None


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
            "grid.centre": keys.grid.centre,
            "grid.boundary": keys.grid.boundary,
        },
        1 if isinstance(given, ModelKeys) else default_dimension(given),
    )
    scales, fluctuations = None, None
    if not isinstance(given, ModelKeys):
        given, scales, fluctuations = reduce_experiment(given, dimension)
    points = keys.grid.points and spread(keys.grid.points, dimension, "grid.points", "axis")
    half_width = keys.grid.half_width and _lengths(
        keys.grid.half_width, "half_width", dimension, scales
    )
    centre = _lengths(keys.grid.centre, "centre", dimension, scales)
    check_interaction(given, section, "beta")
    beta = (
        ((given.spinor.c0,) * 3,) * 3
        if given.spinor
        else symmetric_matrix(given.beta, "model.beta")
    )
    count, key = len(beta), f"{section}.potential"
    grid, middle = _whole_grid(points, half_width), tuple(at or 0.0 for at in centre)
    model = Model(
        masses=spread(given.masses, count, "model.masses", "component"),
        trap=per_component_and_axis(given.trap, count, dimension, "model.trap"),
        beta=beta,
        rabi=given.rabi,
        detuning=given.detuning,
        fractions=_fractions(given, count),
        potentials=_potentials(
            given.potential, count, middle, grid, scales, folder, key, locate(key)
        ),
        centre=middle,
        periodic=(),
        rotation=given.rotation or 0.0,
        spin_orbit=given.spin_orbit or 0.0,
        spinor=Spinor(**dict(given.spinor)) if given.spinor else None,
        state=_excitation(keys.state, count, dimension, scales, locate) if keys.state else None,
        parts=2 if given.rotation or given.spin_orbit or keys.state else 1,
        lhy=spread(given.lhy or 0.0, count, "model.lhy", "component"),
        fluctuations=fluctuations,
        dipolar=_dipoles(given.dipolar, count, dimension) if given.dipolar else None,
    )
    boundary = enumerate(spread(keys.grid.boundary, dimension, "grid.boundary", "axis"))
    periodic = (model.is_free(a) if kind == "auto" else kind == "periodic" for a, kind in boundary)
    model = replace(model, periodic=tuple(periodic))
    problem = Problem(model, points, half_width, centre, scales, keys, folder, locate, to_yaml)
    check_model(model, section)
    _check_grid(problem, keys)
    return problem


def _lengths(value: Any, name: str, dimension: int, scales: Scales | None) -> tuple[Any, ...]:
    key, lengths = f"grid.{name}", []
    for each in spread(value, dimension, key, "axis"):
        if isinstance(each, str) and not scales:
            raise KeyProblem(key, "a unit needs an `experiment`; give a plain number")
        is_plain = not (isinstance(each, str) and scales)
        lengths.append(each if is_plain or not scales else in_si(each, "length") / scales.length_m)
    return tuple(lengths)


def _excitation(
    keys: StateKeys, count: int, dimension: int, scales: Scales | None, locate: Callable[[str], str]
) -> Excitation:
    key = "state.imprint"
    if (keys.winding is None and keys.imprint is None) == (keys.result is None):
        raise KeyProblem("state", "needs `winding`, `imprint` or both; or else `result`")

    def build(entry: Any) -> Potential | None:
        try:
            is_text = isinstance(entry, str)
            function = (
                parse_imprint(entry, dimension, scales.for_formula(0) if scales else None)
                if is_text
                else entry
            )
        except ValueError as error:
            raise KeyProblem(key, str(error)) from None
        return function and Potential(function, locate(key), is_real=False)

    winding = spread(keys.winding or 0, count, "state.winding", "component")
    return Excitation(
        winding, tuple(map(build, spread(keys.imprint, count, key, "component"))), keys.result
    )


def _dipoles(keys: DipolarKeys, count: int, dimension: int) -> Dipoles:
    key = "model.dipolar.width"
    if dimension == 3 and keys.width:
        raise KeyProblem(key, "a 3D case has no frozen axis; remove it")
    if dimension < 3 and not keys.width:
        raise KeyProblem(key, f"a {dimension}D case needs the width ℓ of its frozen axes")
    return Dipoles(
        spread(keys.strength, count, "model.dipolar.strength", "component"),
        tuple(each / hypot(*keys.direction) for each in keys.direction),
        spread(keys.width or (), 3 - dimension, key, "frozen axis"),
    )


def _fractions(given: ModelKeys, count: int) -> tuple[float, ...] | None:
    key, fractions = "model.fractions", given.fractions
    if given.spinor or (given.rabi and count != 2):
        return None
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
    value: Any,
    count: int,
    centre: tuple[float, ...],
    grid: Grid | None,
    scales: Scales | None,
    folder: Path,
    key: str,
    place: str,
) -> tuple[Potential | None, ...]:
    def build(entry: Any, component: int) -> Potential:
        if callable(entry):
            return Potential(entry, place)
        laboratory = scales.for_formula(component) if scales else None
        if isinstance(entry, str):
            formula = parse_formula(entry, len(centre), laboratory)
            sample = formula(*np.ones((len(centre), 2)))
            return Potential(
                formula, place, is_constant=not sample.ndim and abs(float(sample)) < 1e15
            )
        if not grid:
            raise ValueError("an array needs its grid: give grid.points and grid.half_width")
        path = folder / Path(entry["file"]).expanduser()
        if "unit" in entry and not laboratory:
            raise ValueError("a unit needs an `experiment`; remove it")
        unit = (
            float(parse_formula(f"1*{entry['unit']}", 0, laboratory)()) if "unit" in entry else 1.0
        )
        table = Table(
            path, entry.get("dataset"), grid.points, grid.half_width, centre, component, unit
        )
        table.check(count)
        return Potential(table, place, tabulated=True)

    try:
        if isinstance(value, tuple | dict) or "mass" in str(value).lower():
            entries = spread(value, count, key, "component")
            return tuple(None if e is None else build(e, j) for j, e in enumerate(entries))
        return (None if value is None else build(value, 0),) * count
    except ValueError as error:
        raise KeyProblem(key, str(error)) from None


def _check_grid(problem: Problem, keys: Keys) -> None:
    model, _ = problem.model, problem.wave_vectors  # which checks their keys
    for a, given in enumerate(problem.half_width or (None,) * model.dimension):
        if model.periodic[a] and not given:
            why = "nothing confines the gas" if model.is_free(a) else "the box is periodic"
            raise KeyProblem(
                "grid.half_width",
                f"{why} along {'xyz'[a]}; give a trap, or this box. For a gas that binds itself, "
                "set grid.boundary: open",
            )
    if keys.solver.verify and any(each.tabulated for each in model.extra_potentials):
        raise KeyProblem("solver.verify", "a potential from a file has no values on a finer grid")
    if problem.points and all(problem.points):
        unknowns = model.components * prod(filter(None, problem.points))
        available = unknowns - (model.components if model.fractions else 1 + bool(model.spinor))
        if unknowns > _MOST_UNKNOWNS:
            raise KeyProblem("grid.points", f"{unknowns:.3g} unknowns fit in no machine's memory")
        if keys.solver.modes > available:
            raise KeyProblem(
                "solver.modes", f"this grid has only {available} modes; lower it, or add points"
            )
