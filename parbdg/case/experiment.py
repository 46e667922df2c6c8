"""From a laboratory's numbers to the dimensionless model. docs/case-file.md has the formulas."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._types import Array
from .compatibility import check_interaction
from .formula import Laboratory
from .lhy_forms import check_drive, fluctuations, petrov_strengths
from .model import Fluctuations
from .schema import (
    DipolarAtomKeys,
    DipolarKeys,
    ExperimentKeys,
    GasKeys,
    KeyProblem,
    ModelKeys,
    SpinorAtomKeys,
    SpinorKeys,
)
from .shapes import count_of_components, is_table, per_component_and_axis, spread, symmetric_matrix
from .spinors import spin_of
from .units import DEBYE, constant, in_si
from .values import with_unit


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
        return Laboratory(self.length_m, energy, self.masses_kg[component], self.atoms)


def default_dimension(keys: ExperimentKeys) -> int:
    """Where no list gives it. With no trap, the frozen axes and the potential tell."""
    if keys.trap is not None:
        return 1
    if keys.confinement is None:
        return 3
    return 2 if re.search(r"\b[yY]\b", str(keys.potential)) else 1


def reduce_experiment(
    keys: ExperimentKeys, dimension: int
) -> tuple[ModelKeys, Scales, Fluctuations | None]:
    """The keys of the model, its units, and the numbers of a mixture's full LHY term.

    The unit of frequency is the first trap frequency, and the unit of mass the first component's.
    """
    hertz = partial(in_si, kind="frequency")
    length_key, metres = "experiment.scattering_length", partial(in_si, kind="length")
    check_interaction(keys, "experiment", "scattering_length")
    if keys.spinor:
        a = np.zeros((2 * spin_of(keys.spinor, "experiment") + 1,) * 2)
    elif keys.scattering_length is None:
        a = np.zeros((count_of_components(keys, keys.atoms, keys.mass),) * 2)
    else:
        a = np.array(symmetric_matrix(keys.scattering_length, length_key, metres))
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
    atoms, fractions = _atoms(keys, count, junction=hertz(keys.rabi) != 0 or bool(keys.spinor))

    m = kg / kg[0]
    length = np.sqrt(constant("hbar") / (kg[0] * 2 * np.pi * unit))
    per_length = 2 * np.pi * atoms / length * (1 / m[:, None] + 1 / m)
    for squared_width in (1 / (m[:, None] * frozen)).T:  # the overlap of two Gaussian densities
        per_length /= np.sqrt(np.pi * (squared_width[:, None] + squared_width))

    widths, a_self = 1 / np.sqrt(m[:, None] * frozen), np.diagonal(a) / length
    a_dd = _dipolar_lengths(keys.dipolar, kg) / length if keys.dipolar else 0 * m
    dipolar = None
    if keys.dipolar:
        if np.ptp(widths[a_dd != 0] if a_dd.any() else widths[:1], axis=0).max(initial=0) > 1e-9:
            raise KeyProblem(
                "experiment.dipolar", "the dipolar components need equal frozen widths; solve in 3D"
            )
        strength = 4 * np.pi * atoms * a_dd / m / np.prod(np.sqrt(2 * np.pi) * widths, axis=1)
        dipolar = DipolarKeys.model_construct(
            strength=tuple(strength.tolist()),
            direction=keys.dipolar.direction,
            width=tuple(widths[np.argmax(np.abs(a_dd))].tolist()),
        )
    spinor = keys.spinor and _spinor(keys.spinor, float(per_length[0, 0]), unit)
    lhy, mixture = None, None
    if keys.lhy:
        lhy = tuple(petrov_strengths(a_self, a_dd, atoms, m, widths).tolist())
    if keys.lhy is True:
        if hertz(keys.rabi):
            check_drive(a, a_dd, m, bool(keys.spin_orbit))
        mixture = fluctuations(a / length, a_dd, atoms, m, widths)
    model = ModelKeys.model_construct(
        **{name: getattr(keys, name) for name in GasKeys.model_fields},
        spinor=spinor,
        rotation=keys.rotation and hertz(keys.rotation) / unit,
        # A wave number k₀ couples with ħ²k₀/m.
        spin_orbit=keys.spin_orbit and in_si(keys.spin_orbit, "wave number") * length,
        dipolar=dipolar,
        lhy=lhy,
        trap=_rows(trap / unit),
        beta=None if spinor else _rows(per_length * a),
        rabi=hertz(keys.rabi) / unit,
        detuning=hertz(keys.detuning) / unit,
        fractions=fractions,
        masses=tuple(m.tolist()),
        potential=keys.potential,
    )
    return model, Scales(float(unit), float(length), atoms, _rows(frozen), tuple(kg)), mixture


def _spinor(keys: SpinorAtomKeys, per_length: float, hertz: float) -> SpinorKeys:
    """Each channel's g follows from its scattering length as β does."""
    spin, lengths = spin_of(keys, "experiment"), []
    for total in (0, 2, 4, 6):
        key, given = f"experiment.spinor.a_{total}", getattr(keys, f"a_{total}")
        if (given is None) == (total <= 2 * spin):
            problem = f"spin {spin} has no such channel" if given else "is missing; add it"
            raise KeyProblem(key, problem)
        lengths += [in_si(given, "length")] if given else []
    return SpinorKeys.model_construct(
        spin=spin,
        channels=tuple(per_length * a for a in lengths),
        quadratic_zeeman=in_si(keys.quadratic_zeeman, "frequency") / hertz,
        linear_zeeman=keys.linear_zeeman and in_si(keys.linear_zeeman, "frequency") / hertz,
        magnetisation=keys.magnetisation,
    )


def _dipolar_lengths(keys: DipolarAtomKeys, kg: Array) -> Array:
    """a_dd = C m/12πħ² per component, in metres, where C is μ₀μ² or d²/ε₀."""
    if (keys.length is None) == (keys.moment is None):
        raise KeyProblem("experiment.dipolar", "needs either `length` or `moment`")
    kind = "moment" if keys.moment else "length"
    given = spread(keys.length or keys.moment, len(kg), f"experiment.dipolar.{kind}", "component")
    if keys.length:
        return np.array([in_si(length, kind) for length in given])
    are_electric = {
        with_unit(moment)[1].lower() in DEBYE for moment in given if with_unit(moment)[0]
    }
    if len(are_electric) > 1:
        raise KeyProblem("experiment.dipolar.moment", "mixes electric and magnetic dipoles")
    if True in are_electric:
        debyes = np.array([with_unit(moment)[0] for moment in given])
        couplings = (debyes * constant("debye")) ** 2 / constant("epsilon_0")
    else:
        moments = [in_si(moment, kind) if with_unit(moment)[0] else 0 for moment in given]
        couplings = constant("mu_0") * np.square(moments)
    return np.asarray(couplings * kg / (12 * np.pi * constant("hbar") ** 2))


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
    if [keys.atoms, keys.density, keys.chemical_potential].count(None) != 2:
        problem = "is missing" if keys.atoms is None else "says the same as another key"
        raise KeyProblem(key, f"{problem}; give one of atoms, density and chemical_potential")
    if keys.atoms is None:  # the model's norm then counts the atoms
        return 1.0, None
    numbers = keys.atoms if listed else (keys.atoms,)
    if junction and len(numbers) > 1:
        raise KeyProblem(
            key, "a Rabi drive or spin mixing moves atoms between the components; give their total"
        )
    if not junction and len(numbers) != count:
        raise KeyProblem(key, f"without a Rabi drive, give one number per component: {count}")
    if not (total := sum(numbers)):
        raise KeyProblem(key, "there must be some atoms")
    return total, None if junction else tuple(n / total for n in numbers)
