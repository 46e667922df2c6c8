"""The numbers that a sweep or a map lists for each of its points."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._types import Array
from .result import Result, small_datasets

_OF_THE_STATE = "energy", "mu", "populations", "widths", "current", "angular_momentum", "twist"
_OF_THE_BANDS = "q", "omega", "frequency_hz", "omega_error", "growth_rate", "weight", "spin_weight"
_UNITS = "units/frequency_hz", "units/length_m", "units/atoms"  # a swept key may change them


def numbers_of(point: Result) -> dict[str, Any]:
    """By their paths within /sweep or /map. A point of an older release may lack some."""
    listed = [f"ground_state/{name}" for name in _OF_THE_STATE]
    listed += [f"bands/{name}" for name in (*_OF_THE_BANDS, "sound_speed")]
    numbers = {"norm": point.get("ground_state/norm", 1.0)}  # stored only where it is not 1
    for path, value in small_datasets(point).items():
        is_thermal = path.startswith("thermal/") and np.shape(value) in ((), point.mu.shape)
        is_thermal = is_thermal and np.asarray(value).dtype.kind in "fiub"
        if is_thermal or path in listed or path.startswith("ground_state/observables/"):
            numbers[path.removeprefix("ground_state/")] = value
    numbers = {name: np.where(point.converged, value, np.nan) for name, value in numbers.items()}
    return numbers | {path: point[path] for path in _UNITS if path in point}


def verdict_of(point: Result) -> str:
    """Empty for a ground state without bands, which needs none.

    A point that has failed may have shown an instability, but vouches for no stability.
    """
    verdict = str(point.get("bands/verdict", point.get("stability/verdict", "")))
    return verdict if point.converged or verdict != "stable" else ""


def growth_rate_of(point: Result) -> float | None:
    """The fastest, of the modes and the bands; None where there is no verdict."""
    names = "stability/growth_rate", "bands/fastest_rate"
    return max((float(point[name]) for name in names if name in point), default=None)


def stacked(rows: Sequence[Mapping[str, Any]]) -> dict[str, Array]:
    """(rows, …) for each name, with NaN where a row lacks it, or has fewer entries."""
    arrays = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        given = {index: np.asarray(row[name]) for index, row in enumerate(rows) if name in row}
        shape = map(max, zip(*(value.shape for value in given.values())))
        arrays[name] = np.full((len(rows), *shape), np.nan)
        for index, value in given.items():
            arrays[name][(index, *map(slice, value.shape))] = value
    return arrays
