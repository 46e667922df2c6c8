"""Everything that one solve has reached so far, as a value that a checkpoint can hold."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Parities, Points
from ..eigen.modes import Modes
from ..parallel.team import Team
from ..spaces.axis import Axis
from ..spaces.layout import Layout
from ..spaces.space import Space
from ..storage.checkpoint import Stack, read_stack

Order = tuple[int, ...]  # a permutation of the axes


class Field(NamedTuple):
    space: Space
    values: Array


class Guesses(NamedTuple):
    """For one level, something better than the interpolants from a coarser one."""

    ground: Field
    modes: dict[Parities, Modes]  # of this group's sectors


@dataclass
class Known:
    """What every group knows of a sector's modes."""

    axes: tuple[Axis, ...] = ()  # of the space in which they lie
    omega: Array = field(default_factory=lambda: np.empty(0))
    locked: int = 0
    complete_below: float = -np.inf
    # The ω that these modes were taken over with, until it is clear that none was missing there.
    inherited: Array | None = None
    draws: int = 0  # random vectors used
    lift: float = 0.0
    zero_modes: int = 0
    by_slepc: bool = False


@dataclass
class Sector:
    parities: Parities
    twins: dict[Parities, Order]  # sectors that are this one with its axes exchanged
    owner: int = 0  # the group that holds `modes`
    known: Known = field(default_factory=Known)
    modes: Modes | None = None

    @property
    def copies(self) -> int:
        return 1 + len(self.twins)

    def hold(self, modes: Modes) -> None:
        self.modes, self.known.omega = modes, modes.omega.copy()
        self.known.locked, self.known.complete_below = modes.locked, modes.complete_below


@dataclass
class Work:
    candidates: list[tuple[str, float]] = field(default_factory=list)  # the starts tried so far
    best: Field | None = None  # the lowest of them
    trial: Field | None = None  # the iterate that is being minimised
    ground: list[Field] = field(default_factory=list)  # converged, on ascending levels
    descents: int = 0  # from saddles
    sectors: list[Sector] = field(default_factory=list)
    guesses: Guesses | None = None  # not saved
    # Puts the running eigensolver's state into its sector.
    flush: Callable[[], None] = lambda: None
    # Gives a sector's modes from a checkpoint or an earlier result, in the space of `known.axes`.
    fetch: Callable[[Sector, Space], Modes] | None = None

    def share_sectors(self, team: Team) -> None:
        """Tell all groups what each has found."""
        own = {i: s.known for i, s in enumerate(self.sectors) if s.owner == team.index}
        for news in team.across.allgather(own):
            for index, known in news.items():
                self.sectors[index].known = known

    def describe(self) -> str:
        begun = [sector.known for sector in self.sectors if sector.known.axes]
        if begun:
            points = max(tuple(axis.points for axis in known.axes) for known in begun)
            return f"the modes on {'×'.join(map(str, points))} points"
        latest = self.trial or (self.ground[-1] if self.ground else self.best)
        grid = f" on {'×'.join(map(str, latest.space.points))} points" if latest else ""
        return f"the ground state{grid}"


def pack(work: Work, team: Team, layout: Layout, components: int) -> tuple[Any, dict[str, Stack]]:
    """The header and the fields of a checkpoint."""
    work.flush()
    work.share_sectors(team)
    fields = {"best": work.best, "trial": work.trial}
    fields |= {f"ground/{level}": each for level, each in enumerate(work.ground)}
    stacks = {
        name: Stack(each.space, 1, components, None if team.index else each.values)
        for name, each in fields.items()
        if each
    }
    spaces = {name: list(map(astuple, stack.space.axes)) for name, stack in stacks.items()}
    sectors = []
    for index, sector in enumerate(each for each in work.sectors if len(each.known.omega)):
        known, space = sector.known, Space(layout, sector.known.axes)
        for name in "fg":
            rows = getattr(sector.modes, name) if sector.owner == team.index else None
            stacks[f"sectors/{index}/{name}"] = Stack(space, len(known.omega), components, rows)
        entry = {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in vars(known).items()}
        sectors.append(
            entry | {"axes": list(map(astuple, known.axes)), "twins": list(sector.twins.items())}
        )
    header = {"candidates": work.candidates, "descents": work.descents}
    return header | {"fields": spaces, "sectors": sectors}, stacks


def unpack(header: Any, path: Path, layout: Layout, levels: tuple[Points, ...]) -> Work:
    """What was saved, less the coarse levels that are too small for today's ranks to share."""
    spaces = {
        name: Space(layout, tuple(Axis(*axis) for axis in axes))
        for name, axes in header["fields"].items()
    }
    fields = {
        name: Field(space, read_stack(path, name, space)[0])
        for name, space in spaces.items()
        if space.points in levels
    }
    work = Work(best=fields.get("best"), trial=fields.get("trial"), descents=header["descents"])
    work.ground = [each for name, each in fields.items() if name.startswith("ground/")]
    if work.best or work.ground or "ground/0" in spaces:
        work.candidates = [(name, energy) for name, energy in header["candidates"]]
    if "ground/0" in spaces and not work.ground:  # the search is over, or must be made again
        work.ground, work.candidates = [], work.candidates if work.trial else []
        work.descents = work.descents if work.trial else 0

    sources: dict[Parities, tuple[int, Order]] = {}
    for index, entry in enumerate(header["sectors"] if work.ground else []):
        axes = tuple(Axis(*axis) for axis in entry["axes"])
        if tuple(axis.points for axis in axes) not in levels:
            continue
        for order in (range(len(axes)), *(order for _, order in entry["twins"])):
            values: dict[str, Any] = {
                k: np.array(v) if isinstance(v, list) else v
                for k, v in entry.items()
                if k not in ("axes", "twins")
            }
            known = Known(axes=tuple(axes[a] for a in order), **values)
            parities = tuple(axis.parity for axis in known.axes)
            sources[parities] = index, tuple(order)
            work.sectors.append(Sector(parities, {}, known=known))

    def fetch(sector: Sector, space: Space) -> Modes:
        (index, order), known = sources[sector.parities], sector.known
        f, g = (read_stack(path, f"sectors/{index}/{name}", space, order) for name in "fg")
        rows = f.reshape(len(f), -1), g.reshape(len(g), -1)
        return Modes(*rows, known.omega.copy(), known.locked, known.complete_below)

    work.fetch = fetch if work.sectors else None
    return work
