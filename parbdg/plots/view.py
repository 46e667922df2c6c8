"""A result in the units and the window in which it is shown."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..errors import InputError
from ..storage.result import Result
from .disc import closed, closed_grid, in_a_disc

Plane = tuple[int, int] | None  # of a 3D field: the axis across it, and the index along that

_VISIBLE = 5e-3  # of the largest amplitude; beyond it, the box is cut away


@dataclass(frozen=True)
class Units:
    """Per quantity, the factor from the model's units, and the unit's name."""

    length: tuple[float, str]
    frequency: tuple[float, str]
    time: tuple[float, str]
    density: tuple[float, str]

    @classmethod
    def of(cls, result: Result) -> "Units":
        power = {1: "", 2: "²", 3: "³"}[len(result.grid)]
        if "units/length_m" not in result:
            density = result.get("ground_state/norm", 1), f"1/ℓ{power}"
            return cls((1, "ℓ"), (1, "ω₀"), (1, "/ω₀"), density)
        micrometres, hertz = 1e6 * result["units/length_m"], result["units/frequency_hz"]
        density = result["units/atoms"] / micrometres ** len(result.grid), f"atoms/µm{power}"
        return cls((micrometres, "µm"), (hertz, "Hz"), (1e3 / (2 * np.pi * hertz), "ms"), density)

    @property
    def rate(self) -> tuple[float, str]:
        """Of growth: the inverse of the time in which an amplitude grows e-fold."""
        factor, name = self.frequency
        return (2 * np.pi * factor, "1/s") if name == "Hz" else self.frequency

    @property
    def frequency_label(self) -> str:
        return "frequency (Hz)" if self.frequency[1] == "Hz" else f"ω ({self.frequency[1]})"

    def frequency_text(self, omega: float) -> str:
        factor, name = self.frequency
        return f"{'f' if name == 'Hz' else 'ω'} = {factor * omega:.6g} {name}"

    def amplitude(self, fields: Array) -> tuple[Array, str]:
        """Amplitudes keep their norm of 1 in the unit of length that is shown."""
        dimension = fields.ndim - 1
        unit = f"{self.length[1]}$^{{-{('1/2', '1', '3/2')[dimension - 1]}}}$"
        return fields / self.length[0] ** (dimension / 2), unit


@dataclass(frozen=True)
class View:
    units: Units
    coordinates: tuple[Array, ...]
    window: tuple[slice | int, ...]  # it takes the one point of a uniform axis
    names: str  # of the axes that are left
    centre: tuple[float, ...]  # of the box
    radius: float | None  # of the wall, in a disc

    @classmethod
    def around(cls, result: Result, fields: Array) -> "View":
        """The part of the box in which any of the fields, (count, *points), is visible."""
        grid, is_disc = closed_grid(result), in_a_disc(result)
        size = np.abs(closed(fields) if is_disc else fields).max(axis=0)
        if size.size == 1:
            raise InputError("this gas is uniform, so it has no fields to draw")
        visible = size >= _VISIBLE * size.max()
        window: list[slice | int] = [0] * size.ndim
        axes = [a for a, count in enumerate(size.shape) if count > 1]
        for a in axes:
            used = np.flatnonzero(visible.any(axis=tuple(b for b in range(size.ndim) if b != a)))
            window[a] = slice(max(used[0] - 1, 0), used[-1] + 2)
        units = Units.of(result)
        length = units.length[0]
        middles = result.get("grid/centre", [x[len(x) // 2] for x in result.grid])
        return cls(
            units,
            coordinates=tuple(length * grid[a][window[a]] for a in axes),
            window=tuple(window),
            names="".join("xyz"[a] for a in axes),
            centre=tuple(length * middles[a] for a in axes),
            radius=length * result["grid/half_width"][0] if is_disc else None,
        )

    def crop(self, fields: Array) -> Array:
        """Of (count, *points)."""
        return (closed(fields) if self.radius else fields)[(..., *self.window)]

    def label(self, a: int) -> str:
        return f"{self.names[a]} ({self.units.length[1]})"

    def central_plane(self, a: int) -> tuple[int, int]:
        return a, int(np.abs(self.coordinates[a] - self.centre[a]).argmin())

    def best_plane(self, fields: Array) -> tuple[int, int]:
        """The axis and the index of the plane that shows most of some cropped 3D fields."""
        weight = np.square(np.abs(fields)).sum(axis=0)
        sums = {a: weight.sum(axis=tuple({0, 1, 2} - {a})) for a in (2, 1, 0)}
        centres = {a: self.central_plane(a)[1] for a in sums}
        central = max(sums, key=lambda a: sums[a][centres[a]] * (1 + 1e-6 * a))
        if sums[central][centres[central]] > 0.5 * max(profile.max() for profile in sums.values()):
            return central, centres[central]
        a = max(sums, key=lambda a: sums[a].max())
        return a, int(sums[a].argmax())
