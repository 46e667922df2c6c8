"""Which mirror sectors there are, which are copies of others, and which group takes each."""

from itertools import permutations, product

import numpy as np

from .._types import Array, Parities
from ..eigen.goal import nth_lowest
from ..parallel.failure import abort_on_surprise
from ..physics.condensate import State
from ..spaces.space import Space
from .setting import Setting
from .work import Order, Sector


def all_parities(mirrors: Parities) -> list[Parities]:
    return list(product(*((1, -1) if mirror else (0,) for mirror in mirrors)))


def set_up_sectors(setting: Setting, state: State) -> None:
    """Make the sectors of this ground state, keeping what the work already knows of any."""
    work, team, mirrors = setting.work, setting.team, state.condensate.space.parities
    earlier = {sector.parities: sector for sector in work.sectors}
    orders: list[Order] = []
    # Exchanging axes is free only where a rank holds the whole sector.
    if team.group.comm.size == 1 and team.groups < 2 ** sum(mirrors):
        orders = team.comm.bcast(_exchanges(state) if team.comm.rank == 0 else None)
    work.sectors, seen = [], set[Parities]()
    for parities in all_parities(mirrors):
        if parities not in seen:
            twins = {tuple(parities[a] for a in order): order for order in orders}
            twins.pop(parities, None)
            seen.update(twins)
            work.sectors.append(earlier.get(parities) or Sector(parities, {}))
            work.sectors[-1].twins = twins
    if work.fetch or not earlier:
        _deal(setting)
    for sector in work.sectors:
        if work.fetch and sector.known.axes and sector.owner == team.index:
            with abort_on_surprise(team.comm, foreseen=()):  # a read can fail on one rank alone
                sector.modes = work.fetch(sector, Space(setting.layout, sector.known.axes))
    work.fetch = None


def cutoff(sectors: list[Sector], modes: int) -> float:
    """The highest ω to be reported, by what is known. Ritz values only ever overestimate it."""
    return nth_lowest(spectrum(sectors), rank_of_last(sectors, modes))


def rank_of_last(sectors: list[Sector], modes: int) -> int:
    return modes and modes + sum(sector.known.zero_modes * sector.copies for sector in sectors)


def spectrum(sectors: list[Sector]) -> Array:
    return np.concatenate([[], *(np.repeat(s.known.omega, s.copies) for s in sectors)])


def rebalance(setting: Setting) -> None:
    """Deal the sectors out again by their numbers of modes, and hand over those that move."""
    team, sectors = setting.team, setting.work.sectors
    held = [index for index, sector in enumerate(sectors) if sector.owner == team.index]
    _deal(setting)
    parcels: list[dict[int, object]] = [{} for _ in range(team.groups)]
    for index in held:
        if sectors[index].owner != team.index:
            parcels[sectors[index].owner][index], sectors[index].modes = sectors[index].modes, None
    for parcel in team.across.alltoall(parcels):
        for index, modes in parcel.items():
            sectors[index].modes = modes


def _deal(setting: Setting) -> None:
    """The largest sector first, each to the group with the least work so far."""
    sectors = setting.work.sectors
    top = cutoff(sectors, setting.solver.modes)

    def load(sector: Sector) -> float:
        return 0.5 + float(np.sum(sector.known.omega <= top * 1.001)) * (
            0.75 + 0.25 * sector.copies
        )

    loads = np.zeros(setting.team.groups)
    loads[-1] = 0.8  # the last group also finds Φ̂
    for sector in sorted(sectors, key=load, reverse=True):
        sector.owner = int(np.argmin(loads))
        loads[sector.owner] += load(sector)


def _exchanges(state: State) -> list[Order]:
    """The permutations of the axes that leave the grid, the potentials and the state alone."""
    c, found = state.condensate, []
    for order in list(permutations(range(len(c.space.axes))))[1:]:
        turn = (0, *(a + 1 for a in order))
        if (
            tuple(c.space.axes[a] for a in order) == c.space.axes
            and _close(c.potential, c.potential.transpose(turn), 1e-15)
            and _close(state.chi, state.chi.transpose(turn), 1e-11)
        ):
            found.append(order)
    return found


def _close(a: Array, b: Array, relative: float) -> bool:
    return bool(np.linalg.norm(a - b) <= relative * np.linalg.norm(a))
