"""Where a picture goes: into a figure of its own, or into the place of the user's axes."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from ..errors import InputError


class Canvas:
    """The user's axes become the first flat panel, and any others share their place."""

    def __init__(self, ax: Any = None) -> None:
        self._ax, self._is_taken = ax, False
        self.figure = Figure(layout="constrained") if ax is None else ax.figure
        self._panels: list[Any] = []
        self._grid: Any = None

    def divide(self, size: tuple[float, float], rows: int, columns: int = 1, **spec: Any) -> None:
        """`size` is that of a figure of its own, in inches."""
        if self._ax is None:
            self.figure.set_size_inches(size)
            self._grid = self.figure.add_gridspec(rows, columns, **spec)
        elif rows * columns > 1:
            if not (place := self._ax.get_subplotspec()):
                raise InputError("this picture has several panels, so `ax` must be a subplot")
            self._grid = place.subgridspec(rows, columns, **spec)

    def panel(self, row: int = 0, column: int = 0, **style: Any) -> Any:
        if self._ax is None or self._is_taken or "projection" in style:
            axes = self.figure.add_subplot(self._grid[row, column], **style)
        else:
            axes, self._is_taken = self._ax, True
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

    def settle(self) -> None:
        """One pass of the layout leaves too little room beside maps of a fixed aspect."""
        if self._ax is None and any(axes.images for axes in self._panels):
            self.figure.get_layout_engine().execute(self.figure)

    def title(self, text: str) -> None:
        if self._ax is None:
            self.figure.suptitle(text)
        else:
            first = min(self._panels, key=lambda axes: -axes.get_position(True).y1)
            if self._grid is not None and self._grid.ncols > 1:  # the panels are narrow
                text = text.replace(", ", "\n")
            first.set_title("\n".join(filter(None, [text, first.get_title()])), size="medium")
