"""From a case's keys to its model and grid, with the checks that span several keys."""

from collections.abc import Callable
from dataclasses import replace
from math import hypot
from pathlib import Path
from typing import Any

import numpy as np

from .._types import Array
from .box import available_modes, check_grid, given_grid, is_bulk, lengths, unknowns, with_twist
from .compatibility import check_drives, check_interaction, check_model, check_sector
from .coupling import read_operator
from .ensemble import with_ensemble
from .entries import Entry, matrix_of, sample_places, signs_of
from .experiment import default_dimension, reduce_experiment
from .formula import Scope
from .grammar import varies_in_space
from .interactions import parse_kernel, parse_nonlinearity
from .model import Dipoles, Model
from .observables import read_observables
from .parameters import Parameters
from .probes import read_probes, read_waves
from .problem import Problem, whole_grid
from .profiles import read_excitation, read_potentials
from .quantities import SPEED, in_model_units, reading
from .schema import DipolarKeys, Keys, ModelKeys
from .shapes import (
    count_of_components,
    dimension_of,
    per_component_and_axis,
    spread,
    symmetric_matrix,
)
from .spinors import read_spinor
from .thermal import read_thermal
from .values import KeyProblem
from .varying import DRIVES, beta_key, read_beta, with_constants
from .wave_vectors import Bands, NamedPoints, read_bands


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
    scales, fluctuations, typed, given = None, None, given, with_constants(given, section)
    if not isinstance(given, ModelKeys):
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                may_join = typed.coupling is not None or typed.rabi != given.rabi
                given, scales, fluctuations = reduce_experiment(
                    given, dimension, parameters, may_join
                )
        except FloatingPointError:
            raise KeyProblem(
                section, "its numbers give no finite model; check their units"
            ) from None
    scope = parameters.scope(scales.for_formula(None) if scales else None)
    points, half_width = given_grid(keys, boundary, scope)
    centre = lengths(keys.grid.centre, "centre", dimension, scope)

    model = _gas(given, section, dimension, is_driven=typed.rabi != 0 and section == "model")
    check_drives(model, section)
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
    free = ("periodic" if model.is_free(a) else "open" for a in range(dimension))
    kinds = (usual if kind == "auto" else kind for kind, usual in zip(boundary, free))
    model = replace(model, boundary=tuple(kinds))
    if keys.state:
        if keys.state.event and not keys.state.result:
            raise KeyProblem("state.event", "needs `result`, the sweep that has this event")
        grid = whole_grid(points, half_width, model.boundary)
        model = replace(model, state=read_excitation(keys.state, middle, grid, own, locate))
    box = half_width or (None,) * dimension, middle
    model = _with_profiles(model, typed, box, scope, locate)
    model = _with_formulas(model, given, section, scope, sample_places(*box))
    model = with_ensemble(model, given, section, scope, own)
    model = with_twist(model, keys.grid.twist, half_width, scope)
    model = replace(model, parts=2 if _may_be_complex(model) else 1)

    problem = Problem(model, points, half_width, centre, scales, keys, folder, locate, to_yaml)
    check_model(model, section)
    check_grid(problem, keys)
    waves = read_waves(keys.output, model, scope)
    probes = read_probes(keys, model, waves, scope, own)
    problem = replace(
        problem, wave_vectors=waves, probes=probes, thermal=read_thermal(keys, model, scope)
    )
    named = read_observables(keys.output.observables, count, sample_places(*box), scope, locate)
    problem = replace(problem, observables=named)
    if keys.solver.sector:
        check_sector(keys.solver.sector, model.dimension)
    if keys.bands:
        problem = _with_bands(problem, *read_bands(keys.bands, model, half_width, scope))
    if keys.bands or is_bulk(problem):
        modes = int(min(keys.solver.modes, available_modes(problem)))
        solver = keys.solver.model_copy(update={"modes": modes})
        problem = replace(problem, keys=keys.model_copy(update={"solver": solver}))
    return replace(problem, unused_parameters=parameters.unused)


def _with_bands(problem: Problem, wave_vectors: Array, named: NamedPoints | None) -> Problem:
    keys, count = problem.keys, problem.keys.solver.modes
    if keys.solver.method != "bosp" or not count:
        raise KeyProblem("bands", "needs solver.method: bosp, and solver.modes of 1 or more")
    if keys.solver.sector and any(keys.solver.sector.parity or ()):
        raise KeyProblem("solver.sector.parity", "cannot be combined with bands; only `m` can")
    # A cell of few points has few bands, and at q = 0 each constraint takes one of them.
    bands = Bands(wave_vectors, int(min(count, unknowns(problem))))
    return replace(problem, bands=bands, named_points=named)


def _gas(given: ModelKeys, section: str, dimension: int, is_driven: bool) -> Model:
    """The plain numbers alone."""
    check_interaction(given, section, "beta")
    spinor = read_spinor(given.spinor, section) if given.spinor else None
    if given.beta is None:
        is_driven = bool(is_driven or given.rabi or given.spin_orbit)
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


def _with_profiles(
    model: Model, typed: Any, box: Any, scope: Scope, locate: Callable[[str], str]
) -> Model:
    """With the coupling, and what else varies in space. `typed` are the keys of the gas as the case
    has them, and `box` is its half-widths and its centre."""
    section = "model" if isinstance(typed, ModelKeys) else "experiment"
    entries, places = list[Entry](), sample_places(*box)
    for name, form in {**DRIVES, "coupling": ""}.items():
        value, key = getattr(typed, name), f"{section}.{name}"
        if varies_in_space(value) if form else value is not None:
            if form and model.components != 2:
                raise KeyProblem(key, f"needs two components, not {model.components}; remove it")
            with reading(key):
                value = form.format(value) if form else value
                entries += read_operator(value, name, locate(key), model.components, places, scope)
    model = replace(model, coupling=tuple(entries))
    if model.spinor and any(entry.row != entry.column for entry in entries):
        if model.spinor.magnetisation:
            why = "the coupling does not commute with Fz, and so sets it free; remove it"
            raise KeyProblem(f"{section}.spinor.magnetisation", why)
        model = replace(model, spinor=replace(model.spinor, magnetisation=None))
    if typed.lhy is True and any(entry.row != entry.column for entry in entries):
        why = "its form for a mixture does not hold where a coupling joins components"
        raise KeyProblem(f"{section}.lhy", f"{why}; `lhy: petrov` takes it as an approximation")
    with reading(key := f"{section}.{beta_key(typed)}"):
        if not (varying := read_beta(typed, section, locate(key), model.beta, box, scope)):
            return model
    beta = matrix_of(varying.entries, np.zeros((model.dimension, 1)), model.centre)
    rows = range(model.components)
    at_centre = tuple(
        tuple(float(np.nan_to_num(beta[j, k]).clip(-1e15, 1e15).item()) for k in rows) for j in rows
    )
    return replace(model, varying_beta=varying, beta=at_centre)


def _with_formulas(
    model: Model, given: ModelKeys, section: str, scope: Scope, places: Array
) -> Model:
    if given.velocity is not None:
        key = f"{section}.velocity"
        if model.dimension > 1 and not isinstance(given.velocity, tuple):
            raise KeyProblem(key, "needs a list, with one entry per axis")
        listed = spread(given.velocity, model.dimension, key, "axis")
        velocity = tuple(in_model_units(value, SPEED, scope, key) for value in listed)
        model = replace(model, velocity=velocity if any(velocity) else ())
    if text := given.nonlinearity:
        with reading(key := f"{section}.nonlinearity"):
            found = parse_nonlinearity(text, model.components, places, scope, key)
            model = replace(model, nonlinearity=found)
    if given.kernel:
        with reading(f"{section}.kernel"):
            model = replace(model, kernel=parse_kernel(given.kernel, model.dimension, scope))
    return model


def _may_be_complex(model: Model) -> bool:
    # Beyond spin 1, and in a texture, no choice of phases need make a spinor real.
    has_textures = model.spinor and (model.spinor.spin > 1 or model.dipolar)
    flows = model.rotation or model.twist or any(e.axis is not None for e in model.one_body)
    # In a spinor, collisions have their own preference for the signs.
    is_joined = model.spinor and any(entry.row != entry.column for entry in model.one_body)
    is_frustrated = is_joined or signs_of(model.one_body, model.components) is None
    return bool(flows or model.state or has_textures or is_frustrated)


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
