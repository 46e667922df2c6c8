"""Writing one HDF5 file from many ranks, so that it is either whole or not there.

The first rank lays out the file under a temporary name, with all metadata and all its space.
The ranks then fill in raw data only, which sidesteps parallel HDF5's collective metadata calls,
its empty selections and its half-written files on a full disk. Last comes the rename.
"""

import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from math import prod
from pathlib import Path
from typing import Any, cast

import h5py
import numpy as np
from mpi4py import MPI

from .._types import Array
from ..parallel.failure import on_root, together
from .dimensions import attach_scales
from .files import open_unlocked, publish, reporting, require_space, reserve_space, temporary_name

Piece = tuple[str, tuple[int | slice, ...], Array]  # a dataset, a place in it, and the values
Attributes = dict[str, dict[str, Any]]  # per group

_LARGEST_TRANSFER = 2**26  # values; some MPI-IO layers fail at 2 GiB


@dataclass
class Content:
    """All but `pieces` is taken from the first rank."""

    arrays: dict[str, Any] = field(default_factory=dict)
    shapes: dict[str, tuple[int, ...]] = field(default_factory=dict)  # of the distributed datasets
    pieces: Iterable[Piece] = ()  # this rank's parts of those
    attributes: Callable[[], Attributes] = dict  # called on all ranks, once the data are written
    complex: frozenset[str] = frozenset()  # those of the distributed datasets that are
    raw: frozenset[str] = frozenset()  # and those that hold bytes
    has_scales: bool = False  # it is a result, whose datasets get named axes

    def __or__(self, other: "Content") -> "Content":
        return Content(
            self.arrays | other.arrays,
            self.shapes | other.shapes,
            chain(self.pieces, other.pieces),
            self.attributes,
            self.complex | other.complex,
            self.raw | other.raw,
            self.has_scales or other.has_scales,
        )

    def type_of(self, name: str) -> np.dtype[Any]:
        """Of a distributed dataset."""
        return np.dtype("<c16" if name in self.complex else "u1" if name in self.raw else "<f8")

    @property
    def size(self) -> int:
        """In bytes."""
        small = sum(np.asarray(array).nbytes for array in self.arrays.values())
        large = (prod(shape) * self.type_of(name).itemsize for name, shape in self.shapes.items())
        return small + sum(large)


def write_file(path: Path, comm: MPI.Comm, content: Content, parallel: bool) -> None:
    """Collective; through the first rank unless `parallel`. Raises InputError on all ranks."""
    temporary = on_root(comm, lambda: temporary_name(path))
    try:
        with _writing(comm, path):
            if comm.rank == 0:
                require_space(path, content.size)
                with open_unlocked(temporary, "w") as file:
                    _lay_out(file, content)
                reserve_space(temporary)
        with _writing(comm, path):
            if comm.size > 1 and parallel:
                with h5py.File(temporary, "r+", driver="mpio", comm=comm) as file:
                    _store(file, _bounded(content.pieces))
            else:
                _funnel(comm, content.pieces, lambda: open_unlocked(temporary, "r+"))
        attributes = content.attributes()
        with _writing(comm, path):
            if comm.rank == 0:
                with open_unlocked(temporary, "r+") as file:
                    set_attributes(file, attributes)
                publish(temporary, path)
    finally:
        if comm.rank == 0:
            temporary.unlink(missing_ok=True)


def write_image(comm: MPI.Comm, content: Content) -> bytes:
    """The same file in memory, on the first rank."""
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        if comm.rank == 0:
            _lay_out(file, content)
        _funnel(comm, content.pieces, lambda: nullcontext(file))
        set_attributes(file, content.attributes())
    return image.getvalue()


def set_attributes(file: h5py.File, attributes: Attributes) -> None:
    for name, values in attributes.items():
        file.require_group(name).attrs.update(values)


@contextmanager
def _writing(comm: MPI.Comm, path: Path) -> Iterator[None]:
    with together(comm), reporting(path):
        yield


def _lay_out(file: h5py.File, content: Content) -> None:
    for name, array in content.arrays.items():
        file[name] = array
    early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    early.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    for name, shape in content.shapes.items():
        folder, _, leaf = name.rpartition("/")
        parent, space = file.require_group(folder or "/").id, h5py.h5s.create_simple(shape)
        kind = h5py.h5t.py_create(content.type_of(name))
        h5py.h5d.create(parent, leaf.encode(), kind, space, dcpl=early)
    if content.has_scales:
        attach_scales(file)


def _store(file: h5py.File, pieces: Iterable[Piece]) -> None:
    for name, place, values in pieces:
        file[name][place] = values


def _bounded(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """Halve pieces until each fits in one transfer."""
    for name, place, given in pieces:
        values = np.asarray(given)  # it may have waited on a disk
        if values.size <= _LARGEST_TRANSFER:
            yield name, place, values
            continue
        axis = next(a for a, size in enumerate(values.shape) if size > 1)
        at = len(place) - values.ndim + axis
        start = cast(slice, place[at]).start
        for half in np.array_split(values, 2, axis):
            part = slice(start, start := start + half.shape[axis])
            yield from _bounded([(name, (*place[:at], part, *place[at + 1 :]), half)])


def _funnel(comm: MPI.Comm, pieces: Iterable[Piece], open_file: Callable[[], h5py.File]) -> None:
    """Write through the first rank, which holds one piece of another rank at a time."""
    if comm.rank:
        for piece in chain(_bounded(pieces), [None]):
            comm.ssend(piece, 0)
        return
    received = chain.from_iterable(
        iter(partial(comm.recv, source=rank), None) for rank in range(1, comm.size)
    )
    try:
        with open_file() as file:
            _store(file, chain(_bounded(pieces), received))
    finally:
        for _ in received:  # after an error too, the senders must not be left waiting
            pass
