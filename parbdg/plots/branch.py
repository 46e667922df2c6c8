"""A number of the state along the branches of some sweeps, with their stability and events."""

from collections.abc import Sequence
from itertools import count, groupby, pairwise
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError
from ..storage.result import Result, point_of
from ..storage.series import verdict_of
from .canvas import Canvas
from .events import events_of, failures_of
from .marks import draw_marks
from .quantities import quantity_of
from .words import sweep_label

_MARKERS = {"fold": "o", "branch point": "s", "collision": "*", "jump": "X"}
_LINES = {"stable": "-", "energetically unstable": "--", "dynamically unstable": (0, (2, 1.2))}
_MOST_NAMED = 10  # lines of one result in the legend


def branch_figure(
    canvas: Canvas, results: Sequence[Result], quantity: str | None, names: Sequence[str]
) -> None:
    """`quantity` is a dataset of /sweep, with any entry counted from 1, as in `widths.2`."""
    if not all(result.sweep_key for result in results):
        raise InputError("a branch is drawn from the result of a sweep")
    if len(set(map(sweep_label, results))) > 1:
        raise InputError("these results sweep different keys, or in different units")
    is_of_mu = "model/chemical_potential" in point_of(results[0], 0)
    quantity = quantity or ("norm" if is_of_mu else "mu")
    found = [quantity_of(result, quantity) for result in results]
    [axes] = canvas.stack((6.4, 4.4))
    legend: dict[str, dict[str, Any]] = {}
    colours = (f"C{n}" for n in count())
    for result, name, (values, _, columns, _) in zip(results, names, found):
        verdicts = [verdict_of(point) or "stable" for point in result.points]
        if np.allclose(values, values[:, :1], rtol=1e-12, atol=0, equal_nan=True):
            values = values[:, :1]  # as the μ of components that are joined
        for y, column, colour in zip(values.T, columns, colours):
            parts = [name] if len(results) > 1 else []
            if 1 < values.shape[1] <= _MOST_NAMED:
                parts.append(column)
            if parts:
                legend[", ".join(parts)] = {"color": colour, "lw": 3}
            legend |= _draw(axes, result, y, verdicts, colour)
    axes.set(xlabel=sweep_label(results[0]), ylabel=found[0].label)
    axes.grid(alpha=0.25)
    order = sorted(legend, key=lambda name: (name in _MARKERS, name in _LINES))
    if order:
        axes.legend([axes.plot([], [], **legend[name])[0] for name in order], order, fontsize=8)
    draw_marks(axes, [mark for result in results for mark in failures_of(result)])


def _draw(
    axes: Any, result: Result, y: Array, verdicts: list[str], colour: str
) -> dict[str, dict[str, Any]]:
    """One line, with its events. Returns the styles for the legend."""
    x, legend = result["sweep/values"], {}
    states = result.get("sweep/state", np.zeros(len(x)))
    events = events_of(result)
    pieces: list[tuple[str | None, tuple[float, float], tuple[float, float]]] = []
    for n in range(len(x) - 1):
        ours = [(event.kind, event.value) for event in events if event.after == n]
        is_joined = states[n] == states[n + 1] >= 0
        stops = [(value, _height(x, y, states, n, kind, value)) for kind, value in ours]
        for (kind, _), stop in zip(ours, stops):
            legend[kind] = {"marker": _MARKERS[kind], "ls": "", "color": "k", "mfc": "w", "ms": 7}
            axes.plot(*stop, **legend[kind], zorder=4)
            if kind == "jump":
                ends = [x[n], stop[0], stop[0], x[n + 1]], [y[n], y[n], y[n + 1], y[n + 1]]
                axes.plot(*ends, color="0.5", ls=":", lw=1)
        corners = [(x[n], y[n]), *stops, (x[n + 1], y[n + 1])]
        # Between two events, the less stable of the points' verdicts is the likelier.
        worse = verdicts[n] if verdicts[n] != "stable" else verdicts[n + 1]
        styles = [verdicts[n], *[worse] * (len(stops) - 1), verdicts[n + 1]][: len(corners) - 1]
        for kind, (a, b) in zip(styles, pairwise(corners)):
            pieces.append((kind if is_joined else None, a, b))
    for verdict, run in groupby(pieces, key=lambda piece: piece[0]):
        if verdict is not None:
            (_, *first), *others = run
            style = {"ls": _LINES.get(verdict, ":")}
            legend[verdict] = style | {"color": "k"}
            axes.plot(*zip(*first, *(end for _, _, end in others)), color=colour, **style)
    steps = np.diff(x, prepend=2 * x[0] - x[:2][-1])
    if "sweep/direction" in result or not (steps.min() < 0 < steps.max()):
        axes.scatter(x, y, 8, colour, zorder=3)
    else:  # a loop of hysteresis shows its sense
        for marker, part in ((">", steps >= 0), ("<", steps < 0)):
            axes.scatter(x[part], y[part], 22, colour, marker=marker, zorder=3)
    return legend


def _height(x: Array, y: Array, states: Array, n: int, kind: str, value: float) -> float:
    """Of an event after point n, from the points around it that have the same state."""
    if kind == "jump":  # it belongs to neither state
        return float(np.nanmean(y[n : n + 2]))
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
