"""The sectors' modes within a snapshot, and the way back."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._types import Order, Parities
from ..eigen.eigenpairs import Modes
from ..parallel.team import Team
from ..spaces.blocks import Block, Field
from ..spaces.layout import Layout, can_split
from ..spaces.space import Space
from ..tasks.saved import Saved, Snapshot, axes_from, plain_axes
from .completeness import Census
from .sectors import Known, Sector, Stage, share_news

_KEY = "mode_searches"
# Earlier releases searched the zero modes with the others, so their modes serve as guesses only.
_KEYS_OF_GUESSES = "searches", "sectors"


def snapshot_of(sectors: list[Sector], team: Team, layout: Layout) -> Snapshot:
    """Collective."""
    share_news(sectors, team)
    fields, entries = {}, []
    for index, sector in enumerate(begun for begun in sectors if begun.known.axes):
        known, space = sector.known, Space(layout, sector.known.axes)
        if sector.owner == team.index and len(known.omega):
            for side in "fg":
                rows = getattr(sector.modes, side)
                values = rows.reshape(len(rows), -1, *space.local_shape)
                fields[f"sectors/{index}/{side}"] = Field(space, values)
        entry = vars(known) | {"axes": plain_axes(known.axes), "omega": known.omega.tolist()}
        if census := known.census:
            entry["census"] = plain_axes(census.axes), list(census.omega), census.below
        entries.append(entry | {"twins": list(sector.twins.items())})
    return Snapshot(fields, {_KEY: entries})


class _Stored(NamedTuple):
    known: Known
    name: str
    order: Order  # of the stored axes


class SavedModes:
    """By the sectors' parities. Twins are filled in from the sector that was stored."""

    def __init__(self, saved: Saved) -> None:
        self._source, self._stored = saved.source, dict[Parities, _Stored]()
        key = next((key for key in (_KEY, *_KEYS_OF_GUESSES) if key in saved.header), "")
        for index, entry in enumerate(saved.header.get(key, ())):
            claims = entry if key == _KEY and not saved.is_stale else {}
            for order in (range(len(entry["axes"])), *(order for _, order in entry["twins"])):
                known = _known(entry, claims, tuple(order))
                parities = tuple(axis.parity for axis in known.axes)
                self._stored[parities] = _Stored(known, f"sectors/{index}", tuple(order))

    def known(self, parities: Parities, layout: Layout) -> Known | None:
        """A copy of what is known of a sector, if the ranks can share its modes."""
        stored = self._stored.get(parities)
        if stored and can_split(Space(layout, stored.known.axes).shape, layout.ranks):
            return replace(stored.known)
        return None

    def modes(self, sectors: list[Sector], team: Team, layout: Layout) -> dict[Parities, Modes]:
        """Collective. The vectors of this group's sectors, in the space that they had."""
        ours, wanted = {}, dict[str, Block]()
        for sector in sectors:
            known = self.known(sector.parities, layout)
            if sector.owner == team.index and known and len(known.omega):
                ours[sector.parities] = known, name, order = self._stored[sector.parities]
                block = Space(layout, known.axes).block
                block = tuple(block[order.index(a)] for a in range(len(order)))
                wanted |= {f"{name}/f": block, f"{name}/g": block}
        found, modes = self._source.read(team.comm, wanted), {}
        for parities, (known, name, order) in ours.items():
            turned = (found[f"{name}/{s}"].transpose(0, 1, *(a + 2 for a in order)) for s in "fg")
            f, g = (rows.copy().reshape(len(rows), -1) for rows in turned)
            modes[parities] = Modes(f, g, known.omega.copy(), known.locked, known.complete_below)
        return modes


def _known(entry: dict[str, Any], claims: dict[str, Any], order: Order) -> Known:
    known = Known(**{name: value for name, value in claims.items() if name != "twins"})
    known.axes, known.omega = axes_from([entry["axes"][a] for a in order]), np.array(entry["omega"])
    known.stage = Stage(known.stage)
    if census := claims.get("census"):
        known.census = Census(axes_from([census[0][a] for a in order]), *census[1:])
    return known


def describe(saved: Saved) -> str:
    """How far a checkpoint has got."""
    grids = [Space.name_of(stored.known.axes) for stored in SavedModes(saved)._stored.values()]
    if grids:
        return f"the modes on {max(grids, key=lambda name: (len(name), name))} points"
    grids = [Space.name_of(axes) for axes in saved.axes.values()]
    return "the ground state" + (f" on {grids[-1]} points" if grids else "")
