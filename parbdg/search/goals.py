"""What a search asks of each sector: how many modes, up to which ω, how exactly."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np

from .._types import Array
from ..eigen.goal import DEGENERATE, Goal, contamination_for, nth_lowest
from ..planning.context import Context
from .sectors import Sector, cutoff, spectrum

MOST_ROUNDS = 12  # over the sectors that are not yet complete
GUARDS_TO_CONFIRM = 2  # where all expected modes are there, as in a sweep, guards are all the cost
MOST_SLACK = 0.01  # relative to ω: modes this far above the last may yet trade places with it


def modes_per_sector(context: Context, sectors: list[Sector]) -> int:
    return ceil(context.solver.modes / sum(sector.copies for sector in sectors))


def window_for(unknowns: int) -> int:
    """Wide windows take fewer steps; narrow ones take less memory and fewer dense products."""
    return 32 if unknowns <= 2**20 else 12


@dataclass(frozen=True)
class Demand:
    """Of one level, or one wave vector."""

    count: int  # of modes in all sectors; at least 1, as the lowest shows that the state is stable
    share: int  # a sector's fair part of them
    tolerance: float
    final_tolerance: float  # of the modes that are reported
    max_steps: int
    has_cores: bool
    window: int
    slack: float = 0.0  # the share of the last ω by which to search beyond it, for a finer level
    margin: float = 0.5  # the share of the gap beyond that which is then shown to be empty too
    continuum: float = np.inf  # modes above need not converge: guards stand in for them
    is_rough: bool = False  # its modes are only the guesses of another level or grid
    accept_coarse_modes: bool = False  # as they are, if they meet the tolerance

    def top(self, sectors: list[Sector]) -> float:
        """The ω up to which all modes must converge, by what is known."""
        return self._capped(cutoff(sectors, self.count))

    def is_in_continuum(self, omega: float) -> bool:
        return self.continuum < omega < np.inf

    def goal(self, sector: Sector, sectors: list[Sector], last: float, is_first: bool) -> Goal:
        """Search up to the ω that the other sectors leave room for; at first, for a fair share.

        `last` is the ω of the last mode as it was known before this round.
        """
        by_share = is_first and (np.isinf(last) or not sector.known.axes)
        expected = self.share if by_share else int(np.sum(sector.known.omega <= last * 1.001))
        others = spectrum([other for other in sectors if other is not sector])

        def highest(omega: Array) -> float:
            everyone = np.append(np.repeat(omega, sector.copies), others)
            by_others, as_expected = nth_lowest(everyone, self.count), nth_lowest(omega, expected)
            if by_share:
                return min(by_others, as_expected)
            # In the first round, some of the others' ω are still those of their guesses.
            return max(by_others, as_expected) if is_first else by_others

        converging = expected
        if self.is_in_continuum(last) and not by_share:
            bound = int(np.sum(sector.known.omega <= self.continuum))
            converging = max(bound, expected - GUARDS_TO_CONFIRM)
        return Goal(
            self._ceiling(highest),
            converging,
            self.tolerance,
            self.max_steps,
            window=self.window,
            margin=self.margin if self.slack else 0.0,
            is_rough=self.is_rough,
            contamination=contamination_for(self.has_cores),
        )

    def all_below(self, omega: float) -> Goal:
        """Every mode of a sector up to there; about `count` of them."""
        return Goal(
            lambda _: omega * (1 + 2 * DEGENERATE),
            self.count,
            self.tolerance,
            self.max_steps,
            window=self.window,
            contamination=contamination_for(self.has_cores),
        )

    def _ceiling(self, highest: Callable[[Array], float]) -> Callable[[Array], float]:
        return lambda omega: self._capped(highest(omega)) * (1 + DEGENERATE + self.slack)

    def _capped(self, omega: float) -> float:
        """While too few modes are known, it stays infinite, so that the search goes on."""
        return self.continuum if self.is_in_continuum(omega) else omega
