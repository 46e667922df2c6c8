"""A result in a notebook: as an xarray dataset, and as a short table."""

import sys
from collections.abc import Iterable, Iterator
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


def counted(shape: tuple[int, ...], noun: str) -> str:
    """As in `1 mode` and `3×4 points`."""
    return f"{'×'.join(map(str, shape))} {noun}{'s' * (shape != (1,))}"


def as_html(result: "Result") -> str:
    columns = {name: np.ravel(column).astype(object) for name, column in _columns(result).items()}
    columns = {name: column for name, column in columns.items() if any(column != "")}
    rows = list(zip(*columns.values()))
    table = _row("th", columns) + "".join(_row("td", row) for row in rows[:_MOST_ROWS])
    notes = [f"and {counted((len(rows) - _MOST_ROWS,), 'more row')}"] * (len(rows) > _MOST_ROWS)
    below = "".join(f"<div>{escape(note)}</div>" for note in (*notes, *_notes(result)) if note)
    return f"<div>{escape(repr(result)[1:-1])}</div><table>{table}</table>{below}"


def _notes(result: "Result") -> Iterator[str]:
    if "ground_state/energy" in result:
        yield f"energy {result.energy:.10g}, μ {_listed(result.mu)}"
    yield result.failure
    yield from result.warnings
    for path in _paths_under(result, _NOTED):
        yield f"{path.split('/')[-1].replace('_', ' ')}: {_listed(result[path])}"
    yield result.get("bands/verdict", result.get("stability/verdict", ""))


def _columns(result: "Result") -> dict[str, Any]:
    if result.sweep_key or result.map_keys:
        return _columns_of_points(result, "sweep/" if result.sweep_key else "map/")
    if "bands/q" in result:
        columns = {f"q{'xyz'[a]}": q for a, q in zip(result["bands/axes"], result["bands/q"].T)}
        return columns | _lowest_frequencies(result, "bands/")
    symbol, omega = _frequencies(result, "")
    columns = {"mode": np.arange(len(omega)) + 1, symbol: omega}
    if "omega_error" in result:
        columns[f"error of {symbol}"] = result["omega_error"] * result.get("units/frequency_hz", 1)
    return columns | {name: result[f"modes/{name}"] for name in ("character", "name")}


def _columns_of_points(result: "Result", group: str) -> dict[str, Any]:
    swept = swept_keys(result)
    values = np.meshgrid(*(result[group + name] for name in swept), indexing="ij")
    columns = {f"{key} {unit}".strip(): each for (key, unit), each in zip(swept.values(), values)}
    columns |= _lowest_frequencies(result, group)
    paths = [f"{group}energy", f"{group}verdict", *_paths_under(result, f"{group}observables/")]
    return columns | {path.split("/")[-1]: result[path] for path in paths if path in result}


def _frequencies(result: "Result", group: str) -> tuple[str, Any]:
    """Their symbol and their values; in hertz if the result has those."""
    if f"{group}frequency_hz" in result:
        return "f (Hz)", result[f"{group}frequency_hz"]
    return "ω", result[f"{group}omega"]


def _lowest_frequencies(result: "Result", group: str) -> dict[str, Any]:
    symbol, omega = _frequencies(result, group)
    return {f"{symbol} {n + 1}": omega[..., n] for n in range(min(omega.shape[-1], _MOST_COLUMNS))}


def _paths_under(result: "Result", starts: str | tuple[str, ...]) -> list[str]:
    paths = result.keys()
    return [path for path in paths if path.startswith(starts)]


def _row(tag: str, values: Iterable[Any]) -> str:
    cells = "".join(f"<{tag}>{escape(_cell(value))}</{tag}>" for value in values)
    return f"<tr>{cells}</tr>"


def _listed(values: Any) -> str:
    return ", ".join(map(_cell, np.ravel(values)))


def _cell(value: Any) -> str:
    return value if isinstance(value, str) else "failed" if np.isnan(value) else f"{value:.8g}"
