"""Starting from what is already known: an earlier result, or the last points of a sweep."""

from dataclasses import dataclass, replace

import numpy as np

from .._types import Array, Parities
from ..eigen import tall
from ..eigen.modes import Modes
from ..spaces.layout import can_split
from ..spaces.space import Space
from ..spaces.unfolding import from_plain_values
from ..storage.result import Result
from .ground_search import Level
from .sectors import all_parities
from .setting import Setting
from .work import Field, Known, Sector

_HISTORY = 5  # points of a sweep that the extrapolation uses


class WarmStart:
    """Knows nothing: a cold start."""

    def ground(self, setting: Setting) -> Field | None:
        return None

    def offer_modes(self, setting: Setting, even: Space) -> None:
        """Put guesses into the work's sectors; `even` is the first level's space."""

    def record(self, setting: Setting, level: Level) -> None:
        """Called when the modes have converged on a level."""


@dataclass
class EarlierResult(WarmStart):
    result: Result

    def _space(self, setting: Setting, mirrors: Parities) -> Space | None:
        grid, own = self.result.grid, self.result["ground_state/parity"]
        parities = tuple(int(min(pair)) for pair in zip(mirrors, own))
        space = Space.on(
            setting.layout, tuple(map(len, grid)), [-float(x[0]) for x in grid], parities
        )
        return space if can_split(space.shape, setting.plan.ranks) else None

    def ground(self, setting: Setting) -> Field | None:
        if not (space := self._space(setting, setting.plan.mirrors)):
            setting.pacer.reporter.notice("solver.start has too few points to share; not used")
            return None
        if self.result["ground_state/populations"].min() < 1e-20:
            return None  # an empty component's shape is not in φ
        return Field(
            space,
            from_plain_values(space, self.result["ground_state/phi"][(slice(None), *space.block)]),
        )

    def offer_modes(self, setting: Setting, even: Space) -> None:
        result, source = self.result, self._space(setting, even.parities)
        if not source or source.parities != even.parities or "u" not in result:
            return
        parities = result["modes/parity"] * np.array(even.parities)
        members = {
            p: np.flatnonzero((parities == p).all(axis=1)) for p in all_parities(even.parities)
        }

        def fetch(sector: Sector, _: Space) -> Modes:
            old, new = source.with_parities(sector.parities), even.with_parities(sector.parities)
            f, g = [], []
            for index in members[sector.parities]:
                u, v = (
                    from_plain_values(old, each[(index, slice(None), *old.block)])
                    for each in (result.u, result.v)
                )
                f.append(old.resample((u + v) / 2, new).ravel())
                g.append(old.resample((u - v) / 2, new).ravel())
            return Modes(np.array(f), np.array(g), sector.known.omega.copy())

        setting.work.fetch = fetch
        setting.work.sectors = [
            Sector(p, {}, known=Known(even.with_parities(p).axes, result.omega[indices]))
            for p, indices in members.items()
            if len(indices)
        ]


@dataclass(frozen=True)
class _Point:
    value: float
    arrangement: object  # the ranks and the space; blocks fit only while these stay the same
    ground: Field
    sectors: list[Sector]


class SweepHistory(WarmStart):
    """Extrapolates the last few points, on the finest level that is cheap to search afresh."""

    def __init__(self, first: WarmStart) -> None:
        self.value, self._first = 0.0, first
        self._points: list[_Point] = []

    def record(self, setting: Setting, level: Level) -> None:
        if level.space.points != setting.plan.cheap_level:
            return
        sectors = []
        for sector in setting.work.sectors:
            count, modes = sector.known.locked, sector.modes
            if modes:
                modes = Modes(
                    modes.f[:count].copy(), modes.g[:count].copy(), modes.omega[:count].copy()
                )
            known = Known(
                sector.known.axes, sector.known.omega[:count], zero_modes=sector.known.zero_modes
            )
            sectors.append(replace(sector, known=known, modes=modes))
        owners = [(sector.parities, sector.owner) for sector in sectors]
        arrangement = setting.plan.groups, setting.plan.ranks, level.space.axes, owners
        kept = [p for p in self._points if p.arrangement == arrangement and p.value != self.value]
        point = _Point(self.value, arrangement, Field(level.space, level.state.chi), sectors)
        self._points = [*kept[1 - _HISTORY :], point]
        self._ranks = setting.plan.groups, setting.plan.ranks

    def _usable(self, setting: Setting) -> bool:
        plan = setting.plan
        if not self._points or self._ranks != (plan.groups, plan.ranks):
            return False
        return all(np.less_equal(self._points[-1].ground.space.parities, plan.mirrors))

    def _weights(self, count: int) -> Array:
        """Lagrange's weights of the last `count` points, or of fewer for a long step."""
        nodes = np.array([point.value for point in self._points[-count:]])
        others = [np.delete(nodes, i) for i in range(count)]
        weights = np.array([np.prod((self.value - o) / (x - o)) for x, o in zip(nodes, others)])
        return weights if np.abs(weights).sum() < 2 ** (count + 1) else self._weights(count - 1)

    def ground(self, setting: Setting) -> Field | None:
        if not self._usable(setting):
            return self._first.ground(setting)
        last, weights = self._points[-1].ground, self._weights(len(self._points))
        chi = np.tensordot(
            weights, [point.ground.values for point in self._points[-len(weights) :]], 1
        )
        if setting.team.group.sum(np.sum((chi - last.values) ** 2)) > 0.01:  # not smooth here
            chi = last.values
        return Field(Space(setting.layout, last.space.axes), chi)

    def offer_modes(self, setting: Setting, even: Space) -> None:
        if not self._usable(setting):
            return self._first.offer_modes(setting, even)
        if self._points[-1].ground.space.axes == even.axes:
            setting.work.sectors = [
                replace(s, known=replace(s.known), modes=s.modes and self._extrapolate(setting, i))
                for i, s in enumerate(self._points[-1].sectors)
            ]
        return None

    def _extrapolate(self, setting: Setting, index: int) -> Modes:
        """Modes mix at crossings, but their span is smooth. So each earlier point's modes are
        first recombined to match the last point's, for as far back as that is possible."""
        group = setting.team.group
        last, *earlier = (m for point in self._points[::-1] if (m := point.sectors[index].modes))
        history = [(last.f, last.g)]
        for old in earlier if len(last.omega) else []:
            with_f, with_g = group.sum_each(
                4 * tall.gram(group.meter, old.f, last.g), 4 * tall.gram(group.meter, old.g, last.f)
            )
            if len(old.omega) < len(last.omega) or np.linalg.svd(with_f.T @ with_g)[1][-1] < 0.5:
                break
            history.append((np.linalg.pinv(with_f) @ old.f, np.linalg.pinv(with_g) @ old.g))
        weights = self._weights(len(history))[::-1]
        f, g = np.tensordot(weights, history[: len(weights)], 1)
        return Modes(f, g, last.omega.copy())
