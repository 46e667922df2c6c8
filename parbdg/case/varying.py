"""The numbers of a model that may be formulas of the coordinates: β, and a drive."""

from typing import Any, TypeVar

import numpy as np

from .._types import Array
from .dimensions import LENGTH
from .entries import Entry, Profile, VaryingBeta, sample_places
from .formula import Formula, Scope, compile_formula, coordinates
from .grammar import varies_in_space
from .schema import ExperimentKeys, ModelKeys
from .shapes import square_rows
from .values import KeyProblem

Gas = TypeVar("Gas", bound=ModelKeys | ExperimentKeys)
DRIVES = {"rabi": "({})*sx/2", "detuning": "({})*sz/2"}  # as couplings
_STAND_IN = 1e-9  # in metres, for a scattering length that varies


def beta_key(keys: ModelKeys | ExperimentKeys) -> str:
    return "beta" if isinstance(keys, ModelKeys) else "scattering_length"


def with_constants(keys: Gas, section: str) -> Gas:
    """With no drive where that varies, and a stand-in for each entry of β that does."""
    is_model, name = isinstance(keys, ModelKeys), beta_key(keys)
    changes: dict[str, Any] = {
        drive: 0.0 if is_model else "0 Hz"
        for drive in DRIVES
        if varies_in_space(getattr(keys, drive))
    }
    if rows := _varying_rows(keys, section):
        if keys.lhy and not is_model:
            raise KeyProblem(f"{section}.lhy", "needs scattering lengths that do not vary in space")
        stand_in = 1.0 if is_model else f"{_STAND_IN} m"
        changes[name] = tuple(
            tuple(stand_in if varies_in_space(e) else e for e in row) for row in rows
        )
    return keys.model_copy(update=changes)  # type: ignore[return-value]


def read_beta(
    keys: ModelKeys | ExperimentKeys,
    section: str,
    place: str,
    constant: Any,
    box: tuple[tuple[float | None, ...], tuple[float, ...]],
    scope: Scope,
) -> VaryingBeta | None:
    """`constant` is β of the keys `with_constants`, and `box` its half-widths and its centre.

    Raises ValueError.
    """
    if not (rows := _varying_rows(keys, section)):
        return None
    entries, places = [], sample_places(*box)
    for j, k in np.transpose(np.triu_indices(len(rows))).tolist():
        profile = None
        if varies_in_space(rows[j][k]) or varies_in_space(rows[k][j]):
            profile = _profile(rows[j][k], place, places, scope)
            mirror = _profile(rows[k][j], place, places, scope)
            if not np.allclose(profile.at(places), mirror.at(places), 1e-13, 0, equal_nan=True):
                raise ValueError(f"must be symmetric, but [{j}][{k}] and [{k}][{j}] differ")
        entries.append(Entry("beta", None, j, k, complex(constant[j][k]), profile))
    return VaryingBeta(tuple(entries), *box)


def _varying_rows(keys: ModelKeys | ExperimentKeys, section: str) -> Any:
    """None unless an entry varies."""
    value = getattr(keys, beta_key(keys))
    rows = () if value is None else square_rows(value, f"{section}.{beta_key(keys)}")
    return rows if any(varies_in_space(entry) for row in rows for entry in row) else None


def _profile(text: Any, place: str, places: Array, scope: Scope) -> Profile:
    quantity, _ = compile_formula(str(text), coordinates(len(places), scope), scope)
    if scope.laboratory:
        if quantity.dimension != LENGTH:
            raise ValueError(f"{text} must be a length, as is 100 a0*(1 + tanh(x/5 um))")
        quantity = quantity.scaled(1 / _STAND_IN)
    return Profile.of(Formula(quantity), place, places)
