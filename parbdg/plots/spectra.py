"""The spectrum of one result, and the branches of a sweep."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._types import Array
from ..storage.result import Result
from ..study.jumps import jumps_in, number_the_states
from .soft_modes import descents
from .view import Units
from .words import mark, sweep_label

_COLOURS = {"density": "#3b76af", "spin": "#c43c39", "mixed": "#8a6bb1", "": "#444444"}
_COLOURS |= {"magnetisation": "#c43c39", "transverse spin": "#3a923a"}
_COLOURS |= {"anomalous": "#e1812c", "unstable": "#b0179b", "not bound": "#bbbbbb"}
_COLOURS |= {"even in x": "#3b76af", "odd in x": "#c43c39", "odd in y or z": "#3a923a"}


def _axes(result: Result, rows: int = 1) -> tuple[Figure, Any]:
    figure = Figure(figsize=(6.4, 2.9 + 1.5 * rows), layout="constrained")
    figure.subplots(rows, sharex=True, height_ratios=[2, 1][:rows])
    figure.axes[0].set_ylabel(Units.of(result).frequency_label)
    for axes in figure.axes:
        axes.grid(alpha=0.25)
    return figure, figure.axes[0]


def _characters(result: Result) -> Array:
    return np.where(result.get("modes/bound", True), result["modes/character"], "not bound")


def _legend(axes: Any, characters: set[str]) -> None:
    shown = [name for name in _COLOURS if name and name in characters]
    if shown:
        axes.legend(
            [axes.plot([], [], "o", color=_COLOURS[name])[0] for name in shown],
            shown,
            loc="best",
        )


def spectrum_figure(result: Result) -> Figure:
    figure, axes = _axes(result)
    values = Units.of(result).frequency[0] * result.omega
    numbers, characters = np.arange(1, len(values) + 1), _characters(result)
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
    """A line per branch, coloured by its character and broken where the state jumps or ω is 0."""
    points, x, branches = result.points, result["sweep/values"], result["sweep/branch"]
    figure, axes = _axes(points[0], 1 + ("sweep/growth_rate" in result))
    y = result.omega if result.frequency_hz is None else result.frequency_hz
    characters, names = np.full(y.shape, "", object), np.full(y.shape, "", object)
    for row, (point, modes) in enumerate(zip(points, result["sweep/mode"])):
        if point.converged:
            characters[row], names[row] = _characters(point)[modes], point["modes/name"][modes]
            if len(point.mu) == 1:
                characters[row] = np.where(
                    characters[row] == "", _parities(point)[modes], characters[row]
                )
    # Older results do not number their states, and let a branch run on across a jump.
    states = result["sweep/state"] if "sweep/state" in result else number_the_states(x, points)
    lines, labelled = np.where(branches < 0, -1, branches * len(x) + states[:, None]), set()
    falling = list(descents(result, y, lines))
    for line in np.unique(lines[lines >= 0]):
        rows, columns = np.nonzero(lines == line)
        kinds, titles = list(characters[rows, columns]), list(names[rows, columns])
        style = {"color": _COLOURS[max(kinds, key=kinds.count)], "lw": 1}
        ours = [each for each in falling if lines[each.row, each.column] == line]
        gaps = np.flatnonzero(np.isin(rows, [each.after for each in ours])) + 1
        for part in np.split(np.arange(len(rows)), gaps):
            axes.plot(x[rows[part]], y[rows[part], columns[part]], **style)
        for each in ours:
            axes.plot(each.x, each.y, **style)
        axes.scatter(x[rows], y[rows, columns], 9, [_COLOURS[kind] for kind in kinds], zorder=3)
        first = np.lexsort((x[rows], names[rows, columns] == ""))[0]  # of those with a name
        place = x[rows[first]], y[rows[first], columns[first]]
        label = titles[first], states[rows[0]], round(place[1], 4)
        if titles[first] and label not in labelled:
            labelled.add(label)
            axes.annotate(titles[first], place, xytext=(2, 4), textcoords="offset points", size=8)
    _mark_events(axes, result, states)
    figure.axes[-1].set_xlabel(sweep_label(result))
    kinds = list(characters.ravel())
    if "sweep/growth_rate" in result:
        kinds += _draw_instabilities(figure, result)
    axes.set_ylim(0, None)
    _legend(axes, set(kinds))
    return figure


def _mark_events(axes: Any, result: Result, states: Array) -> None:
    """Older results have none, but show their jumps."""
    x, threshold = result["sweep/values"], result.get("sweep/threshold")
    events = [("jump", (x[a] + x[b]) / 2, 0.0) for a, b in jumps_in(states)]
    if "sweep/events/kind" in result:
        events = list(zip(*(result[f"sweep/events/{n}"] for n in ("kind", "value", "error"))))
    if threshold is not None:
        events = [event for event in events if event[1] != threshold]
        events.append(("stability is lost", threshold, result.get("sweep/threshold_error", 0)))
    jumps = {value for kind, value, _ in events if kind == "jump"}
    for kind, value, error in events:
        if kind == "jump" or value not in jumps:
            mark(axes, value, "the state changes" if kind == "jump" else kind)
            axes.axvspan(value - error, value + error, color="0.5", alpha=0.15, lw=0)


def _parities(result: Result) -> Array:
    parities = result["modes/parity"]
    in_x = np.array(["", "even in x", "odd in x"], object)[parities[:, 0]]
    return np.where((parities[:, 1:] < 0).any(axis=1), "odd in y or z", in_x)


def _draw_instabilities(figure: Figure, result: Result) -> list[str]:
    """An anomalous mode is drawn at -ω, where it meets the mode that it collides with."""
    (above, below), points, kinds = figure.axes, result.points, []
    for value, point in zip(result["sweep/values"], points):
        units = Units.of(point)
        for group in ("anomalous", "unstable"):
            omega = point.get(f"{group}/omega", np.empty(0))
            x, style = np.full(len(omega), value), {"color": _COLOURS[group], "ms": 3, "zorder": 4}
            above.plot(x, units.frequency[0] * np.abs(omega.real), "o", **style)
            below.plot(x[omega.imag > 0], units.rate[0] * omega.imag[omega.imag > 0], "o", **style)
            kinds += [group] * len(omega)
    below.fill_between(*_fastest_growth(result), color=_COLOURS["unstable"], alpha=0.15)
    below.set(ylabel=f"growth rate ({Units.of(points[0]).rate[1]})", ylim=(0, None))
    return kinds


def _fastest_growth(result: Result) -> tuple[Array, Array]:
    """Values and rates. Beside a point without growth, it is zero up to the nearest event."""
    rates = result.get("sweep/growth_per_second", result["sweep/growth_rate"])
    places, afters = (
        result.get(f"sweep/events/{name}", np.empty(0)) for name in ("value", "after")
    )
    ends = [n for n in np.flatnonzero(np.diff(rates > 0)) if n in afters]
    values = [places[afters == n][-1 if rates[n] > 0 else 0] for n in ends]
    x, before = result["sweep/values"].astype(float), np.array(ends, int) + 1
    return np.insert(x, before, values), np.insert(rates, before, 0)


def stability_figure(result: Result) -> Figure:
    """All ω in the complex plane. Each comes with its partner, -ω*, which is drawn hollow."""
    figure, axes = _axes(result)
    units, kinds = Units.of(result), set()
    for kind in ("", "anomalous", "unstable"):
        omega = result.get(f"{kind}/omega", np.empty(0))
        omega = np.append(omega, omega[omega.imag > 0].conj())
        x, y, colour = units.frequency[0] * omega.real, units.rate[0] * omega.imag, _COLOURS[kind]
        axes.plot(-x, y, "o", color=colour, mfc="none", ms=5)
        axes.plot(x, y, "o", color=colour, ms=5)
        kinds |= {kind} if len(omega) else set()
    axes.set(xlabel=f"real part: {units.frequency_label}", ylabel=f"growth rate ({units.rate[1]})")
    axes.set_title(result.get("stability/verdict", "stable" if result.converged else ""))
    _legend(axes, kinds)
    return figure
