"""Starting from what is already known, such as an earlier result."""

from dataclasses import dataclass

import numpy as np

from .._types import Parities
from ..eigen.modes import Modes
from ..spaces.layout import can_split
from ..spaces.space import Space
from ..spaces.unfolding import from_plain_values
from ..storage.result import Result
from .ground_search import Level
from .sectors import all_parities
from .setting import Setting
from .work import Field, Known, Sector


class WarmStart:
    """Knows nothing: a cold start."""

    def ground(self, setting: Setting) -> Field | None:
        return None

    def offer_modes(self, setting: Setting, even: Space) -> None:
        """Put guesses into the work's sectors; `even` is the first level's space."""

    def phi_hat(self, setting: Setting, level: Level) -> Field | None:
        """A guess for the part of Φ̂ off the null space."""
        return None

    def record(self, setting: Setting, level: Level, phi_hat: Field | None) -> None:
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
