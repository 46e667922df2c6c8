"""The means of `output.observables`, as datasets."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._types import Array
from ..case.entries import Entry
from ..case.observables import Observables
from ..case.potentials import Potential
from ..errors import InputError
from ..observables.means import mean_of
from ..physics.condensate import State


def observable_arrays(state: State, observables: Observables) -> dict[str, float]:
    """Collective. NaN for one that is not finite, or not Hermitian, somewhere on the grid."""
    with np.errstate(all="ignore"):
        means = {name: mean_of(state, list(map(_safe, entries))) for name, entries in observables}
    return {
        f"ground_state/observables/{name}": mean if np.isfinite(mean) else np.nan
        for name, mean in means.items()
    }


def _safe(entry: Entry) -> Entry:
    """An error in one rank's block would leave the others waiting, and lose a finished solve."""
    if not (profile := entry.profile):
        return entry
    function = Potential(partial(_or_nan, profile.function), profile.function.key)
    return entry._replace(profile=replace(profile, function=function))


def _or_nan(function: Potential, *coordinates: Array) -> Array | float:
    try:
        return function(*coordinates)
    except InputError:
        return np.nan
