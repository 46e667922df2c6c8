"""Where a picture goes: into a figure of its own, or into the place of the user's axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.transforms import offset_copy

from ..errors import InputError
from .fitting import fit_panels, shrink_text

_SMALLEST_TEXT = 0.65  # of its usual size
_LEGEND_MARK, _LEGEND_LETTER = 0.55, 0.062  # inches


class Canvas:
    """The user's axes become the first flat panel, and any others share their place."""

    def __init__(self, ax: Any = None) -> None:
        self._ax = ax
        self.figure = Figure(layout="constrained") if ax is None else ax.figure
        self._panels: list[Any] = []
        self._grid: Any = None
        self._size = (0.0, 0.0)
        self._has_legend_below = False
        if ax is not None:
            self._place = ax.get_position(original=True)
            self._inches = ax.bbox.size / self.figure.dpi

    def divide(self, size: tuple[float, float], rows: int, columns: int = 1, **spec: Any) -> None:
        """`size` is that of a figure of its own, in inches."""
        self._size = size
        if self._ax is None:
            self.figure.set_size_inches(size)
            self._grid = self.figure.add_gridspec(rows, columns, **spec)
        elif rows * columns > 1:
            if not (place := self._ax.get_subplotspec()):
                raise InputError("this picture has several panels, so `ax` must be a subplot")
            self._grid = place.subgridspec(rows, columns, **spec)

    def panel(self, row: int = 0, column: int = 0, **style: Any) -> Any:
        if self._ax is None or self._ax in self._panels or "projection" in style:
            axes = self.figure.add_subplot(self._grid[row, column], **style)
        else:
            axes = self._ax
            if self._grid is not None:
                axes.set_subplotspec(self._grid[row, column])
        self._panels.append(axes)
        return axes

    def stack(self, size: tuple[float, float], heights: Sequence[float] = (1,)) -> list[Any]:
        """Panels above each other, which share their x."""
        self.divide(size, len(heights), height_ratios=heights)
        panels = [self.panel()]
        panels += [self.panel(row, sharex=panels[0]) for row in range(1, len(heights))]
        for axes in panels[:-1]:
            axes.tick_params(labelbottom=False)
        return panels

    def colour_bar(self, colours: Any, beside: Any, shrink: float = 1, **style: Any) -> None:
        """Beside one panel, or an array of them."""
        if self._ax is None:
            self.figure.colorbar(colours, ax=beside, shrink=shrink, **style)
        else:  # as a part of its panel, it keeps that panel's height and follows it anywhere
            bar = np.ravel(beside)[-1].inset_axes([1.04, 0, 0.05, 1])
            self.figure.colorbar(colours, cax=bar, **style)

    def legend_below(self, axes: Any, handles: Sequence[Any]) -> None:
        width = self._size[0] if self._ax is None else self._inches[0]
        drop = 3.2 * axes.xaxis.label.get_size()  # past the ticks and the label
        column = _LEGEND_MARK + _LEGEND_LETTER * max(len(each.get_label()) for each in handles)
        axes.legend(
            handles=handles,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=offset_copy(axes.transAxes, self.figure, y=-drop, units="points"),
            ncols=int(np.clip(width // column, 1, len(handles))),
            fontsize=8,
            frameon=False,
        )
        self._has_legend_below = True

    def title(self, text: str) -> None:
        if self._ax is None:
            self.figure.suptitle(text)
        else:
            first = min(self._panels, key=lambda axes: -axes.get_position(True).y1)
            first.set_title("\n".join(filter(None, [text, first.get_title()])), size="medium")

    def warn(self, text: str) -> None:
        """In the corner of the picture."""
        style: dict[str, Any] = {"color": "red", "size": 8}
        if self._ax is None:
            self.figure.text(0.005, 0.005, text, **style)
        else:
            style["bbox"] = {"color": "w", "alpha": 0.8, "pad": 1}
            self._ax.text(
                0.98, 0.98, text, ha="right", va="top", transform=self._ax.transAxes, **style
            )

    def settle(self) -> None:
        """Call it when all is drawn."""
        has_maps = any(axes.images for axes in self._panels)
        if self._ax is None:
            if has_maps:  # one pass of the layout leaves too little room beside a fixed aspect
                self.figure.get_layout_engine().execute(self.figure)
            return
        if has_maps and self._grid is not None:
            self._make_maps_compact()
        engine = self.figure.figure.get_layout_engine()
        is_inset = self._ax.get_axes_locator() is not None
        if is_inset or isinstance(engine, ConstrainedLayoutEngine | TightLayoutEngine):
            return
        # A plain panel stays in line with the user's others.
        if self._grid is not None or self._ax.child_axes or self._has_legend_below:
            fit_panels(self._panels, self._place, self._grid)

    def _make_maps_compact(self) -> None:
        scale = float(np.clip(1.5 * min(self._inches / self._size), _SMALLEST_TEXT, 1))
        for axes in self._panels:
            if self._grid.ncols > 1:  # the panels are narrow
                axes.title.set_text(axes.get_title().replace(", ", "\n").replace(": ", "\n"))
            if not axes.images:  # an isosurface, whose labels are small already
                axes.title.set_size(scale * axes.title.get_size())
                continue
            shrink_text(axes, scale)
            if not axes.get_subplotspec().is_first_col():
                axes.set_ylabel("")
