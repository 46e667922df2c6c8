"""The bytes of a result, and its fields, which are read from them on demand."""

import io
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any, BinaryIO, cast

import h5py
import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._types import Array
from .reading import open_versioned


class Source:
    """An open stream, so that a result stays readable when a later run replaces its file."""

    def __init__(self, stream: BinaryIO, name: str) -> None:
        self.stream, self.name = stream, name
        weakref.finalize(self, stream.close)

    def open(self) -> AbstractContextManager[h5py.File]:
        return open_versioned(self.stream, self.name, "result")

    def part(self, start: int, size: int, name: str) -> "Source":
        """A file that lies within this one."""
        return Source(cast(BinaryIO, _Part(self, start, size)), name)


class _Part(io.RawIOBase):
    def __init__(self, whole: Source, start: int, size: int) -> None:
        self._whole, self._start, self._size, self._place = whole, start, size, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._place = offset + (0, self._place, self._size)[whence]
        return self._place

    def readinto(self, buffer: Any) -> int:
        self._whole.stream.seek(self._start + self._place)
        wanted = memoryview(buffer)[: max(self._size - self._place, 0)]
        count: int = cast(io.RawIOBase, self._whole.stream).readinto(wanted) or 0
        self._place += count
        return count


class Fields(NDArrayOperatorsMixin):
    """An array of fields that is read on demand: `u[i]`, `u[i, j, :, 64]`, `np.asarray(u)`.

    Arithmetic reads all of it.
    """

    __hash__ = object.__hash__

    def __init__(self, source: Source, name: str, shape: tuple[int, ...]) -> None:
        self._source, self._name, self.shape = source, name, shape

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Array:
        np.broadcast_to(0.0, self.shape)[index]  # a wrong index is an IndexError, and not damage
        with self._source.open() as file:
            try:
                return np.asarray(file[self._name][index])
            except (TypeError, ValueError):  # an index that NumPy has and HDF5 lacks
                return np.asarray(file[self._name][()][index])

    def __iter__(self) -> Iterator[Array]:
        return (self[i] for i in range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[...], dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(target, Fields) for target in options.get("out", ())):
            return NotImplemented
        whole = (each[...] if isinstance(each, Fields) else each for each in inputs)
        return getattr(ufunc, method)(*whole, **options)
