"""Handing fields from one arrangement of the ranks to another."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from mpi4py import MPI

from .._types import Array
from ..parallel.parcels import exchange
from .space import Space

Block = tuple[slice, ...]  # a rank's part of a space


class Field(NamedTuple):
    """Stored values, (C, *local_shape) or (count, C, *local_shape), and their space."""

    space: Space
    values: Array

    @classmethod
    def of_rows(cls, space: Space, rows: Array) -> "Field":
        """A stack, from a solver's rows (count, local size)."""
        return cls(space, rows.reshape(len(rows), -1, *space.local_shape))

    def on(self, space: Space) -> Array:
        """Collective. The values, resampled to another space of the same layout."""
        return self.space.resample(self.values, space)


class Source(Protocol):
    """Named stacks of fields, (count, C, *shape), of which each rank can ask for any block."""

    def read(self, comm: MPI.Comm, wanted: Mapping[str, Block]) -> dict[str, Array]:
        """Collective, although each rank has its own wishes."""


@dataclass
class Blocks:
    """A source in memory. Among them, the ranks hold each value once."""

    held: list[tuple[str, Block, Array]]

    @classmethod
    def of(cls, fields: Mapping[str, Field]) -> "Blocks":
        return cls([(name, space.block, stacked(space, v)) for name, (space, v) in fields.items()])

    def confined(self, comm: MPI.Comm, working: int) -> "Blocks":
        """The same, held by the first `working` ranks alone."""
        if working == comm.size:
            return self
        is_leaving = comm.rank >= working
        parcels: list[list[tuple[str, Block, Array]]] = [[] for _ in range(comm.size)]
        if is_leaving:
            parcels[comm.rank % working] = self.held
        received = [block for parcel in exchange(comm, parcels) for block in parcel]
        return Blocks([] if is_leaving else [*self.held, *received])

    def read(self, comm: MPI.Comm, wanted: Mapping[str, Block]) -> dict[str, Array]:
        parcels = [self._parts(wishes) for wishes in comm.allgather(dict(wanted))]
        found: dict[str, Array] = {}
        for parcel in exchange(comm, parcels):
            for name, place, values in parcel:
                if name not in found:
                    shape = (part.stop - part.start for part in wanted[name])
                    found[name] = np.empty((*values.shape[:2], *shape))
                found[name][(..., *place)] = values
        return found

    def _parts(self, wishes: Mapping[str, Block]) -> list[tuple[str, Block, Array]]:
        """What this rank has of some blocks, each part with its place within its block."""
        parts = []
        for name, block, values in (entry for entry in self.held if entry[0] in wishes):
            pairs = zip(block, wishes[name])
            common = [(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs]
            if all(start < stop for start, stop in common):
                here, there = (
                    tuple(slice(i - part.start, j - part.start) for (i, j), part in zip(common, b))
                    for b in (block, wishes[name])
                )
                parts.append((name, there, np.asarray(values)[(..., *here)]))
        return parts


def stacked(space: Space, values: Array) -> Array:
    """As (count, C, *local_shape), also if they are one field."""
    return values[None] if values.ndim == len(space.axes) + 1 else values


def hand_over(comm: MPI.Comm, given: Field | None, target: Space | None) -> Array:
    """Collective: the ranks of one group give a state, and those with a `target` get it."""
    blocks = Blocks.of({"": given} if given else {})
    return blocks.read(comm, {"": target.block} if target else {}).get("", np.empty((1, 0)))[0]
