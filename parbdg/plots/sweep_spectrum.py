"""The frequencies of a sweep, as branches."""

from itertools import groupby
from typing import Any

import numpy as np

from .._types import Array
from ..storage.result import Result
from ..study.jumps import jumps_in, number_the_states
from .canvas import Canvas
from .colours import COLOURS, add_legend, by_momentum, by_parity, characters
from .events import events_of, failures_of
from .marks import draw_marks
from .names import place_names
from .soft_modes import descents
from .spectra import frequency_panels
from .view import Units
from .words import sweep_label

_WAYS = {"on the way out": "-", "on the way back": (0, (3, 2))}


def sweep_figure(canvas: Canvas, result: Result) -> None:
    """A line per branch, coloured by its character and broken where the state jumps or ω is 0."""
    points, x, branches = result.points, result["sweep/values"], result["sweep/branch"]
    axes, *below = frequency_panels(canvas, points[0], 1 + ("sweep/growth_rate" in result))
    y = result.get("sweep/frequency_hz", result["sweep/omega"])
    kinds, names = _labels(result, points)
    # Older results do not number their states, and let a branch run on across a jump.
    states = result["sweep/state"] if "sweep/state" in result else number_the_states(x, points)
    lines = np.where(branches < 0, -1, branches * len(x) + states[:, None])
    falling, ways = list(descents(result, y, lines)), _ways(result)
    named = []
    for line in np.unique(lines[lines >= 0]):
        rows, columns = np.nonzero(lines == line)
        ours, titles = list(kinds[rows, columns]), names[rows, columns]
        style = {"color": COLOURS[max(ours, key=ours.count)], "lw": 1}
        soft = [each for each in falling if lines[each.row, each.column] == line]
        gaps = np.flatnonzero(np.isin(rows, [each.after for each in soft])) + 1
        for part in np.split(np.arange(len(rows)), gaps):
            _draw_line(axes, x[rows[part]], y[rows[part], columns[part]], ways[rows[part]], style)
        for each in soft:
            axes.plot(each.x, each.y, ls=_WAYS[ways[each.row]], **style)
        axes.scatter(x[rows], y[rows, columns], 9, [COLOURS[kind] for kind in ours], zorder=3)
        first = np.lexsort((x[rows], titles == ""))[0]  # of those with a name
        named.append((titles[first], x[rows[first]], y[rows[first], columns[first]]))
    for row, column in _changes_at_the_top(y, lines, states):
        pair, before, after = slice(row, row + 2), *kinds[row : row + 2, column]
        style = {"color": COLOURS[before] if before == after else "0.75", "lw": 1}
        _draw_line(axes, x[pair], y[pair, column], ways[pair], style)
    [axes, *below][-1].set_xlabel(sweep_label(result))
    shown = list(kinds.ravel())
    if below:
        shown += _draw_instabilities(axes, below[0], result, points)
    axes.set_ylim(0, 1.08 * max(axes.dataLim.y1, 1e-9))
    add_legend(axes, set(shown), _WAYS if len(set(ways)) > 1 else None)
    _mark_events(axes, result, states)
    place_names(axes, named)


def _labels(result: Result, points: list[Result]) -> tuple[Array, Array]:
    """Per point and column, the kind that gives the colour, and the name."""
    modes = result["sweep/mode"]
    kinds, names = np.full(modes.shape, "", object), np.full(modes.shape, "", object)
    is_whole = result["sweep/converged"] & np.all(modes >= 0, axis=1)
    solved = {row: points[row] for row in np.flatnonzero(is_whole)}
    for row, point in solved.items():
        kinds[row], names[row] = characters(point)[modes[row]], point["modes/name"][modes[row]]
    # Around a round state, each parity hides its partner. A symmetry of few points tells nothing.
    for symmetry in (by_momentum, by_parity) if len(points[0].mu) == 1 else ():
        found = kinds.copy()
        for row, point in solved.items():
            found[row] = np.where(kinds[row] == "", symmetry(point)[modes[row]], kinds[row])
        if np.sum(found != kinds) > np.sum(kinds[list(solved)] == "") / 2:
            return found, names
    return kinds, names


def _ways(result: Result) -> Array:
    """Per point, whether the sweep has turned round, at a fold or in a loop of hysteresis."""
    steps = np.sign(np.diff(result["sweep/values"]))
    directions = result.get("sweep/direction", np.append(steps[:1] if len(steps) else 1, steps))
    return np.array(list(_WAYS))[(directions * directions[0] < 0).astype(int)]


def _draw_line(axes: Any, x: Array, y: Array, ways: Array, style: dict[str, Any]) -> None:
    for way, run in groupby(range(len(x)), ways.__getitem__):
        first, *others = run
        part = slice(max(first - 1, 0), first + len(others) + 1)
        axes.plot(x[part], y[part], ls=_WAYS[way], **style)


def _changes_at_the_top(y: Array, lines: Array, states: Array) -> Array:
    """(row, column) after which a mode leaves the top of the spectrum, and another enters.

    The two cross in between, so the line goes on. It does not where a mode enters from below.
    """
    is_new = (lines[:-1] != lines[1:]) & (np.minimum(lines[:-1], lines[1:]) >= 0)
    is_new &= (states[:-1] == states[1:])[:, None]
    is_above = np.ones_like(is_new)
    for side in (y[:-1], y[1:]):
        is_above &= side >= np.where(is_new, np.inf, side).min(axis=1, initial=np.inf)[:, None]
    return np.argwhere(is_new & (is_above | is_new.all(axis=1)[:, None]))


def _mark_events(axes: Any, result: Result, states: Array) -> None:
    """Older results have none, but show their jumps."""
    x, threshold = result["sweep/values"], result.get("sweep/threshold")
    events = [("jump", (x[a] + x[b]) / 2, 0.0) for a, b in jumps_in(states)]
    if "sweep/events/kind" in result:
        events = [(kind, value, error) for kind, value, error, _ in events_of(result)]
    if threshold is not None:
        events = [event for event in events if event[1] != threshold]
        events.append(("stability is lost", threshold, result.get("sweep/threshold_error", 0)))
    jumps = {value for kind, value, _ in events if kind == "jump"}
    marks = []
    for kind, value, error in events:
        if kind == "jump" or value not in jumps:
            marks.append((value, "the state changes" if kind == "jump" else kind))
            axes.axvspan(value - error, value + error, color="0.5", alpha=0.15, lw=0)
    draw_marks(axes, marks + failures_of(result))


def _draw_instabilities(above: Any, below: Any, result: Result, points: list[Result]) -> list[str]:
    """An anomalous mode is drawn at -ω, where it meets the mode that it collides with."""
    kinds = []
    for value, point in zip(result["sweep/values"], points):
        units = Units.of(point)
        for group in ("anomalous", "unstable"):
            omega = point.get(f"{group}/omega", np.empty(0))
            x, style = np.full(len(omega), value), {"color": COLOURS[group], "ms": 3, "zorder": 4}
            style |= {"clip_on": False, "in_layout": False}  # most lie on the axis
            above.plot(x, units.frequency[0] * np.abs(omega.real), "o", **style)
            below.plot(x[omega.imag > 0], units.rate[0] * omega.imag[omega.imag > 0], "o", **style)
            kinds += [group] * len(omega)
    below.fill_between(*_fastest_growth(result), color=COLOURS["unstable"], alpha=0.15)
    if not np.any(result["sweep/growth_rate"] > 0):
        below.text(0.5, 0.5, "no mode grows", ha="center", color="0.4", transform=below.transAxes)
    below.set(ylabel=f"growth rate ({Units.of(points[0]).rate[1]})", ylim=(0, None))
    return kinds


def _fastest_growth(result: Result) -> tuple[Array, Array]:
    """Values and rates. Beside a point without growth, it is zero up to the nearest event."""
    rates = result.get("sweep/growth_per_second", result["sweep/growth_rate"])
    places = result.get("sweep/events/value", np.empty(0))
    afters = result.get("sweep/events/after", np.empty(0))
    ends = [n for n in np.flatnonzero(np.diff(rates > 0)) if n in afters]
    values = [places[afters == n][-1 if rates[n] > 0 else 0] for n in ends]
    x, before = result["sweep/values"].astype(float), np.array(ends, int) + 1
    return np.insert(x, before, values), np.insert(rates, before, 0)
