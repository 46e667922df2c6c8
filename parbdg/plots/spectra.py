"""The spectrum of one result, and the branches of a sweep."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..storage.result import Result
from .view import Units

_COLOURS = {"density": "#3b76af", "spin": "#c43c39", "mixed": "#8a6bb1", "": "#444444"}


def _axes(result: Result) -> tuple[Figure, Any]:
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes, unit = figure.subplots(), Units.of(result).frequency[1]
    axes.set_ylabel("frequency (Hz)" if unit == "Hz" else f"ω ({unit})")
    axes.grid(alpha=0.25)
    return figure, axes


def _legend(axes: Any, characters: set[str]) -> None:
    shown = [name for name in _COLOURS if name and name in characters]
    if shown:
        axes.legend(
            [axes.plot([], [], "o", color=_COLOURS[name])[0] for name in shown],
            shown,
            loc="lower right",
        )


def spectrum_figure(result: Result) -> Figure:
    figure, axes = _axes(result)
    values = Units.of(result).frequency[0] * result.omega
    numbers, characters = np.arange(1, len(values) + 1), result["modes/character"]
    axes.scatter(numbers, values, c=[_COLOURS[name] for name in characters], zorder=3)
    named = {
        (name, round(value, 4)): n
        for n, name, value in list(zip(numbers, result["modes/name"], values))[::-1]
        if name
    }
    for (name, value), number in named.items():
        axes.annotate(name, (number, value), xytext=(-4, 7), textcoords="offset points", size=8)
    axes.set(xlabel="mode", ylim=(0, 1.1 * values.max(initial=1e-9)))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _legend(axes, set(characters))
    return figure


def sweep_figure(result: Result) -> Figure:
    points, x, branches = result.points, result["sweep/values"], result["sweep/branch"]
    figure, axes = _axes(points[0])
    y = result.omega if result.frequency_hz is None else result.frequency_hz
    characters, names = np.full(y.shape, "", object), np.full(y.shape, "", object)
    for row, (point, modes) in enumerate(zip(points, result["sweep/mode"])):
        if point.converged:
            characters[row], names[row] = (
                point["modes/character"][modes],
                point["modes/name"][modes],
            )
    labelled = set()
    for branch in np.unique(branches[branches >= 0]):
        rows, columns = np.nonzero(branches == branch)
        kinds, own = list(characters[rows, columns]), list(names[rows, columns])
        axes.plot(x[rows], y[rows, columns], color=_COLOURS[max(kinds, key=kinds.count)], lw=1)
        axes.scatter(x[rows], y[rows, columns], 9, [_COLOURS[kind] for kind in kinds], zorder=3)
        first = np.argmin(x[rows])
        place = x[rows[first]], y[rows[first], columns[first]]
        if own[first] and (own[first], round(place[1], 4)) not in labelled:
            labelled.add((own[first], round(place[1], 4)))
            axes.annotate(own[first], place, xytext=(2, 4), textcoords="offset points", size=8)
    unit = f" ({result.sweep_unit})" if result.sweep_unit else ""
    axes.set(xlabel=f"{result.sweep_key}{unit}".replace("$", r"\$"), ylim=(0, None))
    _legend(axes, set(characters.ravel()))
    return figure
