"""The keys of `thermal`."""

from math import inf
from typing import NamedTuple

from .formula import Scope
from .model import Model
from .quantities import ENERGY, LENGTH, in_model_units
from .schema import Keys
from .shapes import spread
from .values import KeyProblem, not_negative, positive


class Thermal(NamedTuple):
    temperature: float  # k_B T, in the model's unit of energy
    atoms: float | None  # all of them, where a `model` gives them
    is_popov: bool
    accuracy: float
    lengths: tuple[float, ...]  # of the whole system, per axis; 0 where that is the box


def read_thermal(keys: Keys, model: Model, scope: Scope) -> Thermal | None:
    """Raises KeyProblem."""
    if not (given := keys.thermal):
        return None
    key = "thermal.temperature"
    temperature = in_model_units(given.temperature, ENERGY, scope, key, not_negative)
    if keys.experiment and given.atoms:
        raise KeyProblem("thermal.atoms", "an experiment has its own atoms; remove it")
    if keys.solver.sector:
        raise KeyProblem("solver.sector", "`thermal` sums over all modes; remove one of the two")
    if model.is_tabulated:
        raise KeyProblem("thermal", "needs the potential beyond the grid, and so not as an array")
    if given.popov:
        _check_popov(keys, model)
    lengths = _lengths(keys, model, scope)
    return Thermal(temperature, given.atoms, given.popov, given.accuracy, lengths)


def _lengths(keys: Keys, model: Model, scope: Scope) -> tuple[float, ...]:
    """By default, a uniform axis is endless; and a periodic one if bands are asked for."""
    assert keys.thermal is not None
    key, given = "thermal.length", keys.thermal.length
    axes = model.periodic_axes(needed_by="" if given is None else key)
    lengths = [0.0] * model.dimension
    for a, entry in zip(axes, spread(given, len(axes), key, "periodic or uniform axis")):
        if entry == "endless" or (entry is None and (a in model.uniform or keys.bands)):
            lengths[a] = inf
        elif entry is not None:
            lengths[a] = in_model_units(entry, LENGTH, scope, key, positive, may_be_plain=True)
    return tuple(lengths)


def _check_popov(keys: Keys, model: Model) -> None:
    assert keys.thermal is not None
    key = "thermal.popov"
    others = {
        "lhy": any(model.lhy),
        "dipolar": model.dipolar,
        "kernel": model.kernel,
        "nonlinearity": model.nonlinearity,
        "spinor": model.spinor,
    }
    if name := next((name for name, is_there in others.items() if is_there), ""):
        raise KeyProblem(key, f"holds for contact terms alone, and so not with `{name}`")
    if 0 in (model.fractions or ()):
        raise KeyProblem(key, "needs atoms in every component; remove the empty one")
    if model.relaxes_cell:
        raise KeyProblem(key, "needs a fixed cell; remove grid.cell")
    if model.chemical_potential:
        raise KeyProblem(key, "needs the atoms or their density, in place of chemical_potential")
    if keys.model and not keys.thermal.atoms:
        raise KeyProblem("thermal.atoms", "is missing; Popov's gas needs the number of all atoms")
