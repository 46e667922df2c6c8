"""Checkpoint files: a JSON header, and fields in a form that knows nothing of ranks."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from mpi4py import MPI

from .._types import Array
from .._version import VERSION
from ..errors import InputError
from ..parallel.failure import on_root, together
from ..spaces.layout import share
from ..spaces.space import Space
from .reading import FORMAT_VERSION, open_versioned
from .writer import Content, Piece, write_file


@dataclass(frozen=True)
class Stack:
    """`count` fields of `components` each. `rows` is None on ranks that need not write them."""

    space: Space
    count: int
    components: int
    rows: Array | None


def write_checkpoint(
    path: Path, comm: MPI.Comm, header: dict[str, Any], stacks: dict[str, Stack]
) -> None:
    sums = _add_over_ranks(comm, [_checksum(stack.rows) for stack in stacks.values()])
    text = json.dumps({**header, "checksums": dict(zip(stacks, sums))}).encode()
    attributes = {
        "format_version": FORMAT_VERSION,
        "parbdg_version": np.bytes_(VERSION),
        "header_sha256": np.bytes_(hashlib.sha256(text).hexdigest()),
    }
    content = Content(
        arrays={"header": np.frombuffer(text, np.uint8)},
        shapes={name: (s.count, s.components, *s.space.shape) for name, s in stacks.items()},
        pieces=_pieces(stacks),
        attributes=lambda: {"/": attributes},
    )
    write_file(path, comm, content)


def read_header(path: Path, comm: MPI.Comm) -> dict[str, Any]:
    """The header, once every byte of the header and of the fields has been verified."""

    def read() -> dict[str, Any]:
        with _open(path) as file:
            text = file["header"][()].tobytes()
            if hashlib.sha256(text).hexdigest().encode() != file.attrs["header_sha256"]:
                raise ValueError("its header fails its checksum")
            return dict(json.loads(text))

    header = on_root(comm, read)
    with together(comm), _open(path) as file:
        own = [_own_checksum(file[name], comm) for name in header["checksums"]]
    for (name, stored), found in zip(header["checksums"].items(), _add_over_ranks(comm, own)):
        if stored != found:
            raise InputError(f"{path} is damaged ({name} fails its checksum)")
    return header


def read_stack(path: Path, name: str, space: Space, order: tuple[int, ...] = ()) -> Array:
    """This rank's block of a stack, (count, C, *local_shape), with its axes taken in `order`."""
    order = order or tuple(range(len(space.axes)))
    block = (space.block[order.index(a)] for a in range(len(order)))
    with _open(path) as file:
        values = file[name][(slice(None), slice(None), *block)]
    return np.ascontiguousarray(values.transpose(0, 1, *(a + 2 for a in order)))


@contextmanager
def _open(path: Path) -> Iterator[h5py.File]:
    try:
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with stream, open_versioned(stream, str(path), "checkpoint") as file:
        yield file


def _pieces(stacks: dict[str, Stack]) -> Iterator[Piece]:
    for name, stack in stacks.items():
        if stack.rows is not None:
            fields = stack.rows.reshape(stack.count, stack.components, *stack.space.local_shape)
            yield (
                name,
                (slice(0, stack.count), slice(0, stack.components), *stack.space.block),
                fields,
            )


def _checksum(values: Array | None) -> int:
    """The sum of the bit patterns, which does not depend on how the ranks share the values."""
    return 0 if values is None else int(np.ascontiguousarray(values).view(np.uint64).sum())


def _own_checksum(dataset: h5py.Dataset, comm: MPI.Comm) -> int:
    planes = share(dataset.shape[2], comm.size, comm.rank)
    return sum(_checksum(dataset[row, :, planes]) for row in range(len(dataset))) % 2**64


def _add_over_ranks(comm: MPI.Comm, sums: list[int]) -> list[int]:
    return comm.allreduce(np.array(sums, np.uint64), np.add).tolist()
