"""Bands along their path, and a response against the frequency."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure

from .._types import Array
from ..errors import InputError
from ..storage.result import Result
from .view import Units
from .words import mark, sweep_label


def bands_figure(result: Result) -> Figure:
    """Coloured by their weight; or for a sweep, by its value."""
    points = [point for point in result.points or [result] if "bands/omega" in point]
    if not points:
        raise InputError("this result has no bands: run it with a `bands` section")
    units, grows = Units.of(points[0]), any(point["bands/fastest_rate"] for point in points)
    figure = Figure(figsize=(6.4, 5.6 if grows else 4.4), layout="constrained")
    above, *below = figure.subplots(
        1 + grows, sharex=True, squeeze=False, height_ratios=[3, 1][: 1 + grows]
    )[:, 0]
    figure.axes[-1].set_xlabel(_path(points[0])[1])
    if result.sweep_key:
        values = [
            v for v, point in zip(result["sweep/values"], result.points) if "bands/omega" in point
        ]
        colours = ScalarMappable(Normalize(min(values), max(values)), colormaps["viridis"])
        for value, point in zip(values, points):
            _draw_lines(above, below, point, colours.to_rgba(value))
        figure.colorbar(colours, ax=above, label=sweep_label(result))
    else:
        _draw_lines(above, below, result, "0.7")
        figure.colorbar(_draw_weights(above, result), ax=above, label="weight in S(q, ω)")
    above.set_ylabel(units.frequency_label)
    above.set_ylim(min(above.dataLim.y0 * 1.1, 0), None)
    for axes in below:
        axes.set(ylabel=f"growth rate ({units.rate[1]})", ylim=(0, None))
    return figure


def _path(result: Result) -> tuple[Array, str]:
    """The place of each wave vector, and the label of that axis."""
    factor, unit = Units.of(result).length
    q = result["bands/q"] / factor
    varying = np.flatnonzero(np.ptp(q, axis=0))
    if len(varying) == 1:
        axis = "xyz"[result["bands/axes"][varying[0]]]
        return q[:, varying[0]], f"wave number along {axis} (1/{unit})"
    distance = np.append(0, np.cumsum(np.linalg.norm(np.diff(q, axis=0), axis=1)))
    return distance, f"distance along the path of wave vectors (1/{unit})"


def _draw_lines(above: Any, below: list[Any], result: Result, colour: Any) -> None:
    x, units = _path(result)[0], Units.of(result)
    order = np.argsort(x, kind="stable")
    above.plot(x[order], units.frequency[0] * result["bands/omega"][order], color=colour, lw=1.2)
    if "bands/omega_error" in result:
        omega, errors = (units.frequency[0] * result[f"bands/omega{end}"] for end in ("", "_error"))
        above.vlines(
            x.repeat(omega.shape[1]),
            (omega - errors).ravel(),
            (omega + errors).ravel(),
            color=colour,
            lw=1,
        )
    for place in x[np.isnan(result["bands/omega"]).any(axis=1)]:
        mark(above, place, "failed")
    for axes in below:
        axes.plot(
            x[order], units.rate[0] * result["bands/growth_rate"].max(axis=1)[order], color=colour
        )


def _draw_weights(axes: Any, result: Result) -> Any:
    """Folded bands are crosses."""
    omega, weight = Units.of(result).frequency[0] * result["bands/omega"], result["bands/weight"]
    x = np.broadcast_to(_path(result)[0][:, None], omega.shape)
    folded = result.get("bands/folded", np.zeros(omega.shape, bool))
    axes.scatter(x[folded], omega[folded], 14, "0.5", marker="x")
    norm = PowerNorm(0.5, 0, np.nan_to_num(weight).max() or 1)
    return axes.scatter(
        x[~folded], omega[~folded], 18, weight[~folded], cmap="plasma", norm=norm, zorder=3
    )


def response_figure(result: Result) -> Figure:
    if "response/omega" not in result:
        raise InputError("this result has no response: run it with output.response")
    units, curves = Units.of(result), result["response/strength"]
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes, (factor, unit) = figure.subplots(), units.frequency
    for number, (curve, share) in enumerate(zip(curves, result["response/sum_rule"]), 1):
        label = f"probe {number}: {share:.1%} of the f-sum"
        axes.plot(factor * result["response/omega"], curve / factor, label=label)
    axes.set(xlabel=units.frequency_label, ylabel=f"response per atom (1/{unit})", ylim=(0, None))
    axes.margins(x=0)
    axes.grid(alpha=0.25)
    axes.legend()
    return figure
