"""Fits a picture into the place of the user's axes, which may be far smaller than it would like."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.transforms import Bbox

from .._types import Array

# In points. The labels of any axes reach this far beyond their place: left, below, right, above.
_OVERHANG = np.array([45, 36, 0, 20])
_GAP = 2  # points between the labels of two panels
_LEAST_SHARE = 0.3  # of its cell's width and height, which a panel keeps whatever its labels need


def shrink_text(axes: Any, scale: float) -> None:
    """Of a map among others, and of its colour bar."""
    size = scale * axes.yaxis.label.get_size()
    axes.title.set_size(min(scale * axes.title.get_size(), 1.1 * size))
    for each in (axes, *axes.child_axes):
        for axis in (each.xaxis, each.yaxis):
            axis.label.set_size(size)
            axis.get_offset_text().set_size(size)
        each.tick_params(labelsize=size, length=2, pad=1.5)
        each.xaxis.labelpad = each.yaxis.labelpad = 2
    axes.locator_params(nbins=3, steps=[1, 2, 3, 4, 5, 10])


def fit_panels(panels: Sequence[Any], place: Bbox, grid: Any) -> None:
    """Leave room for labels and colour bars, as a layout engine would, but move no other axes.

    place: in the figure's coordinates. grid: that of the panels, or None for a single one.
    """
    figure = panels[0].figure
    point = figure.dpi / 72
    inner = place.transformed(figure.transSubfigure)
    to_the_edge = np.append(inner.min - figure.bbox.min, figure.bbox.max - inner.max)
    overhang = np.minimum(point * _OVERHANG, to_the_edge)
    spots = [each.get_subplotspec() if grid else None for each in panels]
    rows = [spot.rowspan.start if spot else 0 for spot in spots]
    columns = [spot.colspan.start if spot else 0 for spot in spots]
    widths, heights = (grid.get_width_ratios(), grid.get_height_ratios()) if grid else ([1], [1])
    for _ in range(3):  # ticks and colour bars change with the size of their panel
        left, below, right, above = np.transpose([_margins(each) for each in panels]) + _GAP * point
        across = _spans(inner.width, widths, columns, left, right, overhang[[0, 2]])
        down = _spans(inner.height, heights, rows, above, below, overhang[[3, 1]])
        for axes, row, column in zip(panels, rows, columns):
            (x0, x1), (y1, y0) = inner.x0 + across[column], inner.y1 - down[row]
            box = Bbox.from_extents(x0, y0, x1, y1)
            axes.set_position(box.transformed(figure.transSubfigure.inverted()))
            axes.set_in_layout(True)  # for a later `tight_layout`


def _margins(axes: Any) -> Array:
    """What its labels take to the left, below, to the right and above, in pixels."""
    whole = axes.get_tightbbox(for_layout_only=True)
    return np.append(axes.bbox.min - whole.min, whole.max - axes.bbox.max).clip(0)


def _spans(
    length: float,
    ratios: Sequence[float],
    cells: Sequence[int],
    before: Array,
    after: Array,
    overhang: Array,
) -> Array:
    """Where each cell's panels begin and end along one direction, given each panel's margins."""
    margins = np.zeros((len(ratios), 2))
    np.maximum.at(margins, list(cells), np.column_stack([before, after]))
    margins[0, 0] = max(margins[0, 0] - overhang[0], 0)
    margins[-1, 1] = max(margins[-1, 1] - overhang[1], 0)
    margins *= min(1, (1 - _LEAST_SHARE) * length / max(margins.sum(), 1))
    sizes = (length - margins.sum()) * np.divide(ratios, sum(ratios))
    ends = np.cumsum(sizes + margins.sum(axis=1)) - margins[:, 1]
    return np.column_stack([ends - sizes, ends])
