"""A mode as motion: n_j(x, t) = |φ_j + ε (u_j e^{-iωt} + (v_j e^{-iωt})*)|²."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.animation import PillowWriter

from .._types import Array
from ..storage.result import Result
from .canvas import Canvas
from .fields import mode_title
from .panels import cut, draw_map, plane_text
from .view import Units, View
from .words import subscripts

_FRAMES = 24
_FOLDS = 3  # an unstable mode grows by e to this power, up to the amplitude ε


class Motion:
    """Of a mode in the `group` "", "anomalous" or "unstable". Times are in the unit shown."""

    def __init__(self, result: Result, group: str, index: int, epsilon: float) -> None:
        omega, phi = complex(result[f"{group}/omega"][index]), result.phi
        amplitudes = [epsilon * result._need(f"{group}/{n}".lstrip("/"))[index] for n in "uv"]
        self._view = view = View.around(result, sum(map(np.abs, [phi, *amplitudes])) ** 2)
        self._phi, self._u, self._v = map(view.crop, (phi, *amplitudes))
        change = self._phi.conj() * self._u + self._phi * self._v
        self._plane = view.best_plane(change) if self._phi.ndim == 4 else None
        self._omega, self._names = omega / view.units.time[0], subscripts(result)
        self.span = _FOLDS / self._omega.imag if omega.imag else 2 * np.pi / abs(self._omega)
        shares = (0, 2 / 3, 1) if omega.imag else (0, 1 / 4, 1 / 2)
        self.usual_times = [share * self.span for share in shares]
        self._title = f"{_title(result, group, index)}; ε = {epsilon:g}"
        self._top = max(self.density(n * self.span / 8).max() for n in range(9))

    def density(self, time: float) -> Array:
        growth = min(self._omega.imag * (time - self.span), 20)
        phase = np.exp(growth - 1j * self._omega.real * time)
        psi = self._phi + self._u * phase + np.conj(self._v * phase)
        return self._view.units.density[0] * np.abs(psi) ** 2

    def animate(self, canvas: Canvas, path: Path) -> None:
        """One period, or the growth, as a GIF."""
        figure, show = canvas.figure, self.draw(canvas, [0])
        canvas.settle()
        writer = PillowWriter(fps=12)
        with writer.saving(figure, path, dpi=80):
            for frame in range(_FRAMES):
                show[0](frame * self.span / _FRAMES)
                writer.grab_frame()
                figure.set_layout_engine("none")  # or the panels would jitter with the titles

    def draw(self, canvas: Canvas, times: Sequence[float]) -> list[Callable[[float], None]]:
        """A row per time, or for one map a column; and for each, a function that sets its time."""
        is_line, count = self._phi.ndim == 2, len(self._phi)
        if is_line:
            size, shape = (6.4, 2.6 * len(times) + 0.6), (len(times), 1)
        elif count == 1 and len(times) <= 4:
            size, shape = (3.2 * max(len(times), 1.6) + 1, 3.5), (1, len(times))
        else:
            size, shape = (3.2 * max(count, 1.6) + 1, 2.9 * len(times) + 0.4), (len(times), count)
        canvas.divide(size, *shape)
        panels = np.reshape([canvas.panel(*at) for at in np.ndindex(*shape)], (len(times), -1))
        quantity = f"density ({self._view.units.density[1]})"
        rows = [self._lines(row[0], quantity) if is_line else self._maps(row) for row in panels]
        if not is_line:
            canvas.colour_bar(panels[0, 0].images[0], panels, shrink=0.8, label=quantity)
        for show, time in zip(rows, times):
            show(time)
        canvas.title(self._title)
        return rows

    def _time_text(self, time: float) -> str:
        return f"t = {time:.3g} {self._view.units.time[1]}"

    def _lines(self, axes: Any, quantity: str) -> Callable[[float], None]:
        x, lines = self._view.coordinates[0], []
        for j, rest in enumerate(self._view.units.density[0] * np.abs(self._phi) ** 2):
            axes.plot(x, rest, ":", color=f"C{j}", lw=1)
            lines += axes.plot(x, rest, color=f"C{j}", label=f"$n{self._names[j]}$")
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
            draw_map(axes, view, phi.real, (0, self._top), plane)
            for axes, phi in zip(row, self._phi)
        ]

        def show(time: float) -> None:
            for name, axes, image, density in zip(self._names, row, images, self.density(time)):
                axes.set_title(f"$n{name}${plane_text(view, plane)}, {self._time_text(time)}")
                image.set_data(cut(density, plane).T)

        return show


def _title(result: Result, group: str, index: int) -> str:
    if not group:
        return mode_title(result, index)
    omega, units = result[f"{group}/omega"][index], Units.of(result)
    factor, unit = units.rate
    growth = f", growth rate {factor * omega.imag:.4g} {unit}" if omega.imag else ""
    return f"{group} mode {index + 1}: {units.frequency_text(omega.real)}{growth}"
