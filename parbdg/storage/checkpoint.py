"""Checkpoint files: a JSON header, and fields in a form that knows nothing of ranks."""

import hashlib
import json
import weakref
from collections.abc import Mapping
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
from mpi4py import MPI

from .._types import Array
from .._version import VERSION
from ..errors import InputError
from ..parallel.failure import abort_on_surprise, on_root, together
from ..spaces.blocks import Block, Field, stacked
from ..spaces.layout import share
from .access import Access
from .reading import FORMAT_VERSIONS, open_versioned
from .writer import Content, write_file


def write_checkpoint(
    path: Path, comm: MPI.Comm, access: Access, header: dict[str, Any], fields: dict[str, Field]
) -> None:
    """Collective. Among them, the ranks give each block of each field once."""
    stacks = {name: stacked(*field) for name, field in fields.items()}
    ours = {name: (*stacks[name].shape[:2], *field.space.shape) for name, field in fields.items()}
    shapes = {name: shape for theirs in comm.allgather(ours) for name, shape in theirs.items()}
    sums = _add_over_ranks(comm, [_checksum(stacks.get(name)) for name in shapes])
    text = json.dumps(header | {"checksums": dict(zip(shapes, sums))}, default=_plain).encode()
    attributes = {
        "format_version": FORMAT_VERSIONS["checkpoint"],
        "parbdg_version": np.bytes_(VERSION),
        "header_sha256": np.bytes_(hashlib.sha256(text).hexdigest()),
    }
    content = Content(
        arrays={"header": np.frombuffer(text, np.uint8)},
        shapes=shapes,
        pieces=[
            (name, (*map(slice, (0, 0), stack.shape), *fields[name].space.block), stack)
            for name, stack in stacks.items()
        ],
        attributes=lambda: {"/": attributes},
    )
    write_file(path, comm, content, access.parallel)


class CheckpointFile:
    """A `Source` of fields. Its public methods are collective.

    Fields are read when they are needed, and by then the run may have saved anew. So the file stays
    open, which keeps it readable after it has been replaced.
    """

    def __init__(self, path: Path, access: Access) -> None:
        self.path, self.access = path, access

    def header(self, comm: MPI.Comm) -> dict[str, Any]:
        """With the format's `version`, once every byte of it and of the fields is verified."""
        if comm.size > 1 and not self.access.shared:
            return on_root(comm, lambda: self.header(MPI.COMM_SELF))
        header = on_root(comm, self._read_header)
        with together(comm), self._open() as file:
            ours = [_own_checksum(file[name], comm) for name in header["checksums"]]
        for (name, stored), found in zip(header["checksums"].items(), _add_over_ranks(comm, ours)):
            if stored != found:
                raise InputError(f"{self.path} is damaged ({name} fails its checksum)")
        return header

    def read(self, comm: MPI.Comm, wanted: Mapping[str, Block]) -> dict[str, Array]:
        if self.access.shared or comm.size == 1:
            with together(comm):
                return self._read_blocks(wanted)
        wishes = comm.gather(dict(wanted))
        with abort_on_surprise(comm, foreseen=()):  # the others are waiting for their blocks
            if comm.rank:
                return dict(comm.recv(source=0))
            for rank in range(1, comm.size):
                comm.send(self._read_blocks(wishes[rank]), rank)
            return self._read_blocks(wanted)

    def _read_header(self) -> dict[str, Any]:
        with self._open() as file:
            text = file["header"][()].tobytes()
            if hashlib.sha256(text).hexdigest().encode() != file.attrs["header_sha256"]:
                raise ValueError("its header fails its checksum")
            return dict(json.loads(text), version=int(file.attrs["format_version"]))

    def _read_blocks(self, wanted: Mapping[str, Block]) -> dict[str, Array]:
        if not wanted:
            return {}
        with self._open() as file:
            return {name: file[name][(..., *block)] for name, block in wanted.items()}

    @cached_property
    def _stream(self) -> BinaryIO:
        try:
            stream = self.path.open("rb")
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None
        weakref.finalize(self, stream.close)
        return stream

    def _open(self) -> AbstractContextManager[h5py.File]:
        return open_versioned(self._stream, str(self.path), "checkpoint")


def _plain(values: Array) -> Any:
    return values.tolist()


def _checksum(values: Array | None) -> int:
    """The sum of the bit patterns, which does not depend on how the ranks share the values."""
    return 0 if values is None else int(np.ascontiguousarray(values).view(np.uint64).sum())


def _own_checksum(dataset: h5py.Dataset, comm: MPI.Comm) -> int:
    planes = share(dataset.shape[2], comm.size, comm.rank)
    return sum(_checksum(dataset[row, :, planes]) for row in range(len(dataset))) % 2**64


def _add_over_ranks(comm: MPI.Comm, sums: list[int]) -> list[int]:
    return comm.allreduce(np.array(sums, np.uint64), np.add).tolist()
