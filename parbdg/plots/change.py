"""A mode as the change of each component's density and phase."""

from typing import Any

import numpy as np

from .._types import Array
from ..storage.result import Result
from .canvas import Canvas
from .panels import draw_map, plane_text, refined, smooth
from .view import View
from .words import subscripts

# Shares of the largest density. Below the first, a phase means little, and its change may diverge.
# The colours of δθ span its values above the second.
_NO_GAS, _BULK = 3e-3, 0.05
_NOISE = 1e-2  # of what a mode of this size could change


def change_figure(canvas: Canvas, result: Result, u: Array, v: Array, title: str) -> None:
    """Of ψ = φ + ε (u e^{-iωt} + (v e^{-iωt})*), per ε: δn when it is largest, and δθ a quarter
    period later."""
    phi = result.phi
    view = View.around(result, np.abs(phi) ** 1.5)
    phi, u, v = map(view.crop, (phi, u, v))
    turn = np.exp(-0.5j * np.angle(np.sum((phi.conj() * u + phi * v) ** 2)))
    draw = _lines if phi.ndim == 2 else _maps
    draw(canvas, view, (phi, turn * u, turn * v), subscripts(result))
    canvas.title(title)


def _changes(view: View, phi: Array, u: Array, v: Array) -> dict[str, tuple[str, Array]]:
    """Each with its unit."""
    density, (factor, unit) = np.abs(phi) ** 2, view.units.density
    where_gas = np.where(density > _NO_GAS * density.max(), density, np.nan)
    return {
        "δn": (unit, 2 * factor * (phi.conj() * u + phi * v).real),
        "δθ": ("rad", (phi * v - phi.conj() * u).real / where_gas),
    }


def _least(view: View, phi: Array, u: Array, v: Array) -> dict[str, float]:
    """The smallest scales. A spin mode may move no density, and its noise is not to be shown."""
    gas, mode = np.abs(phi).max(), _NOISE * np.abs([u, v]).max()
    return {"δn": view.units.density[0] * gas * mode, "δθ": mode / gas}


def _note_no_change(axes: Any) -> None:
    axes.text(0.5, 0.6, "next to no change", ha="center", color="0.4", transform=axes.transAxes)


def _lines(canvas: Canvas, view: View, fields: tuple[Array, ...], marks: list[str]) -> None:
    panels = canvas.stack((6.4, 5.4), [1, 1])
    least = _least(view, *fields)
    x, smoothed = smooth(view.coordinates[0], np.array(fields))
    for axes, (name, (unit, changes)) in zip(panels, _changes(view, *smoothed).items()):
        for j, (change, mark) in enumerate(zip(changes, marks)):
            axes.plot(x, change, "--" if j % 2 else "-", label=f"{name}${mark}$")
        if np.nanmax(np.abs(changes)) < least[name]:
            axes.set_ylim(-least[name], least[name])
            _note_no_change(axes)
        axes.set_ylabel(f"{name} ({unit})")
        axes.grid(alpha=0.25)
        axes.legend()
    panels[-1].set_xlabel(view.label(0))


def _maps(canvas: Canvas, view: View, fields: tuple[Array, ...], marks: list[str]) -> None:
    """A row for each of the two; but for one component, side by side."""
    count, whole = len(marks), fields[0]
    plane = view.best_plane(_changes(view, *fields)["δn"][1]) if whole.ndim == 4 else None
    phi, u, v = (np.array([refined(view, part, plane) for part in each]) for each in fields)
    is_bulk = np.abs(phi) ** 2 >= _BULK * np.abs(phi).max() ** 2
    least = _least(view, phi, u, v)
    shape = (2, count) if count > 1 else (1, 2)
    canvas.divide((3.7 * shape[1] + 0.6, 3.1 * shape[0] + 0.3), *shape)
    for row, (name, (unit, changes)) in enumerate(_changes(view, phi, u, v).items()):
        top = np.abs(changes[is_bulk] if row else changes).max()
        is_noise = top < least[name]
        top = max(top, least[name])
        for j, (change, mark) in enumerate(zip(changes, marks)):
            axes = canvas.panel(*divmod(row * count + j, shape[1]))
            image = draw_map(axes, view, whole[j].real, (-top, top), plane)
            image.set(data=change.T, interpolation="nearest")
            axes.set(title=f"{name}${mark}${plane_text(view, plane)}", facecolor="0.85")
            if is_noise:
                _note_no_change(axes)
        style = {"label": f"{name} ({unit})", "extend": "both" if row else "neither"}
        canvas.colour_bar(image, axes, shrink=0.8, **style)
