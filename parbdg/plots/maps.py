"""One number, or one word, over the plane of a map's two keys."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from .._types import Array
from ..errors import InputError
from ..storage.result import Result
from .canvas import Canvas
from .quantities import Quantity, quantity_of
from .words import key_label

_VERDICTS = {"stable": "#8fbf8f", "energetically unstable": "#f0c060"}
_VERDICTS |= {"dynamically unstable": "#c8504c", "undecided": "#bbbbbb"}
_DECADES = 30
_ROUNDING = 1e-6  # of the largest value
_ZERO = 1e-7  # less than this throughout, and of either sign, is the rounding of a zero


def map_figure(canvas: Canvas, result: Result, quantity: str | None) -> None:
    """`quantity` is a dataset of /map. Of one with several entries, the first is the default."""
    if not result.map_keys:
        raise InputError("a map is drawn from the result of a list of two sweeps")
    quantity = quantity or _usual_quantity(result)
    found = quantity_of(result, quantity)
    while len(found.columns) > 1:
        quantity += ".1"
        found = quantity_of(result, quantity)
    axes_values = [result[f"map/values_{n}"] for n in (1, 2)]
    # Values may be listed in any order. Of one that is listed twice, the last is drawn.
    orders = [len(x) - 1 - np.unique(x[::-1], return_index=True)[1] for x in axes_values]
    edges = [_edges(x[order]) for x, order in zip(axes_values, orders)]
    cells = np.ix_(*orders)
    shown = found.values[..., 0][cells].T
    [axes] = canvas.stack((6.4, 4.9))
    if shown.dtype.kind == "U":
        handles = _draw_words(axes, edges, shown)
        axes.set_title(found.label)
    else:
        handles = []
        mesh = axes.pcolormesh(*edges, shown, rasterized=True, **_colour_scale(found))
        canvas.colour_bar(mesh, axes, label=found.label)
    if borders := _borders(result, orders, edges):
        for colour, width in (("w", 3), ("k", 1.6)):  # it shows on dark and on light
            axes.add_collection(LineCollection(borders, color=colour, lw=width, capstyle="round"))
        handles += axes.plot([], [], "k", label="the state changes")
    if (failed := np.nonzero(~result["map/converged"][cells]))[0].size:
        places = (x[order][at] for x, order, at in zip(axes_values, orders, failed))
        handles += axes.plot(*places, "x", color="0.3", label="failed")
    if handles:
        canvas.legend_below(axes, handles)
    x_label, y_label = (key_label(result, *key) for key in zip(result.map_keys, result.map_units))
    axes.set(xlabel=x_label, ylabel=y_label, facecolor="0.8")  # where a cell has no number
    for name, x, order in zip("xy", axes_values, orders):
        axes.set(**{f"{name}scale": "log" if _is_geometric(x[order]) else "linear"})
        if not (np.any(x % 1) or _is_geometric(x[order])):
            axes.locator_params(name, integer=True, min_n_ticks=1)
    if sum(map(len, orders)) < sum(map(len, axes_values)):
        axes.set_title("the way back", loc="right", size=8)


def _usual_quantity(result: Result) -> str:
    if not result["map/converged"].any():
        return "verdict"
    if np.any(result["map/growth_rate"] > 0):
        return "growth_rate"
    return "verdict" if "map/bands/omega" in result else "omega" if result.omega.size else "energy"


def _edges(x: Array) -> Array:
    if len(x) == 1:
        return x + np.array([-0.05, 0.05]) * (abs(x[0]) or 1)
    if _is_geometric(x):
        return np.exp(_between(np.log(x)))
    return _between(x).clip(0 if x[0] > 0 else None, np.inf)


def _is_geometric(x: Array) -> bool:
    """Whether ascending values suit a logarithmic axis."""
    return bool(len(x) > 2 and x[-1] > _DECADES * x[0] > 0 and x[-1] - x[-2] > 5 * (x[1] - x[0]))


def _between(x: Array) -> Array:
    middles = (x[1:] + x[:-1]) / 2
    return np.concatenate([2 * x[:1] - middles[:1], middles, 2 * x[-1:] - middles[-1:]])


def _colour_scale(found: Quantity) -> dict[str, Any]:
    """A constant has one colour, or its errors would look like a pattern."""
    values = found.values
    low, high, top = np.nanmin(values), np.nanmax(values), np.nanmax(np.abs(values))
    if min(-low, high) > _ROUNDING * top:
        top = top if top > _ZERO else 1
        return {"cmap": "RdBu_r", "vmin": -top, "vmax": top}
    noise = _ROUNDING * top / 2 + (0 if found.errors is None else np.nan_to_num(found.errors))
    if np.nanmax(values - noise) < np.nanmin(values + noise):
        return {"cmap": "viridis", "vmin": low - top / 10, "vmax": high + top / 10}
    return {"cmap": "viridis"}


def _draw_words(axes: Any, edges: list[Array], words: Array) -> list[Any]:
    """Returns the entries for the legend."""
    names = sorted(set(words.ravel()) - {""}, key=lambda name: (name != "stable", name))
    colours = [_VERDICTS.get(name, f"C{n}") for n, name in enumerate(names)]
    numbers = np.vectorize(["", *names].index)(words)
    style = {"cmap": ListedColormap(["w", *colours]), "vmin": -0.5, "vmax": len(names) + 0.5}
    axes.pcolormesh(*edges, numbers, rasterized=True, **style)
    return [Patch(color=colour, label=name) for name, colour in zip(names, colours)]


def _borders(result: Result, orders: list[Array], edges: list[Array]) -> list[Any]:
    """The sides between the cells of two states."""
    borders = []
    for a in (0, 1):
        changes = result[f"map/changes_{a + 1}"]
        states = np.moveaxis((np.cumsum(changes, a) - changes)[np.ix_(*orders)], a, 0)
        for n, k in np.argwhere(np.diff(states, axis=0)):
            side = [(edges[a][n + 1], across) for across in edges[1 - a][k : k + 2]]
            borders.append([point[:: 1 - 2 * a] for point in side])
    return borders
