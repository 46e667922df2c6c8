"""The spectrum of one result: by number, against the angular momentum, and in the complex plane."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from .._types import Array
from ..errors import InputError
from ..storage.result import Result, momentum_symbol
from .canvas import Canvas
from .colours import COLOURS, add_legend, characters
from .names import place_names
from .view import Units

_GROUPS = "", "anomalous", "unstable"
_DEFINITE = 0.98  # of a mode's u, in one wave number around a ring


def frequency_panels(canvas: Canvas, result: Result, rows: int = 1) -> list[Any]:
    panels = canvas.stack((6.4, 2.9 + 1.5 * rows), [2, 1][:rows])
    panels[0].set_ylabel(Units.of(result).frequency_label)
    for axes in panels:
        axes.grid(alpha=0.25)
    return panels


def spectrum_figure(canvas: Canvas, result: Result) -> None:
    [axes] = frequency_panels(canvas, result)
    values = Units.of(result).frequency[0] * result.omega
    numbers, kinds = np.arange(1, len(values) + 1), characters(result)
    axes.scatter(numbers, values, c=[COLOURS[name] for name in kinds], zorder=3)
    axes.set(xlabel="mode", ylim=(0, 1.1 * values.max(initial=1e-9)))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    add_legend(axes, set(kinds))
    place_names(axes, zip(result["modes/name"], numbers, values))


def angular_figure(canvas: Canvas, result: Result) -> None:
    """ω against m. An anomalous mode lies below zero, and an unstable one at its real part."""
    groups = _groups_in(result)
    symbol, momenta = _momenta(result, groups)
    if not any(np.isfinite(m).any() for m in momenta):
        why = "the state must be round about an axis, or lie on a ring"
        raise InputError(f"no mode of this result has a definite angular momentum: {why}")
    [axes] = frequency_panels(canvas, result)
    factor = Units.of(result).frequency[0]
    kinds, named = [], []
    for group, m in zip(groups, momenta):
        has_one = np.isfinite(m)
        x, y = m[has_one], factor * result[f"{group}/omega"].real[has_one]
        ours = [group] * len(x) if group else list(characters(result)[has_one])
        style = {"marker": "*", "s": 90} if group == "unstable" else {}
        axes.scatter(x, y, c=[COLOURS[kind] for kind in ours], zorder=3, **style)
        kinds += ours
        named += [] if group else list(zip(result["modes/name"][has_one], x, y))
    axes.axhline(0, color="0.5", lw=0.8)
    axes.margins(0.08)
    top = axes.dataLim.y1
    axes.set_ylim(None if any(groups) else 0, 1.1 * top if top > 0 else None)
    lacking = sum(np.isnan(m).sum() for m in momenta)
    axes.set_xlabel(f"angular momentum {symbol}" + f" ({lacking} modes have none)" * bool(lacking))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    add_legend(axes, kinds, starred=["unstable"], above=True)  # dots may lie in every corner
    place_names(axes, named)


def _groups_in(result: Result) -> list[str]:
    return [group for group in _GROUPS if len(result.get(f"{group}/omega", ()))]


def _momenta(result: Result, groups: list[str]) -> tuple[str, list[Array]]:
    """Their symbol, and each group's, with NaN for a mode that has none."""
    is_signed = any(f"{group or 'modes'}/m" in result for group in groups)
    is_ring = len(result.grid) == 1 and np.all(result.get("grid/periodic", False))
    if is_ring and "u" in result and len(result.grid[0]) > 1:
        is_signed = np.iscomplexobj(result.phi)
        found = [_around_ring(result, group, is_signed) for group in groups]
        return "m" if is_signed else "|m|", found
    found = []
    for group in groups:
        none = np.full(len(result[f"{group}/omega"]), np.nan)
        m = result.get(f"{group or 'modes'}/{'m' if is_signed else 'angular_momentum'}", none)
        found.append(m if is_signed else np.where(m < 0, np.nan, m))
    return "m" if is_signed else momentum_symbol(result), found


def _around_ring(result: Result, group: str, is_signed: bool) -> Array:
    """The wave number of φ* u, which counts from the state's own winding."""
    waves = np.fft.fft(result.phi.conj() * np.asarray(result[f"{group}/u"]))
    power, count = np.sum(np.abs(waves) ** 2, axis=1), waves.shape[-1]
    m = np.fft.fftfreq(count, 1 / count)
    m = m if is_signed else np.abs(m)
    shares = power @ (m[:, None] == m)
    is_definite = shares.max(axis=1) > _DEFINITE * power.sum(axis=1)
    return np.where(is_definite, m[shares.argmax(axis=1)], np.nan)


def stability_figure(canvas: Canvas, result: Result) -> None:
    """All ω in the complex plane. Each comes with its partner, -ω*, which is drawn hollow."""
    if not _groups_in(result):
        raise InputError("this result has no modes to draw: raise solver.modes, or draw its bands")
    [axes] = frequency_panels(canvas, result)
    units, kinds = Units.of(result), set()
    for kind in _GROUPS:
        omega = result.get(f"{kind}/omega", np.empty(0))
        omega = np.append(omega, omega[omega.imag > 0].conj())
        x, y, colour = units.frequency[0] * omega.real, units.rate[0] * omega.imag, COLOURS[kind]
        axes.plot(-x, y, "o", color=colour, mfc="none", ms=5)
        axes.plot(x, y, "o", color=colour, ms=5)
        kinds |= {kind} if len(omega) else set()
    axes.set(xlabel=f"real part: {units.frequency_label}", ylabel=f"growth rate ({units.rate[1]})")
    axes.set_title(result.get("stability/verdict", "stable" if result.converged else ""))
    add_legend(axes, kinds)
