"""A result in a notebook: as an xarray dataset, and as a short table."""

import sys
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from .dimensions import COORDINATES, layout_of

if TYPE_CHECKING:
    from .result import Result

# A newer NumPy would break a stack that was compiled for this one.
_INSTALL = f"{sys.executable} -m pip install xarray numpy=={np.__version__}"
_NOTED = (
    "ground_state/observables/",
    "stability/growth_rate",
    "thermal/condensate_fraction",
    "thermal/thermal",
)
_MOST_ROWS, _MOST_COLUMNS = 10, 6


def as_xarray(result: "Result") -> Any:
    try:
        import xarray
    except ImportError:
        raise InputError(f"to_xarray needs xarray: {_INSTALL}") from None
    paths = result.keys()
    layout = layout_of({path: result[path].shape for path in paths})
    coordinates = {name: np.arange(size) for name, size in layout.counted.items()}
    coordinates |= {name: result[path] for path, name in COORDINATES.items() if path in result}
    variables: dict[str, Any] = {}
    for path in sorted(layout.axes, key=lambda path: path.count("/")):
        group, _, rest = path.partition("/")
        name = rest if group in ("ground_state", "sweep", "map") else path
        name = name.removeprefix("observables/").replace("/", "_")
        name = path.replace("/", "_") if name in variables or name in coordinates else name
        variables[name] = layout.axes[path], np.asarray(result[path])
    attributes = {"case": result.case, "converged": int(result.converged)}
    dataset = xarray.Dataset(variables, coordinates, attributes)
    for name, (key, unit) in swept_keys(result).items():
        dataset[name].attrs = {"long_name": key} | ({"units": unit} if unit else {})
    return dataset


def swept_keys(result: "Result") -> dict[str, tuple[str, str]]:
    """Each with its unit, by the name of its axis."""
    if result.sweep_key:
        return {"values": (result.sweep_key, result.sweep_unit)}
    return dict(zip(("values_1", "values_2"), zip(result.map_keys, result.map_units)))


def as_html(result: "Result") -> str:
    columns = {name: column for name, column in _columns(result).items() if any(column != "")}
    rows = [list(columns), *zip(*(map(_cell, c[:_MOST_ROWS]) for c in columns.values()))]
    notes = [result.failure, *result.warnings]
    if more := max(len(next(iter(columns.values()), ())) - _MOST_ROWS, 0):
        notes.insert(0, f"and {more} more rows")
    if "ground_state/energy" in result:
        notes.insert(
            bool(more), f"energy {result.energy:.10g}, μ {', '.join(map(_cell, result.mu))}"
        )
    paths = result.keys()
    notes += [
        f"{path.split('/')[-1].replace('_', ' ')}: {', '.join(map(_cell, np.ravel(result[path])))}"
        for path in paths
        if path.startswith(_NOTED)
    ]
    notes.append(result.get("bands/verdict", result.get("stability/verdict", "")))
    cells = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for row, tag in zip(rows, ["th"] + ["td"] * _MOST_ROWS)
    )
    table = "".join(f"<tr>{row}</tr>" for row in cells)
    below = "".join(f"<div>{escape(note)}</div>" for note in notes if note)
    return f"<div>{escape(repr(result)[1:-1])}</div><table>{table}</table>{below}"


def _columns(result: "Result") -> dict[str, Any]:
    keys = [f"{key} {unit}".strip() for key, unit in swept_keys(result).values()]
    group = "sweep/" if result.sweep_key else "map/" if keys else "bands/" * ("bands/q" in result)
    symbol, name = (
        ("f (Hz)", "frequency_hz") if f"{group}frequency_hz" in result else ("ω", "omega")
    )
    omega = result[group + name]
    if not group:
        columns = {"mode": np.arange(len(omega)) + 1, symbol: omega}
        if "omega_error" in result:
            errors = result["omega_error"] * result.get("units/frequency_hz", 1)
            columns[f"error of {symbol}"] = errors
        labels = {"character": "modes/character", "name": "modes/name"}
    else:
        if keys:
            values = np.meshgrid(*(result[group + n] for n in swept_keys(result)), indexing="ij")
            columns = dict(zip(keys, values))
        else:
            columns = {f"q{'xyz'[a]}": q for a, q in zip(result["bands/axes"], result["bands/q"].T)}
        count = min(omega.shape[-1], _MOST_COLUMNS)
        columns |= {f"{symbol} {n + 1}": omega[..., n] for n in range(count)}
        labels = {name: group + name for name in ("energy", "verdict") if keys}
        paths = result.keys()
        labels |= {p.split("/")[-1]: p for p in paths if p.startswith(f"{group}observables/")}
    columns |= {heading: result[path] for heading, path in labels.items() if path in result}
    return {heading: np.ravel(column).astype(object) for heading, column in columns.items()}


def _cell(value: Any) -> str:
    return value if isinstance(value, str) else "failed" if np.isnan(value) else f"{value:.8g}"
