"""What a solve has reached, in a form that does not depend on the ranks.

A checkpoint is such a value in a file. Guesses for another solve are one in memory.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from .._types import Order, Parities, Points
from ..eigen.modes import Modes
from ..parallel.team import Team
from ..search.completeness import Census
from ..search.sectors import Known, Sector, share_news
from ..spaces.axis import Axis
from ..spaces.blocks import Blocks, Field, Source
from ..spaces.layout import Layout, can_split
from ..spaces.space import Space

Candidate = tuple[str, float]  # a start, and the energy that it led to


@dataclass(frozen=True)
class Snapshot:
    """In the ranks' own blocks. Of each field, exactly one group gives its copy."""

    fields: dict[str, Field]
    candidates: Sequence[Candidate] = ()
    descents: int = 0  # from saddles
    sectors: list[Sector] = field(default_factory=list)
    retried: Sequence[Candidate] = ()  # so far, in a second comparison of the starts

    def packed(self, team: Team, layout: Layout) -> "tuple[dict[str, Any], dict[str, Field]]":
        """Collective. A header for JSON, and this rank's fields."""
        own = {name: _plain(each.space.axes) for name, each in self.fields.items()}
        spaces = {name: axes for each in team.comm.allgather(own) for name, axes in each.items()}
        share_news(self.sectors, team)
        fields, entries = dict(self.fields), []
        for index, sector in enumerate(each for each in self.sectors if each.known.axes):
            known, space = sector.known, Space(layout, sector.known.axes)
            if sector.owner == team.index and len(known.omega):
                for side in "fg":
                    rows = getattr(sector.modes, side)
                    values = rows.reshape(len(rows), -1, *space.local_shape)
                    fields[f"sectors/{index}/{side}"] = Field(space, values)
            entry = vars(known) | {"axes": _plain(known.axes), "omega": known.omega.tolist()}
            if census := known.census:
                entry["census"] = _plain(census.axes), list(census.omega), census.below
            entries.append(entry | {"twins": list(sector.twins.items())})
        header = {"candidates": list(self.candidates), "descents": self.descents, "fields": spaces}
        # "sectors" is where release 1.0 keeps modes, with claims that no random search backs.
        return header | {"sectors": [], "searches": entries, "retried": list(self.retried)}, fields

    def kept(self, team: Team, layout: Layout) -> "Saved":
        header, fields = self.packed(team, layout)
        return Saved(header, Blocks.of(fields))


class _Stored(NamedTuple):
    known: Known
    name: str
    order: Order  # of the stored axes


@dataclass(frozen=True)
class Saved:
    """Methods that give arrays are collective over the team."""

    header: dict[str, Any]
    source: Source

    @property
    def candidates(self) -> list[Candidate]:
        return [(name, energy) for name, energy in self.header.get("candidates", ())]

    @property
    def retried(self) -> list[Candidate]:
        return [(name, energy) for name, energy in self.header.get("retried", ())]

    @cached_property
    def axes(self) -> dict[str, tuple[Axis, ...]]:
        """Of each field but the modes."""
        return {name: _axes(each) for name, each in sorted(self.header["fields"].items())}

    def points(self, name: str) -> Points:
        return tuple(axis.points for axis in self.axes[name])

    def fits(self, name: str, layout: Layout) -> bool:
        """Whether the field is there, with enough points for the ranks to share."""
        return name in self.axes and can_split(Space(layout, self.axes[name]).shape, layout.ranks)

    def stack(self, name: str, comm: MPI.Comm, layout: Layout) -> Field | None:
        """(count, C, *local_shape). Each group may ask for another name."""
        space = Space(layout, self.axes[name]) if self.fits(name, layout) else None
        found = self.source.read(comm, {name: space.block} if space else {})
        return Field(space, found[name]) if space else None

    def state(self, name: str, comm: MPI.Comm, layout: Layout) -> Field | None:
        stack = self.stack(name, comm, layout)
        return Field(stack.space, stack.values[0]) if stack else None

    @cached_property
    def _stored(self) -> dict[Parities, _Stored]:
        found, is_old = {}, "searches" not in self.header
        for index, entry in enumerate(self.header["sectors" if is_old else "searches"]):
            values = {} if is_old else {k: v for k, v in entry.items() if k != "twins"}
            known = Known(**values)
            known.axes, known.omega = _axes(entry["axes"]), np.array(entry["omega"])
            for order in (range(len(known.axes)), *(order for _, order in entry["twins"])):
                twin = replace(known, axes=tuple(known.axes[a] for a in order))
                if census := values.get("census"):
                    twin.census = Census(_axes([census[0][a] for a in order]), *census[1:])
                parities = tuple(axis.parity for axis in twin.axes)
                found[parities] = _Stored(twin, f"sectors/{index}", tuple(order))
        return found

    def known(self, parities: Parities, layout: Layout) -> Known | None:
        """A copy of what is known of a sector, if the ranks can share its modes."""
        stored = self._stored.get(parities)
        if stored and can_split(Space(layout, stored.known.axes).shape, layout.ranks):
            return replace(stored.known)
        return None

    def modes(self, sectors: list[Sector], team: Team, layout: Layout) -> dict[Parities, Modes]:
        """The vectors of those sectors that this group owns, in the space that they had."""
        own, wanted = {}, dict[str, tuple[slice, ...]]()
        for sector in sectors:
            known = self.known(sector.parities, layout)
            if sector.owner == team.index and known and len(known.omega):
                own[sector.parities] = known, name, order = self._stored[sector.parities]
                block = Space(layout, known.axes).block
                block = tuple(block[order.index(a)] for a in range(len(order)))
                wanted |= {f"{name}/f": block, f"{name}/g": block}
        found, modes = self.source.read(team.comm, wanted), {}
        for parities, (known, name, order) in own.items():
            turned = (found[f"{name}/{s}"].transpose(0, 1, *(a + 2 for a in order)) for s in "fg")
            f, g = (each.copy().reshape(len(each), -1) for each in turned)
            modes[parities] = Modes(f, g, known.omega.copy(), known.locked, known.complete_below)
        return modes

    def reopened(self) -> "Saved":
        """With modes that are mere guesses, as for another problem or another tolerance."""
        entries = self.header.get("searches", self.header.get("sectors", []))
        header = {name: value for name, value in self.header.items() if name != "searches"}
        return Saved(header | {"sectors": entries}, self.source)

    def describe(self) -> str:
        grids = [Space.name_of(stored.known.axes) for stored in self._stored.values()]
        if grids:
            return f"the modes on {max(grids, key=lambda name: (len(name), name))} points"
        grids = [Space.name_of(axes) for axes in self.axes.values()]
        return "the ground state" + (f" on {grids[-1]} points" if grids else "")


class Guesses(NamedTuple):
    """A start for a solve: the fields `state` and `phi_hat`, and modes; any may be lacking."""

    saved: Saved
    same_problem: bool = False  # on another grid; its starts were compared, and its counts hold


def _plain(axes: tuple[Axis, ...]) -> list[tuple[Any, ...]]:
    return list(map(astuple, axes))


def _axes(plain: Sequence[Sequence[Any]]) -> tuple[Axis, ...]:
    return tuple(Axis(*each) for each in plain)
