"""What BOSP is asked for, and the judgement whether it has got there."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._types import Array

DEGENERATE = 1e-6  # modes this close, relatively, form one multiplet
EXACT = 1e-9  # the residual at which a guard counts as a mode, however near the ceiling it lies
# Guesses have no guards, and crawl if a mode that they lack lies close by. Otherwise they need
# under ten steps in a sweep, and up to forty from a poor grid.
STEPS_FOR_GUESSES = 50


def contamination_for(has_cores: bool) -> float:
    """Smooth random vectors hold little of a mode that lives in a vortex's core."""
    return 1e-3 if has_cores else Goal.contamination


def nth_lowest(omega: Array, count: int) -> float:
    """The value that `count` modes reach; infinite while fewer are known."""
    if count > len(omega):
        return np.inf
    return float(np.sort(omega)[count - 1]) if count else 0.0


class Verdict(NamedTuple):
    wanted: int  # Ritz pairs of the window that lie below the ceiling
    converged: int  # leading ones among those that meet the tolerance
    active: Array  # the pairs that still need corrections
    complete_below: float
    distance: float  # the residual of the first active pair


@dataclass(frozen=True)
class Goal:
    """Find every mode up to a ceiling, which may depend on the Ritz values found so far.

    The search vouches for `complete_below` only if all unlocked vectors began at random.
    """

    ceiling: Callable[[Array], float]
    expected: int  # about how many modes that will be
    tolerance: float
    max_iterations: int  # for one position of the window
    guards: int = 3  # Ritz pairs above the ceiling; each makes a hidden mode 100 times less likely
    window: int = 24
    margin: float = 0.0  # the share of the gap above the ceiling that must be shown empty too
    inexact: bool = False  # the locked modes have not met the tolerance
    is_rough: bool = False  # the modes are only the guesses of another solve
    # The lowest guard may hold at most this much of any mode below the ceiling. A tenth of it costs
    # about two more steps.
    contamination: float = 0.01

    @classmethod
    def converge(cls, count: int, tolerance: float, max_iterations: int, window: int) -> "Goal":
        """Improve `count` guesses. With no guards, this vouches for nothing above zero."""
        return cls(partial(nth_lowest, count=count), count, tolerance, max_iterations, 0, window)

    def judge(self, locked: Array, omega: Array, residual: Array, relative: Array) -> Verdict:
        """From the locked ω, and the window's ω, residuals, and residuals relative to ω."""
        ceiling = self.ceiling(np.concatenate([locked, omega]))
        wanted = int(np.sum(omega <= ceiling))
        active = np.flatnonzero(residual[:wanted] > self.tolerance)
        converged, clear = int(active[0]) if len(active) else wanted, -np.inf
        if not self.guards and np.isfinite(ceiling):
            clear = 0.0
        elif wanted < len(omega):
            moving = wanted + np.flatnonzero(residual[wanted:] > min(self.tolerance, EXACT))
            clear = omega[wanted]
            if wanted in moving:
                clear *= 1 - relative[wanted] / self.contamination
            if clear < ceiling + self.margin * (omega[wanted] - ceiling):
                active = np.concatenate([active, moving])
        if len(active):
            return Verdict(wanted, converged, active, -np.inf, residual[active[0]])
        return Verdict(wanted, converged, active, clear, 0.0)
