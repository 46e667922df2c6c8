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
    comm = world.Split(0 if world.rank < groups * size else MPI.UNDEFINED, world.rank)
    if not comm:
        yield None
        return
    across, within = lines_of(comm, (groups, size))
    try:
        yield Team(comm, Group(within, meter), across)
    finally:
        free_lines([across, within], comm.size)
        comm.Free()


def lines_of(comm: MPI.Comm, counts: tuple[int, ...]) -> list[MPI.Comm]:
    """Collective. Per axis of a table of ranks, those that differ from this one only along it.

    A table of one row or column needs no new communicator.
    """
    if sum(count > 1 for count in counts) < 2:
        return [comm if count > 1 else MPI.COMM_SELF for count in counts]
    row, column = divmod(comm.rank, counts[1])
    return [comm.Split(column, row), comm.Split(row, column)]


def free_lines(lines: list[MPI.Comm], size: int) -> None:
    """Of a table of `size` ranks."""
    for line in lines:
        if 1 < line.size < size:
            line.Free()
