"""The sectors at one wave vector: of the mirrors, or on a disc as many m as the bands need."""

from dataclasses import replace

from .._types import Parities
from ..eigen.goal import DEGENERATE
from ..physics.condensate import State
from ..planning.plan import all_parities
from ..search.centrifugal import count_beyond
from ..search.sectors import Known, Sector, round_sector
from ..spaces.space import Space
from ..spaces.symmetry import Symmetry


def first_sectors(even: Space, momenta: tuple[int, ...]) -> list[Parities]:
    """`momenta` are the only |m| that are asked for, if any."""
    if even.is_round:
        return [(0, m, 0) for m in momenta or (0, 1)]
    return all_parities(even.parities)


def next_sectors(state: State, sectors: list[Sector], top: float) -> list[Parities]:
    """Given complete ones, the next m if it may have a band below `top`, or an unstable one."""
    if not state.space.is_round:
        return []
    space = sectors[-1].symmetry.of(state.space)
    count = count_beyond(state, space, sectors[-1], top * (1 + DEGENERATE), most=1)
    return [(0, space.m + 1, 0)] * count


def sector_at(even: Space, symmetry: Symmetry, may_be_indefinite: bool) -> Sector:
    """With nothing known of it yet."""
    known = Known(even.with_parities(symmetry.parities).axes, may_be_indefinite=may_be_indefinite)
    if even.is_round:
        return replace(round_sector(even, symmetry.parities, None), symmetry=symmetry, known=known)
    return Sector(symmetry, known=known)
