"""Single panels: a map of a field, and its isosurfaces."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from .._types import Array
from .disc import clearance, without_the_wall
from .view import Plane, View

_POSITIVE, _NEGATIVE = "#c43c39", "#3b76af"
_LEAST_CORNERS = 100  # of a line
_LEAST_PIXELS = 200  # per axis of a phase
_MOST_CELLS = 48  # per axis of an isosurface


def draw_map(axes: Any, view: View, field: Array, limits: tuple[float, float], plane: Plane) -> Any:
    """A 2D field, or one plane of a 3D one. Returns the image."""
    shown = shown_axes(view, plane)
    extent = [end for a in shown for end in _ends(view.coordinates[a])]
    ratio = (extent[3] - extent[2]) / (extent[1] - extent[0])
    axes.set(xlabel=view.label(shown[0]), ylabel=view.label(shown[1]))
    # Ticks that follow the panel's size change after the layout, and push the labels off the page.
    for axis, share in ((axes.xaxis, 1 / ratio), (axes.yaxis, ratio)):
        axis.set_major_locator(MaxNLocator(4 if share < 0.6 else 6, steps=[1, 2, 5, 10]))
    return axes.imshow(
        cut(field, plane).T,
        origin="lower",
        extent=extent,
        vmin=limits[0],
        vmax=limits[1],
        cmap="RdBu_r" if limits[0] < 0 else "magma",
        interpolation="bicubic",
        aspect="equal" if 1 / 4 < ratio < 4 else "auto",
    )


def draw_phase(axes: Any, view: View, field: Array, plane: Plane) -> Any:
    """The phase over π of a field whose size is at most 1, fading out where there is no gas."""
    image = draw_map(axes, view, field.real, (-1, 1), plane)
    values = refined(view, field, plane).T
    image.set(data=np.angle(values) / np.pi, cmap="twilight_shifted", interpolation="nearest")
    image.set_alpha(np.clip(30 * np.abs(values), 0, 1) ** 0.5)
    return image


def refined(view: View, field: Array, plane: Plane) -> Array:
    """Its plane on more points. A phase cannot be interpolated afterwards, but its field can."""
    from scipy.ndimage import zoom

    if view.radius:
        field = without_the_wall(field, clearance(view.coordinates, view.centre, view.radius))
    values = cut(field, plane)
    factors = [-(-_LEAST_PIXELS // count) for count in values.shape]
    values = np.asarray(zoom(values, factors, mode="nearest", grid_mode=True))
    if not view.radius:
        return values
    pixels = list(view.coordinates)
    for a, count in zip(shown_axes(view, plane), values.shape):
        pixels[a] = np.linspace(*_ends(pixels[a]), 2 * count + 1)[1::2]
    return values * cut(clearance(pixels, view.centre, view.radius), plane)


def _ends(x: Array) -> tuple[float, float]:
    """Of the cells around some points."""
    half = (x[1] - x[0]) / 2
    return x[0] - half, x[-1] + half


def shown_axes(view: View, plane: Plane) -> list[int]:
    return [a for a in range(len(view.coordinates)) if not plane or a != plane[0]]


def smooth(x: Array, values: Array) -> tuple[Array, Array]:
    """Lines, along the last axis of `values`, on enough points to hide its corners."""
    from scipy.interpolate import make_interp_spline

    if len(x) < 6:
        return x, values
    places = np.linspace(x[0], x[-1], (len(x) - 1) * -(-_LEAST_CORNERS // len(x)) + 1)
    return places, make_interp_spline(x, values, 5, axis=-1)(places)


def cut(field: Array, plane: Plane) -> Array:
    return field.take(plane[1], plane[0]) if plane else field


def plane_text(view: View, plane: Plane) -> str:
    if not plane:
        return ""
    return f" at {view.names[plane[0]]} = {view.coordinates[plane[0]][plane[1]] + 0:.3g}"


def draw_isosurfaces(axes: Any, view: View, field: Array) -> float:
    """The surfaces at plus and minus a third of the field's largest size. Returns that level."""
    from matplotlib.colors import to_rgb
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection
    from skimage.measure import marching_cubes

    level, origin = np.abs(field).max() / 3, [x[0] for x in view.coordinates]
    spacing, step = [x[1] - x[0] for x in view.coordinates], 1 + max(field.shape) // _MOST_CELLS
    triangles, colours = [], []
    for sign, colour in ((1, _POSITIVE), (-1, _NEGATIVE)):
        if (sign * field).min() < level < (sign * field[::step, ::step, ::step]).max():
            corners, faces, normals, _ = marching_cubes(
                sign * field, level, spacing=spacing, step_size=step
            )
            light = np.abs(normals[faces].mean(axis=1) @ np.array([0.3, -0.6, 0.74]))
            triangles.append((corners + origin)[faces])
            colours.append(np.outer(0.45 + 0.55 * light, to_rgb(colour)).clip(0, 1))
    if triangles:  # as one collection, so that near faces hide far ones of either sign
        shades = np.concatenate(colours)
        surface = Poly3DCollection(
            np.concatenate(triangles), facecolors=shades, edgecolors=shades, linewidths=0.2
        )
        surface.set_rasterized(True)
        axes.add_collection3d(surface)
    for a, (name, x) in enumerate(zip("xyz", view.coordinates)):
        axes.set(**{f"{name}lim": (x[0], x[-1]), f"{name}label": view.label(a)})
    lengths = np.array([np.ptp(x) for x in view.coordinates])
    axes.set_box_aspect(lengths.tolist(), zoom=0.8)
    axes.tick_params(labelsize=7, pad=-3)
    for axis, share in zip((axes.xaxis, axes.yaxis, axes.zaxis), lengths / lengths.max()):
        axis.labelpad = -7 + 9 * share * (1 - lengths.min() / lengths.max())
        axis.label.set_size(8)
        axis.set_major_locator(MaxNLocator(max(2, round(4 * share))))
    return float(level)
