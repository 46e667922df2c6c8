"""A number of the state along the branches of some sweeps, with their stability and events."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._types import Array
from ..errors import InputError
from ..storage.result import Result, small_datasets
from .view import Units
from .words import sweep_label

_MARKERS = {"fold": "o", "branch point": "s", "collision": "*", "jump": "X"}
_LINES = {"stable": "-", "energetically unstable": "--", "dynamically unstable": (0, (2, 1.2))}
_LABELS = {"energy": "energy per atom", "mu": "μ", "norm": "atoms", "omega": "ω"}
_NO_NUMBERS = "values", "mode", "branch", "state", "converged", "direction", "verdict"


def branch_figure(results: Sequence[Result], quantity: str | None, names: Sequence[str]) -> Figure:
    """`quantity` is a dataset of /sweep, with any entry counted from 1, as in `widths.2`."""
    if not all(result.sweep_key for result in results):
        raise InputError("a branch is drawn from the result of a sweep")
    if len({(sweep_label(result)) for result in results}) > 1:
        raise InputError("these results sweep different keys, or in different units")
    is_of_mu = "model/chemical_potential" in results[0].points[0]
    quantity = quantity or ("norm" if is_of_mu else "mu")
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes, legend, count = figure.subplots(), dict[str, dict[str, Any]](), 0
    for result, name in zip(results, names):
        columns, label = _numbers(result, quantity)
        for entry, y in enumerate(columns.T, 1):
            colour, count = f"C{count}", count + 1
            parts = [name] * (len(results) > 1) + [f"entry {entry}"] * (columns.shape[1] > 1)
            legend |= {", ".join(parts): {"color": colour, "lw": 3}} if parts else {}
            legend |= _draw(axes, result, y, colour)
    axes.set(xlabel=sweep_label(results[0]), ylabel=label)
    axes.grid(alpha=0.25)
    order = sorted(legend, key=lambda name: (name in _MARKERS, name in _LINES))
    axes.legend([axes.plot([], [], **legend[name])[0] for name in order], order, fontsize=8)
    return figure


def _numbers(result: Result, quantity: str) -> tuple[Array, str]:
    """(S, lines) in the units that are shown, and their label."""
    known = {
        path.removeprefix("sweep/").removeprefix("observables/"): value
        for path, value in small_datasets(result).items()
        if np.shape(value)[:1] == result["sweep/values"].shape and "/events/" not in path
    }
    points = result.points
    for name in ("energy", "mu", "populations", "widths", "norm"):  # older results lack these
        known.setdefault(
            name,
            [
                point.get(f"ground_state/{name}", 1.0 if name == "norm" else np.nan)
                for point in points
            ],
        )
    name, *entries = re.split(r"\.(?=\d)", quantity)
    if name not in known or name in _NO_NUMBERS:
        choices = ", ".join(sorted(known.keys() - set(_NO_NUMBERS)))
        raise InputError(f"cannot draw {name!r} along this branch; choose one of {choices}")
    values, label = np.array(known[name], float), _LABELS.get(name, name.replace("_", " "))
    for entry in entries:
        if values.ndim < 2 or not (entry.isdecimal() and 1 <= int(entry) <= values.shape[1]):
            raise InputError(f"{quantity}: {name} has no entry {entry}; entries count from 1")
        values = values[:, int(entry) - 1]
    values = values.reshape(len(points), -1)
    label += f", entry {', '.join(entries)}" if entries else ""
    kind = {"widths": "length", "growth_rate": "rate"}.get(name)
    if kind := "frequency" if name in ("energy", "mu", "omega", "omega_error") else kind:
        factors, units = zip(*(getattr(Units.of(point), kind) for point in points))
        values, label = values * np.array(factors)[:, None], f"{label} ({units[0]})"
    elif name == "norm":
        values = np.array([[p.get("units/atoms", row[0])] for p, row in zip(points, values)])
    values[~result["sweep/converged"]] = np.nan
    return values, label


def _draw(axes: Any, result: Result, y: Array, colour: str) -> dict[str, dict[str, Any]]:
    """One line, with its events. Returns the styles for the legend."""
    x, legend = result["sweep/values"], {}
    verdicts = [p.get("bands/verdict", p.get("stability/verdict", "stable")) for p in result.points]
    states = result.get("sweep/state", np.zeros(len(x)))
    events = list(zip(*(result.get(f"sweep/events/{n}", ()) for n in ("kind", "value", "after"))))
    pieces: list[tuple[str | None, tuple[float, float], tuple[float, float]]] = []
    for n in range(len(x) - 1):
        ours = [(kind, value) for kind, value, after in events if after == n]
        is_joined = states[n] == states[n + 1] >= 0
        stops = [(value, _height(x, y, states, n, kind, value)) for kind, value in ours]
        for (kind, _), stop in zip(ours, stops):
            legend[kind] = {"marker": _MARKERS[kind], "ls": "", "color": "k", "mfc": "w", "ms": 7}
            axes.plot(*stop, **legend[kind], zorder=4)
            if kind == "jump":
                axes.axvline(stop[0], color="0.5", ls=":", lw=1)
        corners = [(x[n], y[n]), *stops, (x[n + 1], y[n + 1])]
        # Between two events, the less stable of the points' verdicts is the likelier.
        worse = verdicts[n] if verdicts[n] != "stable" else verdicts[n + 1]
        styles = [verdicts[n], *[worse] * (len(stops) - 1), verdicts[n + 1]][: len(corners) - 1]
        for style, (a, b) in zip(styles, pairwise(corners)):
            pieces.append((style if is_joined else None, a, b))
    for verdict, run in groupby(pieces, key=lambda piece: piece[0]):
        if verdict is not None:
            (_, *first), *others = run
            style = {"ls": _LINES.get(verdict, ":")}
            legend[verdict] = style | {"color": "k"}
            axes.plot(*zip(*first, *(end for _, _, end in others)), color=colour, **style)
    axes.scatter(x, y, 8, colour, zorder=3)
    return legend


def _height(x: Array, y: Array, states: Array, n: int, kind: str, value: float) -> float:
    """Of an event after point n, from the points around it that have the same state."""
    n += states[n] < 0
    near = [k for k in range(max(n - 1, 0), min(n + 3, len(x))) if states[k] == states[n]]
    if n + 1 not in near:  # the state ends there
        return float(y[n] + (value - x[n]) * (y[n] - y[near[0]]) / (x[n] - x[near[0]] or np.inf))
    share = (value - x[n]) / (x[n + 1] - x[n] or np.inf)
    if kind != "fold" and 0 <= share <= 1:
        return float(y[n] + share * (y[n + 1] - y[n]))
    way = np.sqrt(np.abs(x - value)) * np.sign(np.arange(len(x)) - n - 0.5)  # x goes as its square
    # The outer two give the curvature, unless the branch has turned again.
    near = [k for k in near if k in (n, n + 1) or not 1.2 * way[n] < way[k] < 1.2 * way[n + 1]]
    return float(np.linalg.lstsq(np.vander(way[near]), y[near], rcond=None)[0][-1])
