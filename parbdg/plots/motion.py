"""A mode as motion: n_j(x, t) = |φ_j + ε (u_j e^{-iωt} + v_j e^{iωt})|²."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.figure import Figure

from .._types import Array
from ..storage.result import Result
from .fields import mode_title
from .panels import cut, draw_map, plane_text
from .view import View

_FRAMES = 24


class Motion:
    """Times are in the unit that is shown."""

    def __init__(self, result: Result, index: int, epsilon: float) -> None:
        phi, u, v = result.phi, epsilon * result.u[index], epsilon * result.v[index]
        self._view = view = View.around(result, (np.abs(phi) + np.abs(u) + np.abs(v)) ** 2)
        self._phi, self._u, self._v = map(view.crop, (phi, u, v))
        self._plane = view.best_plane(self._phi * (self._u + self._v)) if phi.ndim == 4 else None
        self.period = 2 * np.pi / result.omega[index] * view.units.time[0]
        self._title = f"{mode_title(result, index)}; ε = {epsilon:g}"
        self._top = max(self.density(n * self.period / 8).max() for n in range(8))

    def density(self, time: float) -> Array:
        phase = np.exp(-2j * np.pi * time / self.period)
        psi = self._phi + self._u * phase + self._v * phase.conjugate()
        return self._view.units.density[0] * np.abs(psi) ** 2

    def figure(self, times: Sequence[float]) -> Figure:
        return self._draw(times)[0]

    def animate(self, path: Path) -> Figure:
        """One period, as a GIF."""
        figure, show = self._draw([0])
        writer = PillowWriter(fps=12)
        with writer.saving(figure, path, dpi=80):
            for frame in range(_FRAMES):
                show[0](frame * self.period / _FRAMES)
                writer.grab_frame()
                figure.set_layout_engine("none")  # or the panels would jitter with the titles
        return figure

    def _draw(self, times: Sequence[float]) -> tuple[Figure, list[Callable[[float], None]]]:
        """A row per time; and for each row, a function that sets it to another time."""
        is_line, count = self._phi.ndim == 2, len(self._phi)
        size = (
            (6.4, 2.6 * len(times) + 0.6)
            if is_line
            else (3.2 * max(count, 1.6) + 1, 2.9 * len(times) + 0.4)
        )
        figure = Figure(figsize=size, layout="constrained")
        figure.suptitle(self._title)
        panels = figure.subplots(len(times), 1 if is_line else count, squeeze=False)
        quantity = f"density ({self._view.units.density[1]})"
        rows = [self._lines(row[0], quantity) if is_line else self._maps(row) for row in panels]
        if not is_line:
            figure.colorbar(panels[0, 0].images[0], ax=panels, shrink=0.8, label=quantity)
        for show, time in zip(rows, times):
            show(time)
        return figure, rows

    def _time_text(self, time: float) -> str:
        return f"t = {time:.3g} {self._view.units.time[1]}"

    def _lines(self, axes: Any, quantity: str) -> Callable[[float], None]:
        x, lines = self._view.coordinates[0], []
        for j, rest in enumerate(self._view.units.density[0] * self._phi**2):
            axes.plot(x, rest, ":", color=f"C{j}", lw=1)
            lines += axes.plot(x, rest, color=f"C{j}", label=f"$n_{{{j + 1}}}$")
        axes.set(xlabel=self._view.label(0), ylabel=quantity, ylim=(0, 1.05 * self._top))
        axes.legend(loc="upper right")

        def show(time: float) -> None:
            axes.set_title(self._time_text(time))
            for line, density in zip(lines, self.density(time)):
                line.set_ydata(density)

        return show

    def _maps(self, row: Any) -> Callable[[float], None]:
        view, plane = self._view, self._plane
        images = [
            draw_map(axes, view, phi, (0, self._top), plane) for axes, phi in zip(row, self._phi)
        ]

        def show(time: float) -> None:
            for j, (axes, image, density) in enumerate(zip(row, images, self.density(time))):
                axes.set_title(f"$n_{{{j + 1}}}${plane_text(view, plane)}, {self._time_text(time)}")
                image.set_data(cut(density, plane).T)

        return show
