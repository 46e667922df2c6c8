"""The ground state's densities, and the amplitudes u and v of a mode."""

import numpy as np
from matplotlib.figure import Figure

from .._types import Array
from ..storage.result import Result
from .panels import draw_isosurfaces, draw_map, plane_text
from .view import Units, View


def mode_title(result: Result, index: int) -> str:
    labels = [result[f"modes/{name}"][index] for name in ("character", "name")]
    frequency = Units.of(result).frequency_text(result.omega[index])
    return ", ".join([f"mode {index + 1}: {frequency}", *filter(None, labels)])


def ground_figure(result: Result) -> Figure:
    phi = result.phi
    view = View.around(result, phi**2 if phi.ndim > 2 else phi)
    factor, unit = view.units.density
    names = [f"$n_{{{j + 1}}}$" for j in range(len(phi))]
    figure = _fields_figure(
        view, factor * view.crop(phi) ** 2, names, f"density ({unit})", signed=False
    )
    figure.suptitle("ground state")
    return figure


def mode_figure(result: Result, index: int) -> Figure:
    u, v = result.u[index], result.v[index]
    view = View.around(result, u)
    (u, unit), (v, _) = (view.units.amplitude(view.crop(each)) for each in (u, v))
    names = [f"${name}_{{{j + 1}}}$" for name in "uv" for j in range(len(u))]
    figure = _fields_figure(view, np.concatenate([u, v]), names, f"amplitude ({unit})", signed=True)
    figure.suptitle(mode_title(result, index))
    return figure


def _fields_figure(
    view: View, fields: Array, names: list[str], quantity: str, signed: bool
) -> Figure:
    """Lines in 1D, maps in 2D, and in 3D a slice below each field's isosurfaces."""
    if fields.ndim == 2:
        figure = Figure(figsize=(6.4, 4), layout="constrained")
        axes, colours = figure.subplots(), len(fields) // 2 if signed else len(fields)
        for index, (field, name) in enumerate(zip(fields, names)):
            style = "--" if index >= colours else "-"
            axes.plot(view.coordinates[0], field, style, color=f"C{index % colours}", label=name)
        axes.set(xlabel=view.label(0), ylabel=quantity)
        axes.legend()
        return figure
    plane = view.best_plane(fields) if fields.ndim == 4 else None
    rows, count = 2 if plane else 1, len(fields)
    figure = Figure(figsize=(3.5 * count + 0.4, 3.1 * rows), layout="constrained")
    grid = figure.add_gridspec(rows, count, hspace=0.08)
    for column, (field, name) in enumerate(zip(fields, names)):
        top = max(np.abs(field).max(), 1e-6 * np.abs(fields).max())
        axes = figure.add_subplot(grid[-1, column], title=name + plane_text(view, plane))
        image = draw_map(axes, view, field, (-top if signed else 0, top), plane)
        figure.colorbar(image, ax=axes, shrink=0.8, label=quantity if column == count - 1 else "")
        if plane:
            solid = figure.add_subplot(grid[0, column], projection="3d")
            level = draw_isosurfaces(solid, view, field * (np.abs(field).max() == top))
            solid.set_title(f"{name} = {'±' * signed}{level:.2g}")
    return figure
