"""Where the fields of finished tasks wait to be written, so that they take no memory."""

import weakref
from dataclasses import dataclass
from math import prod
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, cast

import numpy as np

from .._types import Array
from ..spaces.blocks import Field, stacked

_IN_MEMORY = 2**22  # bytes per rank that are not worth a file


class Shelf:
    """Of one rank: a file without a name, which goes away with the process however that ends.

    Fields stay in memory if there is no `folder`, or if this rank cannot write there.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._bytes = folder, 0
        self._file: IO[bytes] | None = None

    def put(self, field: Field) -> Field:
        """The same as a stack. Its values have a shape, and `np.asarray` gives them."""
        values = np.ascontiguousarray(stacked(*field), float)
        self._bytes += values.nbytes
        if not self._folder or self._bytes <= _IN_MEMORY:
            return Field(field.space, values)
        try:
            if not self._file:
                self._file = TemporaryFile(dir=self._folder, buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            start = self._file.seek(0, 2)
            values.tofile(self._file)
        except OSError:
            self._folder = None
            return Field(field.space, values)
        return Field(field.space, cast(Array, _Shelved(self, start, values.shape)))

    def read(self, start: int, shape: tuple[int, ...]) -> Array:
        assert self._file is not None
        self._file.seek(start)
        return np.fromfile(self._file, float, prod(shape)).reshape(shape)


@dataclass(frozen=True)
class _Shelved:
    shelf: Shelf
    start: int
    shape: tuple[int, ...]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.shelf.read(self.start, self.shape), dtype)
