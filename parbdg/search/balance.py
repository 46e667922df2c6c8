"""Which group takes which sector."""

import numpy as np

from ..eigen.eigenpairs import Modes
from ..parallel.parcels import exchange
from ..planning.context import Context
from ..planning.plan import PHI_HAT_LOAD, sector_load
from ..tasks.dealing import deal
from .sectors import Sector, cutoff


def rebalance(context: Context, sectors: list[Sector], is_searched: bool) -> None:
    """Collective. Deal the sectors out by their work, and hand over the vectors that move.

    Sectors that must be searched from random vectors cost much, even if they hold no mode.
    """
    team, top = context.team, cutoff(sectors, context.solver.modes) * 1.001

    def load(sector: Sector) -> float:
        count = int(np.sum(sector.known.omega <= top))
        if not sector.known.axes:
            count = context.plan.expected.get(sector.parities, 0)
        # A copy costs only the final check, about a quarter of a solve on the finest level.
        return sector_load(count * (0.75 + sector.copies / 4), is_searched)

    parcels: list[dict[int, Modes | None]] = [{} for _ in range(team.groups)]
    for index, owner in enumerate(deal(list(map(load, sectors)), team.groups, PHI_HAT_LOAD)[0]):
        sector = sectors[index]
        if sector.owner == team.index != owner:
            parcels[owner][index], sector.modes = sector.modes, None
        sector.owner = owner
    for parcel in exchange(team.across, parcels):
        for index, vectors in parcel.items():
            sectors[index].modes = vectors
