"""From a case's keys to its model and grid, with the checks that span several keys."""

from collections.abc import Callable
from dataclasses import replace
from math import hypot, inf, prod
from pathlib import Path
from typing import Any

import numpy as np

from .compatibility import check_interaction, check_model, check_sector
from .dimensions import Dimension
from .experiment import default_dimension, reduce_experiment
from .formula import Scope
from .interactions import parse_kernel, parse_nonlinearity
from .model import Dipoles, Model
from .parameters import Parameters
from .probes import read_probes, read_waves
from .problem import Problem, whole_grid
from .profiles import read_excitation, read_potentials
from .quantities import ENERGY, LENGTH, SPEED, Kind, in_model_units, reading
from .schema import DipolarKeys, Keys, ModelKeys
from .shapes import (
    count_of_components,
    dimension_of,
    per_component_and_axis,
    spread,
    symmetric_matrix,
)
from .spinors import read_spinor
from .values import KeyProblem, number, positive
from .wave_vectors import Bands, read_bands

_MOST_UNKNOWNS = 2**40


def resolve(
    keys: Keys,
    parameters: Parameters,
    folder: Path,
    locate: Callable[[str], str],
    to_yaml: Callable[[], str],
) -> Problem:
    """Raises KeyProblem."""
    if keys.model and keys.experiment:
        raise KeyProblem("experiment", "a case has either `model` or `experiment`; remove one")
    if not (given := keys.model or keys.experiment):
        raise KeyProblem("model", "is missing; a case needs `model` or `experiment`")
    section = "model" if keys.model else "experiment"
    lists = {f"grid.{name}": getattr(keys.grid, name) for name in ("points", "half_width")}
    lists |= {f"{section}.trap": given.trap, "grid.centre": keys.grid.centre}
    lists |= {"grid.boundary": keys.grid.boundary, f"{section}.velocity": given.velocity}
    dimension = dimension_of(lists, 1 if isinstance(given, ModelKeys) else default_dimension(given))
    boundary = spread(keys.grid.boundary, dimension, "grid.boundary", "axis")
    scales, fluctuations = None, None
    if not isinstance(given, ModelKeys):
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                given, scales, fluctuations = reduce_experiment(given, dimension, parameters)
        except FloatingPointError:
            raise KeyProblem(
                section, "its numbers give no finite model; check their units"
            ) from None
    scope = parameters.scope(scales.for_formula(None) if scales else None)
    points, half_width = _given_grid(keys, boundary, scope)
    centre = _lengths(keys.grid.centre, "centre", dimension, scope)

    model = _gas(given, section, dimension)
    count, key = model.components, f"{section}.potential"
    own = [parameters.scope(scales.for_formula(j) if scales else None) for j in range(count)]
    grid, middle = whole_grid(points, half_width, boundary), tuple(at or 0.0 for at in centre)
    model = replace(
        model,
        centre=middle,
        potentials=read_potentials(given.potential, own, middle, grid, folder, key, locate(key)),
        fluctuations=fluctuations,
        relaxes_cell=keys.grid.cell == "relax",
    )
    if keys.state:
        if keys.state.event and not keys.state.result:
            raise KeyProblem("state.event", "needs `result`, the sweep that has this event")
        state = read_excitation(keys.state, dimension, own, locate)
        model = replace(model, state=state)
    free = ("periodic" if model.is_free(a) else "open" for a in range(dimension))
    kinds = (usual if kind == "auto" else kind for kind, usual in zip(boundary, free))
    model = replace(model, boundary=tuple(kinds))
    model = _with_formulas(_with_ensemble(model, given, section, scope, own), given, section, scope)
    model = replace(model, parts=2 if _may_be_complex(model) else 1)

    problem = Problem(model, points, half_width, centre, scales, keys, folder, locate, to_yaml)
    check_model(model, section)
    _check_grid(problem, keys)
    waves = read_waves(keys.output, model, scope)
    probes = read_probes(keys.output, model, waves, scope, own)
    problem = replace(problem, wave_vectors=waves, probes=probes)
    if keys.solver.sector:
        check_sector(keys.solver.sector, model.dimension)
    if keys.bands:
        problem = _with_bands(problem, read_bands(keys.bands, model, half_width, scope))
    return replace(problem, unused_parameters=parameters.unused)


def _with_bands(problem: Problem, wave_vectors: Any) -> Problem:
    keys, count = problem.keys, problem.keys.solver.modes
    if keys.solver.method != "bosp" or not count:
        raise KeyProblem("bands", "needs solver.method: bosp, and solver.modes of 1 or more")
    if keys.solver.sector and any(keys.solver.sector.parity or ()):
        raise KeyProblem("solver.sector.parity", "cannot be combined with bands; only `m` can")
    # A cell of few points has few bands, and at q = 0 each constraint takes one of them.
    bands = Bands(wave_vectors, int(min(count, _unknowns(problem))))
    solver = keys.solver.model_copy(update={"modes": int(min(count, _available_modes(problem)))})
    return replace(problem, bands=bands, keys=keys.model_copy(update={"solver": solver}))


def _gas(given: ModelKeys, section: str, dimension: int) -> Model:
    """The plain numbers alone."""
    check_interaction(given, section, "beta")
    spinor = read_spinor(given.spinor, section) if given.spinor else None
    if given.beta is None:
        is_driven = bool(given.rabi or given.spin_orbit)
        count = (
            len(spinor.m)
            if spinor
            else count_of_components(given, is_driven, given.fractions, given.masses)
        )
        beta = ((spinor.couplings[0] if spinor else 0.0,) * count,) * count
    else:
        beta = symmetric_matrix(given.beta, "model.beta")
    count = len(beta)
    return Model(
        masses=spread(given.masses, count, "model.masses", "component"),
        trap=per_component_and_axis(given.trap, count, dimension, "model.trap"),
        beta=beta,
        rabi=given.rabi,
        detuning=given.detuning,
        fractions=None,
        potentials=(),
        centre=(),
        boundary=(),
        rotation=given.rotation or 0.0,
        spin_orbit=given.spin_orbit or 0.0,
        spinor=spinor,
        lhy=spread(given.lhy or 0.0, count, "model.lhy", "component"),
        dipolar=_dipoles(given.dipolar, count, dimension) if given.dipolar else None,
    )


def _with_ensemble(
    model: Model, given: ModelKeys, section: str, scope: Scope, own: list[Scope]
) -> Model:
    """With what fixes the atom numbers: fractions, a density, or chemical potentials."""
    conserved = 1 if given.spinor or given.rabi else model.components
    scopes = own if conserved > 1 else [scope]
    if given.chemical_potential is not None:
        key = f"{section}.chemical_potential"
        if given.density is not None or given.fractions is not None:
            raise KeyProblem(key, "sets the atom numbers itself; remove `density` and `fractions`")
        listed = spread(given.chemical_potential, conserved, key, "component that is conserved")
        mu = tuple(in_model_units(value, ENERGY, its, key) for value, its in zip(listed, scopes))
        fractions = None if given.spinor or given.rabi else (1 / conserved,) * conserved
        return replace(model, chemical_potential=mu, fractions=fractions)
    if given.density is not None:
        key, axes = f"{section}.density", sum(model.periodic)
        if not axes:
            raise KeyProblem(key, "needs an axis whose grid.boundary is periodic or uniform")
        listed = given.density if isinstance(given.density, tuple) else (given.density,)
        kind = Kind(
            Dimension(length=-axes), f"a density such as `2500 /um^{axes}`".replace("^1", "")
        )
        scopes = scopes if len(listed) == len(scopes) else [scope] * len(listed)
        values = [in_model_units(n, kind, its, key) for n, its in zip(listed, scopes)]
        if min(values) < 0 or not sum(values):
            raise KeyProblem(key, "must be positive")
        if len(values) > 1 or (conserved > 1 and scope.laboratory):
            if len(values) != conserved or given.fractions:
                raise KeyProblem(
                    key, f"give one per conserved component, {conserved}, and no fractions"
                )
            given = given.model_copy(update={"fractions": tuple(n / sum(values) for n in values)})
        model = replace(model, density=sum(values))
    return replace(model, fractions=_fractions(given, model.components))


def _with_formulas(model: Model, given: ModelKeys, section: str, scope: Scope) -> Model:
    if given.velocity is not None:
        key = f"{section}.velocity"
        if model.dimension > 1 and not isinstance(given.velocity, tuple):
            raise KeyProblem(key, "needs a list, with one entry per axis")
        listed = spread(given.velocity, model.dimension, key, "axis")
        velocity = tuple(in_model_units(value, SPEED, scope, key) for value in listed)
        model = replace(model, velocity=velocity if any(velocity) else ())
    if text := given.nonlinearity:
        with reading(f"{section}.nonlinearity"):
            found = parse_nonlinearity(text, model.components, model.dimension, scope)
            model = replace(model, nonlinearity=found)
    if given.kernel:
        with reading(f"{section}.kernel"):
            model = replace(model, kernel=parse_kernel(given.kernel, model.dimension, scope))
    return model


def _may_be_complex(model: Model) -> bool:
    # Beyond spin 1, and in a texture, no choice of phases need make a spinor real.
    has_textures = model.spinor and (model.spinor.spin > 1 or model.dipolar)
    return bool(model.rotation or model.spin_orbit or model.velocity or model.state or has_textures)


def _given_grid(keys: Keys, boundary: tuple[str, ...], scope: Scope) -> tuple[Any, Any]:
    """The points and the half-widths, with None for what is to be chosen."""
    dimension = len(boundary)
    points = keys.grid.points and spread(keys.grid.points, dimension, "grid.points", "axis")
    half_width = keys.grid.half_width
    if half_width is not None:
        half_width = _lengths(half_width, "half_width", dimension, scope)
    if "uniform" not in boundary:
        return points, half_width
    for name in ("points", "half_width"):
        listed = getattr(keys.grid, name)
        if isinstance(listed, tuple) and any(
            n and k == "uniform" for n, k in zip(listed, boundary)
        ):
            raise KeyProblem(f"grid.{name}", "a uniform axis has none; write null for it")

    def with_uniform(given: Any, value: float) -> tuple[Any, ...]:
        entries = zip(given or [None] * dimension, boundary)
        return tuple(value if kind == "uniform" else entry for entry, kind in entries)

    return with_uniform(points, 1), with_uniform(half_width, 0.5)


def _lengths(value: Any, name: str, dimension: int, scope: Scope) -> tuple[Any, ...]:
    key, check = f"grid.{name}", positive if name == "half_width" else number
    return tuple(
        None if x is None else in_model_units(x, LENGTH, scope, key, check, may_be_plain=True)
        for x in spread(value, dimension, key, "axis")
    )


def _dipoles(keys: DipolarKeys, count: int, dimension: int) -> Dipoles:
    key = "model.dipolar.width"
    if dimension == 3 and keys.width:
        raise KeyProblem(key, "a 3D case has no frozen axis; remove it")
    if dimension < 3 and not keys.width:
        raise KeyProblem(key, f"a {dimension}D case needs the width ℓ of its frozen axes")
    strength = spread(keys.strength, count, "model.dipolar.strength", "component")
    return Dipoles(
        strength,
        tuple(entry / hypot(*keys.direction) for entry in keys.direction),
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
    return tuple(fraction / total for fraction in fractions)


def _check_grid(problem: Problem, keys: Keys) -> None:
    model = problem.model
    for a, given in enumerate(problem.half_width or (None,) * model.dimension):
        if not (model.kinds[a].is_open or given):
            why = "nothing confines the gas" if model.is_free(a) else "the box is periodic"
            raise KeyProblem(
                "grid.half_width",
                f"{why} along {'xyz'[a]}; give a trap, or this box. For a gas that binds itself, "
                "set grid.boundary: open",
            )
    if keys.solver.verify and model.is_tabulated:
        raise KeyProblem("solver.verify", "a potential from a file has no values on a finer grid")
    if _MOST_UNKNOWNS < (unknowns := _unknowns(problem)) < inf:
        raise KeyProblem("grid.points", f"{unknowns:.3g} unknowns fit in no machine's memory")
    if keys.solver.modes > (available := _available_modes(problem)) and not keys.bands:
        remedy = "add `bands`" if model.is_uniform else "add points"
        raise KeyProblem(
            "solver.modes", f"this grid has only {available} modes; lower it, or {remedy}"
        )


def _unknowns(problem: Problem) -> float:
    """Infinite on a grid that is yet to be chosen."""
    return problem.model.components * prod(n or inf for n in problem.points or [None])


def _available_modes(problem: Problem) -> float:
    model = problem.model
    is_magnetised = model.spinor is not None and model.spinor.magnetisation is not None
    return _unknowns(problem) - (model.components if model.fractions else 1 + is_magnetised)
