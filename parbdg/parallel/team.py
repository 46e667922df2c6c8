"""Ranks arranged in equal groups, which take mirror sectors side by side."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from mpi4py import MPI

from .group import Group
from .meter import Meter


@dataclass(frozen=True)
class Team:
    """All groups split a field in the same way, so local blocks can pass along `across`."""

    comm: MPI.Comm  # every working rank
    group: Group
    across: MPI.Comm  # the ranks at this rank's place in each group

    @property
    def index(self) -> int:
        return int(self.across.rank)

    @property
    def groups(self) -> int:
        return int(self.across.size)


@contextmanager
def form_team(world: MPI.Comm, groups: int, size: int, meter: Meter) -> Iterator[Team | None]:
    """Yield this rank's team, or None on a surplus rank."""
    working = world.rank < groups * size
    comm = world.Split(0 if working else MPI.UNDEFINED, world.rank)
    comms = []
    if working:
        index, place = divmod(comm.rank, size)
        comms = [comm, comm.Split(index, place), comm.Split(place, index)]
    try:
        yield Team(comm, Group(comms[1], meter), comms[2]) if working else None
    finally:
        for split in comms:
            split.Free()
