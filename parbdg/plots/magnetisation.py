"""A spinor's components, and its magnetisation."""

from typing import Any

import numpy as np

from .._types import Array
from ..case.spinors import spin_matrices
from .canvas import Canvas
from .panels import cut, draw_map, plane_text, shown_axes
from .view import Plane, View

_ARROWS = 15  # along an axis
_COLUMNS = 4


def spinor_figure(canvas: Canvas, view: View, psi: Array, names: list[str]) -> None:
    """`psi` is cropped, and in the units that are shown. The spin's z is along the field."""
    spin = np.einsum("j...,ajk,k...->a...", psi.conj(), spin_matrices(len(psi) // 2), psi).real
    draw = _lines if psi.ndim == 2 else _maps
    draw(canvas, view, np.abs(psi) ** 2, spin, names)


def _lines(canvas: Canvas, view: View, densities: Array, spin: Array, names: list[str]) -> None:
    x, unit = view.coordinates[0], view.units.density[1]
    above, below = canvas.stack((6.4, 5.6), [1, 1])
    for density, name in zip(densities, names):
        above.plot(x, density, label=name)
    for part, name in zip(spin, "xyz"):
        below.plot(x, part, label=f"$F_{name}$")
    top = max(np.abs(spin).max(), 0.1 * densities.max())
    above.set(ylabel=f"density ({unit})")
    below.set(xlabel=view.label(0), ylabel=f"magnetisation ({unit})", ylim=(-1.1 * top, 1.1 * top))
    above.legend()
    below.legend()


def _maps(canvas: Canvas, view: View, densities: Array, spin: Array, names: list[str]) -> None:
    plane = view.best_plane(densities) if densities.ndim == 4 else None
    rows, top, unit = len(densities) // _COLUMNS + 1, densities.max(), view.units.density[1]
    canvas.divide((3.2 * _COLUMNS + 1, 3.1 * rows + 0.3), rows, _COLUMNS)
    panels = [canvas.panel(*divmod(n, _COLUMNS)) for n in range(len(densities) + 1)]
    for axes, density, name in zip(panels, densities, names):
        image = draw_map(axes, view, density, (0, top), plane)
        axes.set_title(name + plane_text(view, plane))
    canvas.colour_bar(image, panels[-2], shrink=0.8, label=f"density ({unit})")
    top = max(np.linalg.norm(spin, axis=0).max(), 0.1 * top)
    image = draw_map(panels[-1], view, spin[2], (-top, top), plane)
    panels[-1].set_title("magnetisation; arrows: $F_x$, $F_y$")
    canvas.colour_bar(image, panels[-1], shrink=0.8, label=f"$F_z$ ({unit})")
    _draw_arrows(panels[-1], view, spin / top, plane)


def _draw_arrows(axes: Any, view: View, spin: Array, plane: Plane) -> None:
    x, y = (view.coordinates[a] for a in shown_axes(view, plane))
    rows, columns = (slice(None, None, 1 + len(values) // _ARROWS) for values in (x, y))
    along_x, along_y = (cut(part, plane)[rows, columns].T for part in spin[:2])
    style = {"pivot": "middle", "scale": 0.8 * _ARROWS, "minlength": 0}
    axes.quiver(x[rows], y[columns], along_x, along_y, **style)
