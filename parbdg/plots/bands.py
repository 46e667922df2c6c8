"""Bands along their path, and a response against the frequency."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, PowerNorm

from .._types import Array
from ..errors import InputError
from ..storage.result import Result
from .canvas import Canvas
from .colours import COLOURS, add_legend
from .marks import draw_marks
from .view import Units
from .words import sweep_label

_WEIGHTS = {"weight": "weight in S(q, ω)", "spin_weight": "weight in the spin's S(q, ω)"}


def bands_figure(canvas: Canvas, result: Result, quantity: str | None = None) -> None:
    """Coloured by their `weight`, `spin_weight` or `character`; or for a sweep, by its value."""
    points = [point for point in result.points or [result] if "bands/omega" in point]
    if not points:
        raise InputError("this result has no bands: run it with a `bands` section")
    units, grows = Units.of(points[0]), any(point["bands/fastest_rate"] for point in points)
    known = [name for name in (*_WEIGHTS, "character") if f"bands/{name}" in result]
    if quantity and (result.sweep_key or quantity not in known):
        choice = "pick a --point first" if result.sweep_key else f"choose {' or '.join(known)}"
        raise InputError(f"these bands cannot be coloured by {quantity!r}; {choice}")
    panels = canvas.stack((6.4, 5.6 if grows else 4.4), [3, 1][: 1 + grows])
    above, *below = panels
    _label_path(panels, points[0])
    if result.sweep_key:
        values = result["sweep/values"][["bands/omega" in point for point in result.points]]
        colours = ScalarMappable(Normalize(min(values), max(values)), colormaps["viridis"])
        for value, point in zip(values, points):
            _draw_lines(above, below, point, colours.to_rgba(value))
        canvas.colour_bar(colours, above, label=sweep_label(result))
    else:
        _draw_lines(above, below, result, "0.7")
        quantity = quantity or "weight"
        dots = _draw_dots(above, result, quantity)
        if quantity in _WEIGHTS:
            canvas.colour_bar(dots, above, label=_WEIGHTS[quantity])
    above.set_ylabel(units.frequency_label)
    above.set_ylim(min(above.dataLim.y0 * 1.1, 0), None)
    for axes in below:
        axes.set(ylabel=f"growth rate ({units.rate[1]})", ylim=(0, None))
    draw_marks(above, [(x, "failed") for point in points for x in _failed_places(point)])


def _failed_places(result: Result) -> Array:
    return _path(result)[0][np.isnan(result["bands/omega"]).any(axis=1)]


def _label_path(panels: list[Any], result: Result) -> None:
    (x, label), names = _path(result), result.get("bands/names", np.array([""]))
    panels[-1].set_xlabel(label)
    if (is_named := names != "").any():
        panels[-1].set_xticks(x[is_named], names[is_named])
        panels[-1].set_xlabel("wave vector")
        for axes in panels:
            axes.grid(axis="x", alpha=0.5)


def _path(result: Result) -> tuple[Array, str]:
    """The place of each wave vector, and the label of that axis."""
    factor, unit = Units.of(result).length
    q = result["bands/q"] / factor
    varying = np.flatnonzero(np.ptp(q, axis=0))
    # A named path may return along its axis, as Γ X Γ does.
    if len(varying) == 1 and "bands/names" not in result:
        axis = "xyz"[result["bands/axes"][varying[0]]]
        return q[:, varying[0]], f"wave number along {axis} (1/{unit})"
    distance = np.append(0, np.cumsum(np.linalg.norm(np.diff(q, axis=0), axis=1)))
    return distance, f"distance along the path of wave vectors (1/{unit})"


def _draw_lines(above: Any, below: list[Any], result: Result, colour: Any) -> None:
    x, units = _path(result)[0], Units.of(result)
    order = np.argsort(x, kind="stable")
    omega = units.frequency[0] * result["bands/omega"]
    above.plot(x[order], omega[order], color=colour, lw=1.2, marker="o" if len(x) == 1 else "")
    if "bands/omega_error" in result:
        errors = units.frequency[0] * result["bands/omega_error"]
        lows, highs = (omega - errors).ravel(), (omega + errors).ravel()
        above.vlines(x.repeat(omega.shape[1]), lows, highs, color=colour, lw=1)
    for axes in below:
        rates = units.rate[0] * result["bands/growth_rate"].max(axis=1)
        axes.plot(x[order], rates[order], color=colour)


def _draw_dots(axes: Any, result: Result, quantity: str) -> Any:
    """Folded bands are crosses."""
    omega = Units.of(result).frequency[0] * result["bands/omega"]
    weight = result[f"bands/{quantity}"]
    x = np.broadcast_to(_path(result)[0][:, None], omega.shape)
    folded = result.get("bands/folded", np.zeros(omega.shape, bool))
    axes.scatter(x[folded], omega[folded], 14, "0.5", marker="x")
    if quantity == "character":
        add_legend(axes, set(weight[~folded]))
        colours = [COLOURS[name] for name in weight[~folded]]
        return axes.scatter(x[~folded], omega[~folded], 18, colours, zorder=3)
    norm = PowerNorm(0.5, 0, np.nan_to_num(weight).max() or 1)
    return axes.scatter(
        x[~folded], omega[~folded], 18, weight[~folded], cmap="plasma", norm=norm, zorder=3
    )


def response_figure(canvas: Canvas, result: Result) -> None:
    if "response/omega" not in result:
        raise InputError("this result has no response: run it with output.response")
    units, curves = Units.of(result), result["response/strength"]
    factor, unit = units.frequency
    [axes] = canvas.stack((6.4, 4.2))
    for number, (curve, share) in enumerate(zip(curves, result["response/sum_rule"]), 1):
        label = f"probe {number}: {share:.1%} of the f-sum"
        axes.plot(factor * result["response/omega"], curve / factor, label=label)
    axes.set(xlabel=units.frequency_label, ylabel=f"response per atom (1/{unit})", ylim=(0, None))
    axes.margins(x=0)
    axes.grid(alpha=0.25)
    axes.legend()
