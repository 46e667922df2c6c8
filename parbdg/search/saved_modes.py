"""The sectors' modes within a snapshot, and the way back."""

from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._types import Order, Parities
from ..eigen.eigenpairs import Modes
from ..eigen.progress import SearchState
from ..parallel.team import Team
from ..spaces.blocks import Block, Field
from ..spaces.layout import Layout, can_split
from ..spaces.space import Space
from ..spaces.symmetry import Symmetry
from ..tasks.saved import Saved, Snapshot, axes_from, plain_axes
from .completeness import ModeCount
from .sector_pairs import SectorPairs
from .sectors import Known, SearchStage, Sector, share_news

_KEY, _KEY_OF_APART = "mode_searches", "set_apart"
_KEY_OF_GUESSES = "sectors"  # whose entries claim nothing


def snapshot_of(sectors: list[Sector], team: Team, layout: Layout) -> Snapshot:
    """Collective. Checkpoints call a sector's `count` "count", and its `exchanged` "exchanged"."""
    share_news(sectors, team)
    fields, entries = {}, []
    for index, sector in enumerate(begun for begun in sectors if begun.known.axes):
        known, space = sector.known, Space(layout, sector.known.axes)
        if sector.owner == team.index and len(known.omega):
            for side in "fg":
                fields[f"sectors/{index}/{side}"] = Field.of_rows(
                    space, getattr(sector.modes, side)
                )
        entry = vars(known) | {"axes": plain_axes(known.axes), "omega": known.omega.tolist()}
        if count := known.count:
            entry["count"] = plain_axes(count.axes), list(count.omega), count.below
        entries.append(entry | {"exchanged": list(sector.exchanged.items())})
    return Snapshot(fields, {_KEY: entries})


def snapshot_of_apart(pairs: SectorPairs, team: Team) -> Snapshot:
    """Collective. The searches for the zero, anomalous and unstable modes, finished or not."""
    fields, ours = {}, {}
    for symmetry, progress in pairs.progress.items():
        space, name = pairs.state.space.with_parities(symmetry.parities), _name(pairs, symmetry)
        for key, rows in progress.rows.items():
            fields[f"{name}/{key}"] = Field.of_rows(space, rows)
        ours[name] = deepcopy({"rows": list(progress.rows), "numbers": progress.numbers})
    entries = {
        name: entry for theirs in team.across.allgather(ours) for name, entry in theirs.items()
    }
    return Snapshot(fields, {_KEY_OF_APART: entries})


def resume_apart(pairs: SectorPairs, symmetries: list[Symmetry], saved: Saved, team: Team) -> None:
    """Collective. Take up those searches for this group's sectors, if they were on this level."""
    entries = {} if saved.is_stale else saved.header.get(_KEY_OF_APART, {})
    names = {
        symmetry: name for symmetry in symmetries if (name := _name(pairs, symmetry)) in entries
    }
    wanted = {
        f"{name}/{key}": pairs.space(symmetry).block
        for symmetry, name in names.items()
        for key in entries[name]["rows"]
    }
    found = saved.source.read(team.comm, wanted)
    for symmetry, name in names.items():
        stacks = {key: found[f"{name}/{key}"] for key in entries[name]["rows"]}
        rows = {key: stack.reshape(len(stack), -1) for key, stack in stacks.items()}
        pairs.progress[symmetry] = SearchState(rows, deepcopy(entries[name]["numbers"]))


def _name(pairs: SectorPairs, symmetry: Symmetry) -> str:
    """Of a sector on one level."""
    points = "x".join(map(str, pairs.state.space.points))
    return f"apart/{points}_{symmetry.letters}"


class _Stored(NamedTuple):
    known: Known
    name: str
    order: Order  # of the stored axes


class SavedModes:
    """By the sectors' parities. Exchanged sectors are filled in from the sector that was stored."""

    def __init__(self, saved: Saved) -> None:
        self._source, self._stored = saved.source, dict[Parities, _Stored]()
        key = _KEY if _KEY in saved.header else _KEY_OF_GUESSES
        for index, entry in enumerate(saved.header.get(key, ())):
            claims = entry if key == _KEY and not saved.is_stale else {}
            for order in (range(len(entry["axes"])), *(order for _, order in entry["exchanged"])):
                known = _known(entry, claims, tuple(order))
                parities = tuple(axis.parity for axis in known.axes)
                self._stored[parities] = _Stored(known, f"sectors/{index}", tuple(order))

    @property
    def parities(self) -> list[Parities]:
        return list(self._stored)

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
    known = Known(**{k: v for k, v in claims.items() if k != "exchanged"})
    known.axes, known.omega = axes_from([entry["axes"][a] for a in order]), np.array(entry["omega"])
    known.stage = SearchStage(known.stage)
    if count := claims.get("count"):
        known.count = ModeCount(axes_from([count[0][a] for a in order]), *count[1:])
    return known


def describe(saved: Saved) -> str:
    """How far a checkpoint has got."""
    grids = [Space.name_of(stored.known.axes) for stored in SavedModes(saved)._stored.values()]
    if grids:
        return f"the modes on {max(grids, key=lambda name: (len(name), name))} points"
    grids = [Space.name_of(axes) for axes in saved.axes.values()]
    return "the ground state" + (f" on {grids[-1]} points" if grids else "")
