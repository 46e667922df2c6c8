"""The state's densities and phases, and the amplitudes u and v of a mode."""

from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError
from ..storage.result import Result, momentum_symbol
from .canvas import Canvas
from .magnetisation import spinor_figure
from .panels import draw_isosurfaces, draw_map, draw_phase, plane_text
from .view import Plane, Units, View
from .words import is_spinor, subscripts


def mode_title(result: Result, index: int) -> str:
    labels = [result[f"modes/{name}"][index] for name in ("character", "name")]
    if "modes/m" in result and np.isfinite(m := result["modes/m"][index]):
        labels.append(f"m = {m:.0f}")
    elif (m := result["modes/angular_momentum"][index]) >= 0:
        labels.append(f"{momentum_symbol(result)} = {m}")
    frequency = Units.of(result).frequency_text(result.omega[index])
    return ", ".join([f"mode {index + 1}: {frequency}", *filter(None, labels)])


def ground_figure(canvas: Canvas, result: Result) -> None:
    phi = result.phi
    view = View.around(result, np.abs(phi) ** 2 if phi.ndim > 2 else phi)
    factor, unit = view.units.density
    phi = view.crop(phi)
    densities = phi * np.abs(phi) * factor  # with the phases of φ
    vortices = result.get("ground_state/vortices", ())
    names = [f"$n{subscript}$" for subscript in subscripts(result)]
    plane = view.central_plane(2) if phi.ndim == 4 and len(vortices) else None
    shown = densities if np.iscomplexobj(phi) else np.abs(densities)
    if is_spinor(result):
        spinor_figure(canvas, view, phi * np.sqrt(factor), names)
    else:
        maps = _fields_figure(canvas, view, shown, names, f"density ({unit})", False, plane)
        for j, x, y, charge in vortices:
            place, marker = view.units.length[0] * np.array([x, y]), "+" if charge > 0 else "_"
            maps[int(j)].plot(*place, marker, color="cyan", ms=5, mew=1)
    canvas.title(_title(result))


def _title(result: Result) -> str:
    kind = "excited state" if "stability/verdict" in result else "ground state"
    return ", ".join(filter(None, [kind, result.get("ground_state/phase")]))


def band_title(result: Result, point: int, band: int) -> str:
    if np.isnan(result["bands/omega"][point, band]):
        raise InputError(f"wave vector {point + 1} failed, and has no modes to draw")
    units = Units.of(result)
    q = ", ".join(f"{k / units.length[0]:.4g}" for k in result["bands/q"][point])
    frequency = units.frequency_text(result["bands/omega"][point, band])
    character = result["bands/character"][point, band] if "bands/character" in result else ""
    title = f"band {band + 1} at q = {q} /{units.length[1]}: {frequency}"
    return ", ".join(filter(None, [title, character]))


def amplitudes_figure(canvas: Canvas, result: Result, u: Array, v: Array, title: str) -> None:
    view = View.around(result, u)
    fields, unit = view.units.amplitude(view.crop(np.concatenate([u, v])))
    names = [f"${name}{subscript}$" for name in "uv" for subscript in subscripts(result)]
    _fields_figure(canvas, view, fields, names, f"amplitude ({unit})", is_mode=True)
    canvas.title(title)


def _fields_figure(
    canvas: Canvas,
    view: View,
    fields: Array,
    names: list[str],
    quantity: str,
    is_mode: bool,
    plane: Plane = None,
) -> list[Any]:
    """Maps in 2D, and in 3D a slice below each field's isosurfaces. Returns the maps.

    A complex field is shown by its size, with its phase below.
    """
    if fields.ndim == 2:
        _lines_figure(canvas, view, fields, names, quantity, is_mode)
        return []
    plane = plane or (view.best_plane(fields) if fields.ndim == 4 else None)
    is_complex, count, maps = np.iscomplexobj(fields), len(fields), []
    signed = is_mode and not is_complex
    heights = [3.4] * bool(plane) + [3.1] * (1 + is_complex)
    size = 3.7 * count + 0.6, sum(heights)
    canvas.divide(size, len(heights), count, height_ratios=heights, hspace=0.08)
    for column, (field, name) in enumerate(zip(fields, names)):
        top = max(np.abs(field).max(), 1e-6 * np.abs(fields).max())
        is_last = column == count - 1
        values = np.abs(field) if is_complex else field
        axes = canvas.panel(1 if plane else 0, column)
        axes.set_title((f"|{name}|" if is_complex and is_mode else name) + plane_text(view, plane))
        image = draw_map(axes, view, values, (-top if signed else 0, top), plane)
        canvas.colour_bar(image, axes, shrink=0.8, label=quantity if is_last else "")
        maps.append(axes)
        if is_complex:
            axes = canvas.panel(len(heights) - 1, column, title="phase" + plane_text(view, plane))
            image = draw_phase(axes, view, field / top, plane)
            canvas.colour_bar(image, axes, shrink=0.8, label="phase / π" if is_last else "")
        if plane:
            solid = canvas.panel(0, column, projection="3d")
            level = draw_isosurfaces(solid, view, values * (np.abs(field).max() == top))
            solid.set_title(f"{name} = {'±' if signed else ''}{level:.2g}")
    return maps


def _lines_figure(
    canvas: Canvas, view: View, fields: Array, names: list[str], quantity: str, is_mode: bool
) -> None:
    x, is_complex = view.coordinates[0], np.iscomplexobj(fields)
    axes, *phases = canvas.stack((6.4, 6 if is_complex else 4), [1] * (1 + is_complex))
    colours = len(fields) // 2 if is_mode else len(fields)
    for index, (field, name) in enumerate(zip(fields, names)):
        style = {"ls": "--" if index >= colours else "-", "color": f"C{index % colours}"}
        axes.plot(x, np.abs(field) if is_complex else field, label=name, **style)
        for panel in phases:
            panel.plot(x, np.unwrap(np.angle(field)) / np.pi, **style)
            panel.set_ylabel("phase / π")
    axes.set_ylabel(quantity)
    [axes, *phases][-1].set_xlabel(view.label(0))
    axes.legend()
