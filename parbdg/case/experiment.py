"""From a laboratory's numbers to the dimensionless model. docs/case-file.md has the formulas."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .formula import Laboratory
from .schema import ExperimentKeys, KeyProblem, ModelKeys
from .shapes import is_table, per_component_and_axis, spread, symmetric_matrix
from .units import constant, in_si


@dataclass(frozen=True)
class Scales:
    """What the model's units are in the laboratory."""

    frequency_hz: float
    length_m: float
    atoms: float
    confinement: tuple[tuple[float, ...], ...]  # per component and frozen axis, in model units
    masses_kg: tuple[float, ...]

    def for_formula(self, component: int) -> Laboratory:
        energy = constant("planck_constant") * self.frequency_hz
        return Laboratory(self.length_m, energy, self.masses_kg[component])


def default_dimension(keys: ExperimentKeys) -> int:
    """Where no list gives it. With no trap, the frozen axes and the potential tell."""
    if keys.trap is not None:
        return 1
    if keys.confinement is None:
        return 3
    return 2 if re.search(r"\b[yY]\b", str(keys.potential)) else 1


def reduce_experiment(keys: ExperimentKeys, dimension: int) -> tuple[ModelKeys, Scales]:
    hertz = partial(in_si, kind="frequency")
    length_key = "experiment.scattering_length"
    a = np.array(
        symmetric_matrix(keys.scattering_length, length_key, partial(in_si, kind="length"))
    )
    count = len(a)
    kg = np.array(
        [in_si(m, "mass") for m in spread(keys.mass, count, "experiment.mass", "component")]
    )
    rows = per_component_and_axis(keys.trap or "0 Hz", count, dimension, "experiment.trap")
    trap = np.array([list(map(hertz, row)) for row in rows])
    # Without any trap, the unit of length is a micrometre.
    unit = next(iter(trap[trap > 0]), constant("hbar") / (2 * np.pi * kg[0] * 1e-12))
    frozen = (
        np.array([list(map(hertz, row)) for row in _confinement(keys, count, dimension)]) / unit
    )
    atoms, fractions = _atoms(keys, count, junction=hertz(keys.rabi) != 0)

    m = kg / kg[0]
    length = np.sqrt(constant("hbar") / (kg[0] * 2 * np.pi * unit))
    beta = 2 * np.pi * atoms * a / length * (1 / m[:, None] + 1 / m)
    for squared_width in (1 / (m[:, None] * frozen)).T:  # the overlap of two Gaussian densities
        beta /= np.sqrt(np.pi * (squared_width[:, None] + squared_width))

    model = ModelKeys.model_construct(
        trap=_rows(trap / unit),
        beta=_rows(beta),
        rabi=hertz(keys.rabi) / unit,
        detuning=hertz(keys.detuning) / unit,
        fractions=fractions,
        masses=tuple(m.tolist()),
        potential=keys.potential,
    )
    return model, Scales(float(unit), float(length), atoms, _rows(frozen), tuple(kg))


def _rows(matrix: Any) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))


def _confinement(keys: ExperimentKeys, count: int, dimension: int) -> tuple[tuple[str, ...], ...]:
    key, value = "experiment.confinement", keys.confinement
    if dimension == 3:
        if value is not None:
            raise KeyProblem(key, "a 3D case has no frozen axis; remove it")
        return ((),) * count
    if value is None:
        raise KeyProblem(key, f"a {dimension}D case needs the frequency of its frozen axes")
    if dimension == 2 and isinstance(value, tuple) and len(value) > 1 and not is_table(value, key):
        value = tuple((entry,) for entry in value)  # one frozen axis: the list is per component
    return per_component_and_axis(value, count, 3 - dimension, key)


def _atoms(keys: ExperimentKeys, count: int, junction: bool) -> tuple[float, Any]:
    key, listed = "experiment.atoms", isinstance(keys.atoms, tuple)
    numbers = keys.atoms if listed else (keys.atoms,)
    if junction and len(numbers) > 1:
        raise KeyProblem(key, "a Rabi drive moves atoms between the components; give their total")
    if not junction and len(numbers) != count:
        raise KeyProblem(key, f"without a Rabi drive, give one number per component: {count}")
    if not (total := sum(numbers)):
        raise KeyProblem(key, "there must be some atoms")
    return total, None if junction else tuple(n / total for n in numbers)
