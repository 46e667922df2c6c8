"""What a case from Python may hold in place of a formula or a file: an array, or a result."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np

from .._types import Array, Points
from ..spaces.axes import Axis
from .grid import Grid

_EVEN = 1e-10  # of the largest value; an array with a smaller odd part has the mirror
_ORDER = "component", "x", "y", "z"  # of a field's axes


@runtime_checkable
class Stored(Protocol):
    """A `Result`, which lies above this package."""

    def _opened(self) -> AbstractContextManager[Any]:
        """Its group in its file."""


def as_numpy(value: Any) -> Any:
    """Another library's array as NumPy's. All else stays as it is."""
    is_foreign = hasattr(value, "__array__") and not isinstance(value, np.ndarray | np.generic)
    if not is_foreign or callable(value) or hasattr(value, "magnitude"):  # pint's would lose a unit
        return value
    # xarray orders the axes of a sum as it meets them, which a square grid would not show.
    names = getattr(value, "dims", ())
    if names and set(names) <= set(_ORDER):
        return np.asarray(value).transpose([names.index(n) for n in _ORDER if n in names])
    return np.asarray(value)


class GivenArray:
    """A copy, so that the case stays as it was checked. Unlike an array, it has a truth value."""

    def __init__(self, values: Array) -> None:
        self.values = values.copy()
        self.values.flags.writeable = False

    def __repr__(self) -> str:
        return f"<array of shape {self.values.shape}>"

    def lists_components(self, count: int, grid: Grid | None) -> bool:
        """Whether it has a constant for each component, as a list would."""
        return self.values.shape == (count,) and not (grid and grid.points == (count,))

    def of_component(self, component: int, count: int, points: Points) -> Array:
        """Raises ValueError if it does not fit the grid."""
        check_shape("the array", self.values.shape, points, count)
        if not np.isfinite(self.values).all():
            raise ValueError("the array must be finite")
        return self.values if self.values.shape == points else self.values[component]


def check_shape(name: str, shape: tuple[int, ...], points: Points, components: int) -> None:
    if shape not in (points, (components, *points)):
        raise ValueError(
            f"{name} has shape {shape}, but the grid needs {points}, or "
            f"{(components, *points)} for one per component"
        )


def mirror_images(axis: Axis) -> Array:
    """The index of each point's image, on a whole axis."""
    return np.asarray(np.rint((-axis.x - axis.x[0]) / axis.spacing).astype(int) % axis.points)


@dataclass(eq=False)
class Interpolated:
    """An array on a grid as a function of the coordinates: coarser grids need a guess too."""

    values: Array
    grid: Grid
    centre: tuple[float, ...]

    def __call__(self, *coordinates: Array) -> Array:
        from scipy.ndimage import map_coordinates

        places = []
        for axis, x, at, is_even in zip(self.grid.axes, coordinates, self.centre, self._mirrors):
            # Exactly even, and not only to rounding, so that the solver may use the mirror.
            place = ((-np.abs(x - at) if is_even else x - at) - axis.x[0]) / axis.spacing
            place = place % axis.points if axis.is_periodic else place.clip(0, axis.points - 1)
            places.append(1 + place)
        indices = np.array(np.broadcast_arrays(*places))
        return np.asarray(map_coordinates(self._padded, indices, order=1, mode="nearest"))

    @cached_property
    def _padded(self) -> Array:
        return np.pad(self.values.astype(complex), 1, "wrap")

    @cached_property
    def _mirrors(self) -> list[bool]:
        found, values = [], self.values.astype(complex)
        for a, axis in enumerate(self.grid.axes):
            odd = np.abs(values - values.take(mirror_images(axis), a)).max()
            found.append(bool(odd <= _EVEN * np.abs(values).max()))
        return found
