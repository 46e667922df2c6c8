"""All that the table shows of a result, as rows for CSV and as plain data for JSON."""

from typing import Any

import numpy as np

from ..storage.result import Result, small_datasets
from .means import means_of
from .rows import Row, band_rows, box_of, event_rows, map_rows, mode_rows, stability_rows

_KINDS = "anomalous", "unstable"
_ORDINARY = {"kind": "ordinary", "omega_imag": 0.0}
_GROUPS = (
    "ground_state",
    "symmetry_modes",
    "checks",
    "model",
    "units",
    "structure_factor",
    "bands",
    "response",
    "thermal",
)


def csv_rows(result: Result) -> list[Row]:
    """Further rows follow those of the ordinary modes, and further columns follow theirs.

    So a program that reads the ordinary modes by their place finds them there. With bands, the
    rows are theirs alone.
    """
    rows = map_rows(result) if result.map_keys else _band_rows(result) or _all_mode_rows(result)
    keys, units = (result.sweep_key, *result.map_keys), (result.sweep_unit, *result.map_units)
    unit_columns = {f"{key}_unit": unit for key, unit in zip(keys, units) if unit}
    blank = dict.fromkeys(name for row in rows for name in row)  # so that the units come last
    return [blank | row | unit_columns for row in rows]


def _all_mode_rows(result: Result) -> list[Row]:
    """The ordinary modes of all points; then their anomalous and unstable ones."""
    points = [point for point in result.points or [result] if point.converged or point is result]
    places: list[Row] = [{}]
    if result.sweep_key:
        values = result["sweep/values"][result["sweep/converged"]]
        places = [{result.sweep_key: float(value), "branch": 0} for value in values]
    modes = mode_rows(result)
    # A number that a row lacks is NaN, which a reader of numbers can still parse.
    blank = {
        name: np.nan if isinstance(value, float) else None
        for row in modes
        for name, value in row.items()
    }
    remaining = iter(modes)
    ordinary, further = [], []
    events = _event_columns(result)
    for point, place, event, means in zip(points, places, events, _mean_columns(result)):
        state, count = _state_columns(point) | event | means, len(point.omega)
        ordinary += [blank | next(remaining) | _ORDINARY | state for _ in range(count)]
        unusual = [
            _unusual_row(row, kind) for kind in _KINDS for row in stability_rows(point, kind)
        ]
        if not (count or unusual):
            unusual = [{"omega": np.nan, "kind": "none"}]
        for number, row in enumerate(unusual, count + 1):
            further.append(blank | place | {"mode": number} | row | state)
    return ordinary + further


def _mean_columns(result: Result) -> list[Row]:
    """Per point that converged, or for the one state. The user's names keep apart from ours."""
    means = means_of(result, "sweep" if result.sweep_key else "ground_state", keeps_group=True)
    solved = np.flatnonzero(result.get("sweep/converged", [True]))
    return [{name: float(column.flat[n]) for name, column in means.items()} for n in solved]


def _band_rows(result: Result) -> list[Row]:
    if not result.sweep_key:
        return band_rows(result)
    points = zip(result["sweep/values"].tolist(), result.points)
    events = dict(zip(np.flatnonzero(result["sweep/converged"]), _event_columns(result)))
    return [
        {result.sweep_key: value} | row | events.get(index, {})
        for index, (value, point) in enumerate(points)
        for row in band_rows(point)
    ]


def _event_columns(result: Result) -> list[Row]:
    """Per point that converged, the events before the next such point; any earlier ones go to the
    first. They are `event`, `event_value` and `event_error`; then `event_2`, and so on."""
    solved = np.flatnonzero(result.get("sweep/converged", [True]))
    columns: list[Row] = [{} for _ in solved]
    for event in event_rows(result):
        row = columns[max(int(np.searchsorted(solved, event["after"], "right")) - 1, 0)]
        name = f"event_{len(row) // 3 + 1}" if row else "event"
        row |= {
            name: event["kind"],
            f"{name}_value": event["value"],
            f"{name}_error": event["error"],
        }
    longest = max(columns, key=len, default={})
    blank = {name: None if isinstance(value, str) else np.nan for name, value in longest.items()}
    return [blank | row for row in columns]


def _unusual_row(row: Row, kind: str) -> Row:
    shared = {name: row[name] for name in ("omega", "frequency_hz", "residual", "m") if name in row}
    return shared | {"multiplicity": 1, "kind": kind, "omega_imag": row.get("growth_rate", 0.0)}


def _state_columns(result: Result) -> Row:
    columns = _verdict(result) | {"energy": result.energy}
    for j, (mu, share) in enumerate(zip(result.mu, result["ground_state/populations"]), 1):
        columns |= {f"mu_{j}": float(mu), f"population_{j}": float(share)}
    for name in ("phase", "threshold"):
        if f"ground_state/{name}" in result:
            columns[name] = _plain(result[f"ground_state/{name}"])
    for name in ("quantum", "thermal", "error", "condensate_fraction"):
        values = enumerate(result.get(f"thermal/{name}", ()), 1)
        columns |= {f"thermal/{name}_{j}": float(value) for j, value in values}
    if "ground_state/vortices" in result:
        columns["vortices"] = len(result["ground_state/vortices"])
    return columns


def _verdict(result: Result) -> Row:
    if "stability/verdict" not in result:
        return {}
    names = "verdict", "marginal", "negative_directions", "zero_modes", "growth_rate"
    verdict = {name: _plain(result[f"stability/{name}"]) for name in names}
    if hertz := result.get("units/frequency_hz"):
        verdict["growth_per_second"] = float(2 * np.pi * hertz * verdict["growth_rate"])
    return verdict


def as_data(result: Result) -> dict[str, Any]:
    return _findings(result) | {"statistics": result.statistics, "case": result.case}


def _findings(result: Result) -> dict[str, Any]:
    """What a result has found, or for a sweep what each point has, as data for JSON."""
    data: dict[str, Any] = {"converged": result.converged, "failure": result.failure}
    if result.sweep_key:
        data["sweep"] = {"key": result.sweep_key, "unit": result.sweep_unit}
        data["sweep"] |= _group(result, "sweep")
        data["sweep"] = {k: v for k, v in data["sweep"].items() if not k.startswith("events/")}
        data["sweep"]["events"] = event_rows(result)
        data["points"] = list(map(_findings, result.points))
    elif result.map_keys:
        data["map"] = {"keys": result.map_keys, "units": result.map_units} | _group(result, "map")
        data["points"] = list(map(_findings, result.points))
        return data | {"omega": _plain(result.omega), "warnings": result.warnings}
    else:
        data |= {"energy": result.energy, "mu": result.mu.tolist()}
        data["populations"] = result["ground_state/populations"].tolist()
        if "ground_state/phase" in result:
            data["phase"] = str(result["ground_state/phase"])
        if verdict := _verdict(result):
            data["stability"] = verdict | {kind: stability_rows(result, kind) for kind in _KINDS}
        data["grid"] = box_of(result)
        data |= {name: group for name in _GROUPS if (group := _group(result, name))}
    data["omega"] = _plain(result.get("sweep/omega", result.omega))
    return data | {"modes": mode_rows(result), "warnings": result.warnings}


def _group(result: Result, name: str) -> dict[str, Any]:
    datasets, prefix = small_datasets(result).items(), f"{name}/"
    return {
        path[len(prefix) :]: _plain(value) for path, value in datasets if path.startswith(prefix)
    }


def _plain(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    array = np.asarray(value)
    if array.dtype.kind == "f":
        array = np.where(np.isfinite(array), array, np.array(None))
    return array.tolist()
