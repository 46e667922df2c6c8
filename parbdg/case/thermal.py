"""The keys of `thermal`."""

from typing import NamedTuple

from .formula import Scope
from .model import Model
from .quantities import ENERGY, in_model_units
from .schema import Keys
from .values import KeyProblem, not_negative


class Thermal(NamedTuple):
    temperature: float  # k_B T, in the model's unit of energy
    atoms: float | None  # all of them, where a `model` gives them
    is_popov: bool
    accuracy: float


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
    if given.popov:
        _check_popov(keys, model)
    return Thermal(temperature, given.atoms, given.popov, given.accuracy)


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
    if model.chemical_potential:
        raise KeyProblem(key, "needs the atoms or their density, in place of chemical_potential")
    if keys.model and not keys.thermal.atoms:
        raise KeyProblem("thermal.atoms", "is missing; Popov's gas needs the number of all atoms")
