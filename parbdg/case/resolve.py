"""From a case's keys to its model and grid, with the checks that span several keys."""

from collections.abc import Callable
from dataclasses import replace
from math import hypot
from pathlib import Path
from typing import Any

import numpy as np

from .._types import Array
from .box import available_modes, check_grid, given_grid, is_bulk, lengths, unknowns, with_twist
from .compatibility import (
    check_drives,
    check_interaction,
    check_model,
    check_sector,
    require_two_components,
)
from .coupling import read_operator
from .ensemble import with_ensemble
from .entries import Entry, matrix_of, sample_places, signs_of
from .experiment import default_dimension, reduce_experiment
from .formula import Scope
from .grammar import varies_in_space
from .interactions import parse_kernel, parse_nonlinearity
from .model import Dipoles, Fluctuations, Model
from .observables import read_observables
from .parameters import Parameters
from .probes import read_probes, read_waves
from .problem import Problem, whole_grid
from .profiles import read_excitation, read_potentials
from .quantities import SPEED, in_model_units, reading
from .scales import Scales
from .schema import DipolarKeys, ExperimentKeys, GridKeys, Keys, ModelKeys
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

Locate = Callable[[str], str]  # a key's place in the case


def resolve(
    keys: Keys,
    parameters: Parameters,
    folder: Path,
    locate: Locate,
    to_yaml: Callable[[], str],
) -> Problem:
    """Raises KeyProblem."""
    if keys.model and keys.experiment:
        raise KeyProblem("experiment", "a case has either `model` or `experiment`; remove one")
    if not (typed := keys.model or keys.experiment):
        raise KeyProblem("model", "is missing; a case needs `model` or `experiment`")
    section = "model" if keys.model else "experiment"
    dimension = _dimension(keys.grid, typed, section)
    boundary = spread(keys.grid.boundary, dimension, "grid.boundary", "axis")
    given, scales, fluctuations = _as_model(typed, section, dimension, parameters)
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
    places = sample_places(*box)
    model = _with_coupling(model, typed, section, places, scope, locate)
    model = _with_varying_beta(model, typed, section, box, scope, locate)
    model = _with_formulas(model, given, section, scope, places)
    model = with_ensemble(model, given, section, scope, own)
    model = with_twist(model, keys.grid.twist, half_width, scope)
    model = replace(model, parts=2 if _may_be_complex(model) else 1)

    problem = Problem(model, points, half_width, centre, scales, keys, folder, locate, to_yaml)
    check_model(model, section)
    check_grid(problem)
    waves = read_waves(keys.output, model, scope)
    problem = replace(
        problem,
        wave_vectors=waves,
        probes=read_probes(keys, model, waves, scope, own),
        thermal=read_thermal(keys, model, scope),
        observables=read_observables(keys.output.observables, count, places, scope, locate),
    )
    if keys.solver.sector:
        check_sector(keys.solver.sector, model.dimension)
    if keys.bands:
        problem = _with_bands(problem, *read_bands(keys.bands, model, half_width, scope))
    if keys.bands or is_bulk(problem):
        modes = int(min(keys.solver.modes, available_modes(problem)))
        solver = keys.solver.model_copy(update={"modes": modes})
        problem = replace(problem, keys=keys.model_copy(update={"solver": solver}))
    return replace(problem, unused_parameters=parameters.unused)


def _dimension(grid: GridKeys, typed: ModelKeys | ExperimentKeys, section: str) -> int:
    lists = {
        "grid.points": grid.points,
        "grid.half_width": grid.half_width,
        f"{section}.trap": typed.trap,
        "grid.centre": grid.centre,
        "grid.boundary": grid.boundary,
        f"{section}.velocity": typed.velocity,
    }
    default = 1 if isinstance(typed, ModelKeys) else default_dimension(typed)
    return dimension_of(lists, 2 if grid.boundary == "disc" else default)


def _as_model(
    typed: ModelKeys | ExperimentKeys, section: str, dimension: int, parameters: Parameters
) -> tuple[ModelKeys, Scales | None, Fluctuations | None]:
    """The keys as the case has them become a model's, with constants for what varies in space."""
    given = with_constants(typed, section)
    if isinstance(given, ModelKeys):
        return given, None, None
    may_join = typed.coupling is not None or varies_in_space(typed.rabi)
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            return reduce_experiment(given, dimension, parameters, may_join)
    except FloatingPointError:
        raise KeyProblem(section, "its numbers give no finite model; check their units") from None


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
        lists = given.fractions, given.masses
        count = len(spinor.m) if spinor else count_of_components(given, is_driven, *lists)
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


def _with_coupling(
    model: Model, typed: Any, section: str, places: Array, scope: Scope, locate: Locate
) -> Model:
    """A drive that varies in space joins it."""
    formulas = {}
    for name, form in DRIVES.items():
        if varies_in_space(value := getattr(typed, name)):
            require_two_components(model, f"{section}.{name}")
            formulas[name] = form.format(value)
    if typed.coupling is not None:
        formulas["coupling"] = typed.coupling
    entries = list[Entry]()
    for name, value in formulas.items():
        with reading(key := f"{section}.{name}"):
            entries += read_operator(value, name, locate(key), model.components, places, scope)
    model = replace(model, coupling=tuple(entries))
    if all(entry.row == entry.column for entry in entries):
        return model
    if model.spinor:
        if model.spinor.magnetisation:
            why = "the coupling does not commute with Fz, and so sets it free; remove it"
            raise KeyProblem(f"{section}.spinor.magnetisation", why)
        model = replace(model, spinor=replace(model.spinor, magnetisation=None))
    if typed.lhy is True:
        why = "its form for a mixture does not hold where a coupling joins components"
        raise KeyProblem(f"{section}.lhy", f"{why}; `lhy: petrov` takes it as an approximation")
    return model


def _with_varying_beta(
    model: Model, typed: Any, section: str, box: Any, scope: Scope, locate: Locate
) -> Model:
    """`box` has the half-widths and the centre."""
    with reading(key := f"{section}.{beta_key(typed)}"):
        if not (varying := read_beta(typed, section, locate(key), model.beta, box, scope)):
            return model
    at_centre = matrix_of(varying.entries, np.zeros((model.dimension, 1)), model.centre)
    beta = np.zeros((model.components,) * 2)
    for jk, value in at_centre.items():
        beta[jk] = np.nan_to_num(value).clip(-1e15, 1e15).item()
    return replace(model, varying_beta=varying, beta=tuple(map(tuple, beta.tolist())))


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
    flows = model.rotation or model.twist or model.has_momenta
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
