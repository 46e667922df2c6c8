"""A rank's place in an arrangement of groups."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from math import prod
from typing import NamedTuple

from mpi4py import MPI

from ..parallel.meter import Meter
from ..parallel.team import Team, form_team
from ..spaces.layout import Layout
from .dealing import Arrangement


class Place(NamedTuple):
    team: Team
    layout: Layout  # of its group


@contextmanager
def arranged(
    comm: MPI.Comm, arrangement: Arrangement, transform: str, meter: Meter
) -> Iterator[Place | None]:
    """Collective. None on a rank that is left over; see `Pacer.only` for what that rank does."""
    with form_team(comm, arrangement.groups, prod(arrangement.ranks), meter) as team:
        if not team:
            yield None
            return
        with closing(Layout(team.group, arrangement.ranks, transform)) as layout:
            yield Place(team, layout)
