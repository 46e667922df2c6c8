"""Slab and pencil decompositions, and the transposes between their alignments."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py_fft.pencil import Pencil

from .._types import Array
from ..parallel.group import Group
from ..parallel.team import free_lines, lines_of

# Passing whole slabs around needs no packing, and carries p/2 times as much as two transposes.
_THIN_SLAB = 3  # ranks
_SLAB_TAG = 41


def share(size: int, parts: int, index: int) -> slice:
    """Part `index` of `size` points, dealt out as mpi4py-fft does."""
    base, extra = divmod(size, parts)
    start = index * base + min(index, extra)
    return slice(start, start + base + (index < extra))


def can_split(shape: tuple[int, ...], ranks: tuple[int, ...]) -> bool:
    """Whether every rank has a point, before and after each transpose, of a stored `shape`."""
    return all(count <= min(shape[a], shape[a + 1]) for a, count in enumerate(ranks))


class Layout:
    """A grid of ranks: `ranks[a]` of them split axis a, and the last axis is whole.

    () is 1D, (p,) a 2D slab, (p, 1) a 3D slab and (p, q) a pencil. Arrays carry one leading
    batch axis, so a transpose sends one message per partner however many fields it moves.
    """

    def __init__(self, group: Group, ranks: tuple[int, ...], transform: str = "auto") -> None:
        self.group, self.ranks = group, ranks
        self.transform = transform
        self._lines = lines_of(group.comm, ranks)
        self._places = [(comm.size, comm.rank) for comm in self._lines]  # they outlast `close`
        self._transfers: dict[tuple[Any, ...], Any] = {}
        self.is_thin_slab = bool(ranks) and 1 < ranks[0] == prod(ranks) <= _THIN_SLAB

    def close(self) -> None:
        for transfer in self._transfers.values():
            transfer.destroy()
        free_lines(self._lines, prod(self.ranks))

    def block(self, shape: tuple[int, ...]) -> tuple[slice, ...]:
        """This rank's part of a field."""
        split = [share(n, *place) for n, place in zip(shape, self._places)]
        return (*split, slice(0, shape[-1]))

    def transposed_block(self, shape: tuple[int, ...]) -> tuple[slice, ...]:
        """This rank's part once every axis, from last to first, has been made whole in turn."""
        split = [share(n, *place) for n, place in zip(shape[1:], self._places)]
        return (slice(0, shape[0]), *split)

    def gather_axis(self, a: int, size: int, fields: Array) -> Array:
        """Make axis a, of `size` points, whole, and split axis a + 1 instead."""
        if self.ranks[a] == 1:
            return fields
        transfer = self._transfer(a, size, fields.shape[a + 2], fields)
        return self._move(a, transfer.forward, fields, transfer.subshapeA, transfer.subshapeB)

    def scatter_axis(self, a: int, next_size: int, fields: Array) -> Array:
        """The inverse of `gather_axis`; axis a + 1 has `next_size` points."""
        if self.ranks[a] == 1:
            return fields
        transfer = self._transfer(a, fields.shape[a + 1], next_size, fields)
        return self._move(a, transfer.backward, fields, transfer.subshapeB, transfer.subshapeA)

    @contextmanager
    def other_slabs(self, size: int, fields: Array) -> Iterator[list[tuple[slice, Array]]]:
        """Each other rank's share of the first axis's `size` points, and its fields.

        They travel while the block runs, and may be read once it has ended.
        """
        line, meter, sent = self._lines[0], self.group.meter, np.ascontiguousarray(fields)
        others, requests = [], []
        with meter.activity("transposes"):
            for rank in range(line.size):
                if rank != line.rank:
                    part = share(size, line.size, rank)
                    slab = np.empty(
                        (len(sent), part.stop - part.start, *sent.shape[2:]), sent.dtype
                    )
                    others.append((part, slab))
                    requests += [
                        line.Isend(sent, rank, _SLAB_TAG),
                        line.Irecv(slab, rank, _SLAB_TAG),
                    ]
            MPI.Request.Testall(requests)
        meter.counts["messages"] += len(others)
        meter.counts["message_bytes"] += len(others) * sent.nbytes
        yield others
        with meter.activity("transposes"):
            MPI.Request.Waitall(requests)

    def _transfer(self, a: int, size: int, next_size: int, fields: Array) -> Any:
        shape = prod(fields.shape[: a + 1]), size, next_size, prod(fields.shape[a + 3 :])
        key = a, shape, fields.dtype
        if key not in self._transfers:
            alone = MPI.COMM_SELF
            pencil = Pencil([alone, self._lines[a], alone, alone], shape, axis=2)
            self._transfers[key] = pencil.transfer(pencil.pencil(1), fields.dtype)
        return self._transfers[key]

    def _move(
        self, a: int, send: Any, fields: Array, source: tuple[int, ...], target: tuple[int, ...]
    ) -> Array:
        meter, partners = self.group.meter, self.ranks[a] - 1
        meter.counts["messages"] += partners
        meter.counts["message_bytes"] += fields.nbytes * partners // self.ranks[a]
        with meter.activity("transposes"):
            moved = np.empty(target, fields.dtype)
            send(np.ascontiguousarray(fields).reshape(source), moved)
        return moved.reshape(*fields.shape[: a + 1], *target[1:3], *fields.shape[a + 3 :])
