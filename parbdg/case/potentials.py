"""Potentials beside the trap: formulas, Python functions, and arrays."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._types import Array, Points
from ..errors import InputError
from .in_memory import GivenArray, check_shape


class NotHermitian(ValueError):
    """A coupling, at some place."""


@dataclass(frozen=True)
class Potential:
    function: Callable[..., Any]
    key: str  # where the case gives it, for messages
    tabulated: bool = False  # known only on the case's own grid
    is_real: bool = True  # an imprint need not be
    is_constant: bool = False

    def __call__(self, *coordinates: Array) -> Array:
        """The values at coordinates that broadcast against each other."""
        shape = np.broadcast_shapes(*(x.shape for x in coordinates))
        try:
            values = np.asarray(self.function(*coordinates))
        except NotHermitian as error:
            raise InputError(f"{self.key}: {error}") from None
        except Exception as error:  # a user's function may raise anything
            raise InputError(f"{self.key}: the potential failed with {error!r}") from error
        if values.dtype.kind not in ("fiub" if self.is_real else "fiubc"):
            raise InputError(f"{self.key}: the potential must be real, not {values.dtype}")
        fits = values.ndim == len(shape) and all(n in (1, m) for n, m in zip(values.shape, shape))
        if values.ndim and not fits:
            raise InputError(
                f"{self.key}: the potential has shape {values.shape} for coordinates of shape "
                f"{shape}; compute it from the coordinates that it is given"
            )
        return np.broadcast_to(values.astype(float if self.is_real else complex, copy=False), shape)

    def digest(self, axes: list[Array]) -> str:
        """A fingerprint of the values on a grid, read one plane at a time."""
        digest = hashlib.sha256()
        for planes in np.split(axes[0], len(axes[0]) if len(axes) > 1 else 1):
            # Single precision forgives the last bits, in which machines differ.
            values = self(*np.ix_(planes, *axes[1:]))
            values = values if self.is_real else np.array([values.real, values.imag])
            digest.update(np.clip(values, -1e30, 1e30).astype(np.float32).tobytes())
        return digest.hexdigest()[:16]


def digest_of(values: Any, part: tuple[int, ...] = ()) -> str:
    """Of `values[part]`, which may lie in a file, and is read a plane at a time."""
    shape = values.shape[len(part) :]
    digest = hashlib.sha256(repr(shape).encode())
    for plane in np.ndindex(*shape[:-2]):
        digest.update(np.asarray(values[(*part, *plane)], complex).tobytes())
    return digest.hexdigest()[:16]


@dataclass(frozen=True)
class Table:
    """A potential's values on the grid. Of a .npy or an HDF5 file, ranks read only their part."""

    source: Path | GivenArray
    dataset: str | None
    points: Points
    half_width: tuple[float, ...]
    centre: tuple[float, ...]
    component: int
    unit: float  # of the values, in the model's energies
    offsets: tuple[float, ...]  # of each axis's first point from the box's end, in spacings

    def check(self, components: int) -> None:
        """Raises ValueError with what is wrong."""
        if isinstance(self.source, GivenArray):
            if np.iscomplexobj(self.source.of_component(self.component, components, self.points)):
                raise ValueError("the array must be real")
        else:
            with self._open() as values:
                check_shape(str(self.source), values.shape, self.points, components)

    def __call__(self, *coordinates: Array) -> Array:
        axes = zip(coordinates, self.centre, self.half_width, self.points, self.offsets)
        indices = [
            np.rint(((x.ravel() - at) / (2 * half) + 0.5) * n - offset).astype(int) % n
            for x, at, half, n, offset in axes
        ]
        box = tuple(slice(index.min(), index.max() + 1) for index in indices)
        with self._open() as values:
            part = values[box if values.ndim == len(box) else (self.component, *box)]
            return self.unit * np.asarray(part[np.ix_(*(index - index.min() for index in indices))])

    def digest(self) -> str:
        """Of all its values, whatever file holds them."""
        with self._open() as values:
            is_shared = values.ndim == len(self.points)
            return digest_of(values, () if is_shared else (self.component,))

    @contextmanager
    def _open(self) -> Iterator[Any]:
        if isinstance(self.source, GivenArray):
            yield self.source.values
            return
        try:
            with self.source.open("rb") as stream:
                is_npy = stream.read(6) == b"\x93NUMPY"
            if is_npy:
                yield np.load(self.source, mmap_mode="r", allow_pickle=False)
                return
            import h5py

            with self.source.open("rb") as stream, h5py.File(stream, "r") as file:
                names: list[str] = []
                file.visit(names.append)
                names = [name for name in names if isinstance(file[name], h5py.Dataset)]
                chosen = [self.dataset.strip("/")] if self.dataset else names
                if len(chosen) != 1 or chosen[0] not in names:
                    raise ValueError(f"name one of {self.source}'s datasets as `dataset`: {names}")
                yield file[chosen[0]]
        except (OSError, EOFError) as error:
            reason = getattr(error, "strerror", None) or "it is neither a .npy nor an HDF5 file"
            raise ValueError(f"cannot read {self.source}: {reason}") from None
