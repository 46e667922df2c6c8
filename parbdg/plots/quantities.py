"""A number that a sweep or a map lists for each point, by its name, in the units that are shown."""

import re
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..errors import InputError
from ..storage.result import Result, point_of, small_datasets
from ..storage.series import numbers_of, stacked
from .words import entry_name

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
# What the entries of a quantity count, by the first pattern that fits its path.
_ENTRIES = {
    "omega|omega_error|frequency_hz": ("mode",),
    "mu|populations|thermal/.*": ("component",),
    "widths": ("component", "axis"),
    "current": ("axis",),
    "twist": ("free axis",),
    "bands/q": ("wave vector", "free axis"),
    "bands/sound_speed": ("free axis", "branch"),
    "bands/.*": ("wave vector", "band"),
    ".*": (),
}


class Quantity(NamedTuple):
    values: Array  # (*points, columns)
    label: str
    columns: list[str]  # their names
    errors: Array | None  # of frequencies that have them, like `values`


def quantity_of(result: Result, quantity: str) -> Quantity:
    """Entries are picked from 1, as in `widths.1.2`. All others become columns."""
    tables = _tables(result)
    converged = result["map/converged" if result.map_keys else "sweep/converged"]
    name, *entries = re.split(r"\.(?=\d)", quantity)
    path = _path_of(name, tables, has_words=bool(result.map_keys))
    table = tables["units/atoms" if path == "norm" and "units/atoms" in tables else path]
    sizes = table.shape[converged.ndim :]
    for entry, size in zip(entries, sizes + (0,) * len(entries)):
        if not (entry.isdecimal() and 1 <= int(entry) <= size):
            raise InputError(f"{quantity}: {name} has no entry {entry}; entries count from 1")
    picked = [int(entry) - 1 for entry in entries]

    def as_columns(table: Array) -> Array:
        return table[(*[slice(None)] * converged.ndim, *picked)].reshape(*converged.shape, -1)

    own, names = path.removeprefix("bands/"), _entry_names(result, path, sizes)
    words = _LABELS.get(own) or own.split("/")[-1].replace("_", " ")
    label = ", ".join([words, *(each[index] for each, index in zip(names, picked))])
    varying = [each for each in names[len(picked) :] if len(each) > 1]
    columns = [", ".join(parts) for parts in product(*varying)]
    if table.dtype.kind == "U":
        return Quantity(as_columns(table), label, columns, None)
    factor, unit = _unit_of(own, tables)
    values = np.where(converged[..., None], factor * as_columns(table), np.nan)
    if not np.isfinite(values).any():
        raise InputError(f"no point that has converged has a value of {quantity}")
    errors = None
    bars = np.asarray(tables.get(path.replace(own, "omega_error"), ()))
    if own in ("omega", "frequency_hz") and bars.shape == table.shape:
        errors = _unit_of("omega", tables)[0] * as_columns(bars)
    return Quantity(values, f"{label} ({unit})" if unit else label, columns, errors)


def _path_of(name: str, tables: dict[str, Array], has_words: bool) -> str:
    known = _names(tables, has_words)
    if name not in known:
        shortest = {known[name]: name for name in sorted(known, key=len, reverse=True)}
        choices = ", ".join(sorted(shortest.values()))
        raise InputError(f"cannot draw {name!r} for these points; choose one of {choices}")
    return known[name]


def _entry_names(result: Result, path: str, sizes: tuple[int, ...]) -> list[list[str]]:
    """Per index of a quantity, the name of each entry."""
    kinds = next(kinds for pattern, kinds in _ENTRIES.items() if re.fullmatch(pattern, path))
    state = point_of(result, 0)
    return [
        [entry_name(state, counted, index) for index in range(size)]
        for counted, size in zip(kinds + ("entry",) * len(sizes), sizes)
    ]


def _unit_of(name: str, tables: dict[str, Array]) -> tuple[Array | float, str]:
    """The factor from the model's units, (*points, 1) in an experiment; and the unit's name."""
    if name not in _UNITS:
        return 1.0, ""
    in_model, in_experiment, of_length, of_frequency, factor = _UNITS[name]
    if "units/length_m" not in tables:
        return 1.0, in_model
    length, frequency = 1e6 * tables["units/length_m"], tables["units/frequency_hz"]
    return (factor * length**of_length * frequency**of_frequency)[..., None], in_experiment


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
