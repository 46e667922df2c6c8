"""A sweep's warm starts: the state, the modes and Φ̂, extrapolated from the last few points."""

from dataclasses import dataclass, replace
from math import prod

import numpy as np

from .._types import Array
from ..eigen import tall
from ..eigen.modes import Modes
from ..parallel.group import Group
from ..physics.generators import may_break_symmetry
from ..spaces.space import Space
from .ground_search import Level
from .plan import Plan
from .setting import Setting
from .warm import WarmStart
from .work import Field, Guesses, Known, Sector

_POINTS = 5
_SEARCH_IN_PLACE = 2**16  # points; on smaller levels, a search costs less than a ladder


@dataclass(frozen=True)
class _Point:
    value: float
    ranks: object  # local blocks fit only while the ranks are arranged in the same way
    ground: Field
    sectors: list[Sector]  # each with its converged modes and one guard
    phi_hat: Field | None  # on the group that finds it

    @property
    def arrangement(self) -> object:
        return self.ranks, self.ground.space.axes, [(s.parities, s.owner) for s in self.sectors]


class SweepHistory(WarmStart):
    """A mode may come down from above between two points, so each point needs a fresh search.

    On a large grid, that search is made on coarse levels, and the extrapolation is a
    shortcut to the plan's cheap level. Otherwise the solve starts from the extrapolation.
    """

    def __init__(self, first: WarmStart) -> None:
        self.value, self._first = 0.0, first
        self._points: list[_Point] = []

    def record(self, setting: Setting, level: Level, phi_hat: Field | None) -> None:
        if level.space.points != setting.plan.cheap_level:
            return
        sectors = []
        for sector in setting.work.sectors:
            known, modes = (
                sector.known,
                sector.modes and sector.modes.first(sector.known.locked + 1),
            )
            if modes:
                modes = Modes(modes.f.copy(), modes.g.copy(), modes.omega.copy(), modes.locked)
            known = Known(known.axes, known.omega[: known.locked], zero_modes=known.zero_modes)
            sectors.append(replace(sector, known=known, modes=modes))
        ground = Field(level.space, level.state.chi)
        new = _Point(self.value, _ranks(setting), ground, sectors, phi_hat)
        kept = [
            p for p in self._points if p.arrangement == new.arrangement and p.value != new.value
        ]
        self._points = [*kept[1 - _POINTS :], new]

    def ground(self, setting: Setting) -> Field | None:
        if not self._is_usable(setting):
            return self._first.ground(setting)
        last, weights, plan = self._points[-1], self._weights(len(self._points)), setting.plan
        chi = np.tensordot(weights, [p.ground.values for p in self._points[-len(weights) :]], 1)
        if setting.team.group.sum(np.sum((chi - last.ground.values) ** 2)) > 0.01:  # not smooth
            chi = last.ground.values
        state = Field(Space(setting.layout, last.ground.space.axes), chi)
        is_current = state.space == setting.space(plan.cheap_level, plan.mirrors)
        if not is_current or not _has_shortcut(plan) or may_break_symmetry(setting.model):
            return state
        modes = {
            sector.parities: self._extrapolate(setting.team.group, index)
            for index, sector in enumerate(last.sectors)
            if sector.modes
        }
        setting.work.guesses = Guesses(state, modes)
        return None

    def offer_modes(self, setting: Setting, even: Space) -> None:
        if not self._is_usable(setting):
            self._first.offer_modes(setting, even)
        elif self._points[-1].ground.space.axes == even.axes:
            for index, sector in enumerate(self._points[-1].sectors):
                modes = sector.modes and self._extrapolate(even.group, index).first(
                    sector.modes.locked
                )
                setting.work.sectors.append(
                    replace(sector, known=replace(sector.known), modes=modes)
                )

    def phi_hat(self, setting: Setting, level: Level) -> Field | None:
        # A broken symmetry leaves H₊ singular, and a guess would keep its part along that mode.
        if not self._is_usable(setting) or may_break_symmetry(setting.model):
            return None
        weights = self._weights(len(self._points))
        known = [point.phi_hat for point in self._points[-len(weights) :]]
        fitting = [y.values for y in known if y and y.space.axes == level.space.axes]
        if len(fitting) < len(weights):
            return None
        return Field(level.space, np.tensordot(weights, fitting, 1))

    def _is_usable(self, setting: Setting) -> bool:
        if not self._points or self._points[-1].ranks != _ranks(setting):
            return False
        return all(np.less_equal(self._points[-1].ground.space.parities, setting.plan.mirrors))

    def _weights(self, count: int) -> Array:
        """Lagrange's weights of the last `count` points, or of fewer for a long step."""
        nodes = np.array([point.value for point in self._points[-count:]])
        others = [np.delete(nodes, i) for i in range(count)]
        weights = np.array([np.prod((self.value - o) / (x - o)) for x, o in zip(nodes, others)])
        return weights if np.abs(weights).sum() < 2 ** (count + 1) else self._weights(count - 1)

    def _extrapolate(self, group: Group, index: int) -> Modes:
        """Modes mix at crossings, but their span is smooth. So each earlier point's modes are
        first recombined to match the last point's, for as far back as that is possible."""
        newest, *earlier = (m for point in self._points[::-1] if (m := point.sectors[index].modes))
        last = newest.first(newest.locked)
        history = [(last.f, last.g)]
        for old in (each.first(each.locked) for each in earlier if last.locked):
            with_f, with_g = group.sum_each(
                4 * tall.gram(group.meter, old.f, last.g), 4 * tall.gram(group.meter, old.g, last.f)
            )
            if old.locked < last.locked or np.linalg.svd(with_f.T @ with_g)[1][-1] < 0.5:
                break
            history.append((np.linalg.pinv(with_f) @ old.f, np.linalg.pinv(with_g) @ old.g))
        weights, f, g = self._weights(len(history))[::-1], newest.f.copy(), newest.g.copy()
        f[: last.locked], g[: last.locked] = np.tensordot(weights, history[: len(weights)], 1)
        return Modes(f, g, newest.omega.copy())


def _has_shortcut(plan: Plan) -> bool:
    return plan.cheap_level != plan.levels[0] and prod(plan.cheap_level) > _SEARCH_IN_PLACE


def _ranks(setting: Setting) -> object:
    return setting.plan.groups, setting.plan.ranks
