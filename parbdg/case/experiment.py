"""From a laboratory's numbers to the dimensionless model. docs/case-file.md has the formulas."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._types import Array
from .compatibility import check_interaction
from .formula import Scope
from .grammar import names_in
from .lhy_forms import check_drive, fluctuations, petrov_strengths
from .model import Fluctuations
from .parameters import Parameters
from .quantities import (
    ELECTRIC_MOMENT,
    FREQUENCY,
    LENGTH,
    MASS,
    MOMENT,
    WAVE_NUMBER,
    energy_in_hertz,
    in_si,
    of_kind,
    reading,
)
from .scales import Scales, common_mass
from .schema import (
    DipolarAtomKeys,
    DipolarKeys,
    ExperimentKeys,
    GasKeys,
    ModelKeys,
    SpinorAtomKeys,
    SpinorKeys,
)
from .shapes import (
    count_of_components,
    is_table,
    per_component_and_axis,
    spread,
    square_rows,
    symmetric_matrix,
)
from .spinors import spin_of
from .units import constant
from .values import KeyProblem

_LENGTHS = "experiment.scattering_length"


def _masses(given: Any, parameters: Parameters) -> tuple[float, ...]:
    listed, scope = given if isinstance(given, list | tuple) else [given], parameters.in_si()
    return tuple(in_si(mass, MASS, scope, "experiment.mass", "positive") for mass in listed)


def scope_of_keys(experiment: Any, parameters: Parameters) -> Scope:
    """For the keys of a case that is not yet checked. It knows `mass` if all atoms have one."""
    if isinstance(experiment, dict) and "mass" in experiment:
        with suppress(KeyProblem):  # which comes again in its turn
            return parameters.in_si(common_mass(_masses(experiment["mass"], parameters)))
    return parameters.in_si()


def default_dimension(keys: ExperimentKeys) -> int:
    """Where no list gives it. With no trap, the frozen axes and the potential tell."""
    if keys.trap is not None:
        return 1
    if keys.confinement is None:
        return 3
    listed = keys.potential if isinstance(keys.potential, tuple) else (keys.potential,)
    formulas = [entry for entry in listed if isinstance(entry, str)]
    return 2 if "y" in names_in(" ".join(formulas)) else 1


def reduce_experiment(
    keys: ExperimentKeys, dimension: int, parameters: Parameters, may_join: bool
) -> tuple[ModelKeys, Scales, Fluctuations | None]:
    """The keys of the model, its units, and the numbers of a mixture's full LHY term.

    The unit of frequency is the first trap frequency, and the unit of mass the first component's.
    With a coupling that `may_join` components, the list of atoms is checked later.
    """
    check_interaction(keys, "experiment", "scattering_length")
    masses = _masses(keys.mass, parameters)
    shared = parameters.in_si(common_mass(masses))
    rabi = energy_in_hertz(keys.rabi, shared, "experiment.rabi")
    spin_orbit = in_si(keys.spin_orbit or 0, WAVE_NUMBER, shared, "experiment.spin_orbit")
    count = _count(keys, is_driven=bool(rabi or spin_orbit or (may_join and not keys.coupling)))
    is_listed = isinstance(keys.mass, tuple)
    kg = np.array(spread(masses if is_listed else masses[0], count, "experiment.mass", "component"))
    own = [parameters.in_si(mass) for mass in kg]

    def in_hertz(rows: Any, key: str, least: str) -> Array:
        pairs = zip(rows, own)
        return np.array([[in_si(f, FREQUENCY, s, key, least) for f in row] for row, s in pairs])

    def in_metres(entry: str, j: int, k: int) -> float:
        return in_si(entry, LENGTH, parameters.in_si(common_mass(kg[[j, k]])), _LENGTHS)

    a = np.zeros((count, count))
    if keys.scattering_length is not None:
        a = np.array(symmetric_matrix(keys.scattering_length, _LENGTHS, in_metres))
    rows = per_component_and_axis(keys.trap or "0 Hz", count, dimension, "experiment.trap")
    trap = in_hertz(rows, "experiment.trap", "zero")
    # Without any trap, the unit of length is a micrometre.
    unit = next(iter(trap[trap > 0]), constant("hbar") / (2 * np.pi * kg[0] * 1e-12))
    frozen = in_hertz(_confinement(keys, count, dimension), "experiment.confinement", "positive")
    frozen = frozen / unit
    atoms, fractions = _atoms(keys, count, bool(rabi or keys.spinor), may_join)

    m = kg / kg[0]
    length = np.sqrt(constant("hbar") / (kg[0] * 2 * np.pi * unit))
    per_length = 2 * np.pi * atoms / length * (1 / m[:, None] + 1 / m)
    for squared_width in (1 / (m[:, None] * frozen)).T:  # the overlap of two Gaussian densities
        per_length /= np.sqrt(np.pi * (squared_width[:, None] + squared_width))

    widths, a_self = 1 / np.sqrt(m[:, None] * frozen), np.diagonal(a) / length
    a_dd = _dipolar_lengths(keys.dipolar, kg, own) / length if keys.dipolar else 0 * m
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
    spinor = keys.spinor and _spinor(keys.spinor, float(per_length[0, 0]), unit, own[0])
    lhy, mixture = None, None
    if keys.lhy:
        lhy = tuple(petrov_strengths(a_self, a_dd, atoms, m, widths).tolist())
    if keys.lhy is True:
        if rabi:
            check_drive(a, a_dd, m, bool(spin_orbit))
        mixture = fluctuations(a / length, a_dd, atoms, m, widths)
    model = ModelKeys.model_construct(
        **{name: getattr(keys, name) for name in GasKeys.model_fields},
        spinor=spinor,
        rotation=in_si(keys.rotation or 0, FREQUENCY, shared, "experiment.rotation") / unit,
        # A wave number k₀ couples with ħ²k₀/m.
        spin_orbit=spin_orbit * length,
        dipolar=dipolar,
        lhy=lhy,
        trap=_rows(trap / unit),
        beta=None if spinor else _rows(per_length * a),
        rabi=rabi / unit,
        detuning=energy_in_hertz(keys.detuning, shared, "experiment.detuning") / unit,
        fractions=fractions,
        masses=tuple(m.tolist()),
        potential=keys.potential,
    )
    return model, Scales(float(unit), float(length), atoms, _rows(frozen), tuple(kg)), mixture


def _count(keys: ExperimentKeys, is_driven: bool) -> int:
    """Of the components."""
    if keys.spinor:
        return 2 * spin_of(keys.spinor, "experiment") + 1
    if keys.scattering_length is None:
        return count_of_components(keys, is_driven, keys.atoms, keys.mass)
    return len(square_rows(keys.scattering_length, _LENGTHS))


def _spinor(keys: SpinorAtomKeys, per_length: float, hertz: float, scope: Scope) -> SpinorKeys:
    """Each channel's g follows from its scattering length as β does."""
    spin, lengths = spin_of(keys, "experiment"), []
    for total in (0, 2, 4, 6):
        key, given = f"experiment.spinor.a_{total}", getattr(keys, f"a_{total}")
        if (given is None) == (total <= 2 * spin):
            problem = f"spin {spin} has no such channel" if given else "is missing; add it"
            raise KeyProblem(key, problem)
        lengths += [in_si(given, LENGTH, scope, key)] if given else []

    def zeeman(name: str) -> float | None:
        value, key = getattr(keys, name), f"experiment.spinor.{name}"
        return None if value is None else energy_in_hertz(value, scope, key) / hertz

    return SpinorKeys.model_construct(
        spin=spin,
        channels=tuple(per_length * a for a in lengths),
        quadratic_zeeman=zeeman("quadratic_zeeman"),
        linear_zeeman=zeeman("linear_zeeman"),
        magnetisation=keys.magnetisation,
    )


def _dipolar_lengths(keys: DipolarAtomKeys, kg: Array, scopes: list[Scope]) -> Array:
    """a_dd = C m/12πħ² per component, in metres, where C is μ₀μ² or d²/ε₀."""
    if (keys.length is None) == (keys.moment is None):
        raise KeyProblem("experiment.dipolar", "needs either `length` or `moment`")
    key = f"experiment.dipolar.{'moment' if keys.moment else 'length'}"
    given = list(zip(spread(keys.length or keys.moment, len(kg), key, "component"), scopes))
    if keys.length:
        return np.array([in_si(length, LENGTH, scope, key) for length, scope in given])
    with reading(key):
        moments = [of_kind(moment, MOMENT, scope, ELECTRIC_MOMENT) for moment, scope in given]
    dimensions = {moment.dimension for moment in moments if moment.number}
    if len(dimensions) > 1:
        raise KeyProblem(key, "mixes electric and magnetic dipoles")
    sizes = np.array([moment.number for moment in moments])
    if not 0 <= sizes.min() <= sizes.max() < 1:
        raise KeyProblem(key, f"must not be negative, nor huge; it needs {MOMENT.example}")
    is_electric = ELECTRIC_MOMENT in dimensions
    couplings = sizes**2 / constant("epsilon_0") if is_electric else constant("mu_0") * sizes**2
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


def _atoms(keys: ExperimentKeys, count: int, junction: bool, may_join: bool) -> tuple[float, Any]:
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
    if not (junction or may_join) and len(numbers) != count:
        raise KeyProblem(key, f"without a Rabi drive, give one number per component: {count}")
    if not (total := sum(numbers)):
        raise KeyProblem(key, "there must be some atoms")
    return total, None if len(numbers) == 1 else tuple(n / total for n in numbers)
