"""A number that a sweep or a map lists for each point, by its name, in the units that are shown."""

import re
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError
from ..storage.result import Result, small_datasets
from ..storage.series import numbers_of, stacked

_LABELS = {"energy": "energy per atom", "mu": "μ", "norm": "atoms", "omega": "ω"}
_LABELS |= {"omega_error": "error of ω", "frequency_hz": "frequency (Hz)"}
_LABELS |= {"angular_momentum": "angular momentum per atom (ħ)", "current": "mean velocity"}
_LABELS |= {"thermal/quantum": "atoms of the quantum depletion", "thermal/thermal": "thermal atoms"}
_LABELS |= {"thermal/error": "error of the atoms outside the condensate"}
_NO_QUANTITIES = (
    r"values.*|mode|branch|state|converged|direction|changes_.|threshold.*|(events|units)/.*"
)
# Per kind of unit: its names in a model and in an experiment, its powers of the model's length in
# µm and of its frequency in Hz, and a further factor in an experiment.
_FREQUENCY, _WAVE_NUMBER = ("ω₀", "Hz", 0, 1, 1.0), ("1/ℓ", "1/µm", -1, 0, 1.0)
_SPEED = "ℓ ω₀", "mm/s", 1, 1, 2e-3 * np.pi
_UNITS = dict.fromkeys(("energy", "mu", "omega", "omega_error"), _FREQUENCY)
_UNITS |= {"widths": ("ℓ", "µm", 1, 0, 1.0), "growth_rate": ("ω₀", "1/s", 0, 1, 2 * np.pi)}
_UNITS |= {"current": _SPEED, "sound_speed": _SPEED, "twist": _WAVE_NUMBER, "q": _WAVE_NUMBER}


def quantity_of(result: Result, quantity: str) -> tuple[Array, str]:
    """(*points, entries), and their label. Entries are picked from 1, as in `widths.1.2`."""
    tables, converged = (
        _tables(result),
        result["map/converged" if result.map_keys else "sweep/converged"],
    )
    known = _names(tables, has_words=bool(result.map_keys))
    name, *entries = re.split(r"\.(?=\d)", quantity)
    if name not in known:
        shortest = {known[name]: name for name in sorted(known, key=len, reverse=True)}
        choices = ", ".join(sorted(shortest.values()))
        raise InputError(f"cannot draw {name!r} for these points; choose one of {choices}")
    path, lead = known[name], converged.ndim
    values = tables["units/atoms" if path == "norm" and "units/atoms" in tables else path]
    for entry in entries:
        if values.ndim == lead or not (entry.isdecimal() and 1 <= int(entry) <= values.shape[lead]):
            raise InputError(f"{quantity}: {name} has no entry {entry}; entries count from 1")
        values = values.take(int(entry) - 1, lead)
    values, own = values.reshape(*converged.shape, -1), path.removeprefix("bands/")
    label = _LABELS.get(own) or own.split("/")[-1].replace("_", " ")
    label += f", {entry_word(name)} {', '.join(entries)}" if entries else ""
    if values.dtype.kind == "U":
        return values, label
    if own in _UNITS:
        in_model, in_experiment, of_length, of_frequency, factor = _UNITS[own]
        if is_experiment := "units/length_m" in tables:
            length, frequency = 1e6 * tables["units/length_m"], tables["units/frequency_hz"]
            values = values * (factor * length**of_length * frequency**of_frequency)[..., None]
        label += f" ({in_experiment if is_experiment else in_model})"
    if not np.isfinite(values := np.where(converged[..., None], values, np.nan)).any():
        raise InputError(f"no point that has converged has a value of {quantity}")
    return values, label


def entry_word(quantity: str) -> str:
    """What the entries of a quantity are."""
    if quantity in ("omega", "omega_error", "frequency_hz"):
        return "mode"
    is_per_component = quantity in ("mu", "populations") or quantity.startswith("thermal/")
    return "component" if is_per_component else "entry"


def _names(tables: dict[str, Array], has_words: bool) -> dict[str, str]:
    """The path of each name. A path's last part will do, unless it is taken."""
    known = {
        path: path
        for path, table in tables.items()
        if table.size and not re.fullmatch(_NO_QUANTITIES, path)
        if has_words or table.dtype.kind != "U"
    }
    for path in sorted(known, key=lambda path: not path.startswith("observables/")):
        known.setdefault(path.split("/")[-1], path)
    return known


def _tables(result: Result) -> dict[str, Any]:
    """By their paths within /sweep or /map."""
    prefix, found = "map/" if result.map_keys else "sweep/", small_datasets(result)
    tables = {path.removeprefix(prefix): np.asarray(value) for path, value in found.items()}
    if result.sweep_key and "current" not in tables:  # older results list fewer
        return stacked(list(map(numbers_of, result.points))) | tables
    return tables
