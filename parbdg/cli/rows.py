"""A result's modes as rows, for tables and exports."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..storage.result import Result, small_datasets

Row = dict[str, Any]
_GROWTH = "stability/growth_rate"


def mode_rows(result: Result) -> list[Row]:
    """One row per mode; for a sweep, per point and mode."""
    if result.sweep_key:
        return list(_sweep_rows(result))
    columns: dict[str, Any] = {"mode": range(1, len(result.omega) + 1), "omega": result.omega}
    for name in ("frequency_hz", "omega_error", "residual"):
        if name in result:
            columns[name] = result[name]
    columns |= {
        "multiplicity": result["modes/multiplicity"],
        "parity": [_parity(signs) for signs in result["modes/parity"]],
        "character": result["modes/character"],
        "angular_momentum": [None if n < 0 else n for n in result["modes/angular_momentum"]],
        **_quantum_numbers(result, "modes"),
        "name": result["modes/name"],
    }
    if not np.all(result.get("modes/bound", True)):
        columns["bound"] = result["modes/bound"]
    return _rows(columns)


def band_rows(result: Result) -> list[Row]:
    """One row per wave vector and band."""
    if "bands/omega" not in result:
        return []
    points, bands = result["bands/omega"].shape
    columns: dict[str, Any] = {"point": np.repeat(np.arange(points) + 1, bands)}
    for a, q in zip(result["bands/axes"], result["bands/q"].T):
        columns[f"q_{'xyz'[a]}"] = np.repeat(q, bands)
        if metres := result.get("units/length_m"):
            columns[f"q_{'xyz'[a]}_per_um"] = np.repeat(q, bands) / (1e6 * metres)
    columns["band"] = np.tile(np.arange(bands) + 1, points)
    names = "omega", "frequency_hz", "omega_error", "growth_rate", "weight", "residual", "folded"
    columns |= {
        name: result[f"bands/{name}"].ravel() for name in names if f"bands/{name}" in result
    }
    columns["verdict"] = [result["bands/verdict"]] * points * bands
    for name in ("spin_weight", "character"):
        if f"bands/{name}" in result:
            columns[name] = result[f"bands/{name}"].ravel()
    if "bands/names" in result:
        columns["name"] = np.repeat(result["bands/names"], bands)
    return _rows(columns)


def map_places(result: Result) -> dict[str, Any]:
    """Each key's value at every point."""
    values = np.meshgrid(result["map/values_1"], result["map/values_2"], indexing="ij")
    return {key: np.ravel(each) for key, each in zip(result.map_keys, values)}


def map_rows(result: Result) -> list[Row]:
    """One row per point, with a column for each entry of each of its numbers."""
    columns = map_places(result)
    for path, table in small_datasets(result).items():
        if not path.startswith("map/values_"):
            for entry in np.ndindex(*table.shape[2:]):
                name = "_".join([path.removeprefix("map/"), *(str(n + 1) for n in entry)])
                columns[name] = table[(..., *entry)].ravel()
    return _rows(columns)


def stability_rows(result: Result, group: str) -> list[Row]:
    """One row per `anomalous` or `unstable` mode."""
    omega = result.get(f"{group}/omega", np.empty(0))
    columns: dict[str, Any] = {group: range(1, len(omega) + 1), "omega": omega.real}
    if group == "unstable":
        columns["growth_rate"] = omega.imag
    if hertz := result.get("units/frequency_hz"):
        columns["frequency_hz"] = omega.real * hertz
        if group == "unstable":
            columns["growth_per_second"] = 2 * np.pi * hertz * omega.imag
    if f"{group}/omega_error" in result:
        columns["omega_error"] = result[f"{group}/omega_error"]
    columns["residual"] = result.get(f"{group}/residual", ())
    if (momenta := result.get(f"{group}/angular_momentum")) is not None:
        columns["angular_momentum"] = [None if n < 0 else n for n in momenta]
    return _rows(columns | _quantum_numbers(result, group))


def box_of(result: Result) -> dict[str, list[Any]]:
    """Per axis. Older results have no walls, so their points show the box."""
    half_width = result.get("grid/half_width", [x[len(x) // 2] - x[0] for x in result.grid])
    centre = result.get("grid/centre", [x[len(x) // 2] for x in result.grid])
    box: dict[str, list[Any]] = {
        "points": [len(x) for x in result.grid],
        "half_width": [float(h) if len(x) > 1 else None for h, x in zip(half_width, result.grid)],
        "centre": list(map(float, centre)),
    }
    if "grid/boundary" in result:
        box["boundary"] = result["grid/boundary"].tolist()
    return box


def event_rows(result: Result) -> list[Row]:
    """One row per event of a sweep."""
    names = "kind", "value", "error", "after"
    return _rows({name: result.get(f"sweep/events/{name}", ()) for name in names})


def _quantum_numbers(result: Result, group: str) -> dict[str, list[int | None]]:
    return {
        name: [None if np.isnan(number) else int(number) for number in result[f"{group}/{name}"]]
        for name in ("m", "delta_m")
        if f"{group}/{name}" in result
    }


def _rows(columns: dict[str, Any]) -> list[Row]:
    return [
        {k: v.item() if isinstance(v, np.generic) else v for k, v in zip(columns, row)}
        for row in zip(*columns.values())
    ]


def _parity(signs: Sequence[int]) -> str:
    """As in `x+ y-`, which a spreadsheet cannot take for a formula."""
    return " ".join(name + "+-"[int(sign < 0)] for name, sign in zip("xyz", signs) if sign)


def _sweep_rows(result: Result) -> Iterator[Row]:
    tables = (result[f"sweep/{name}"] for name in ("values", "mode", "branch"))
    for point, value, modes, branches in zip(result.points, *tables):
        if point.converged:
            growth = {"growth_rate": float(point[_GROWTH])} if _GROWTH in point else {}
            for row, branch in zip(mode_rows(point), branches[np.argsort(modes)]):
                yield {result.sweep_key: float(value), "branch": int(branch) + 1, **row} | growth
