"""What BOSP is asked for, and the judgement whether it has got there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._types import Array

DEGENERATE = 1e-6  # modes this close, relatively, count as one level
# The first unwanted Ritz pair, the sentinel, may hold at most this much of any wanted mode.
_CONTAMINATION = 0.01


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
    """Find every mode up to a ceiling, which may depend on the Ritz values found so far."""

    ceiling: Callable[[Array], float]
    expected: int  # about how many modes that will be
    tolerance: float
    max_iterations: int  # for one position of the window
    guards: int = 3  # Ritz pairs kept above the ceiling
    window: int = 24

    def judge(self, locked: Array, omega: Array, residual: Array, relative: Array) -> Verdict:
        ceiling = self.ceiling(np.concatenate([locked, omega]))
        wanted = int(np.sum(omega <= ceiling))
        unconverged = residual > self.tolerance
        active = np.flatnonzero(unconverged[:wanted])
        converged, clear = int(active[0]) if len(active) else wanted, -np.inf
        if wanted < len(omega):
            doubt = relative[wanted] / _CONTAMINATION if unconverged[wanted] else 0
            clear = omega[wanted] * (1 - doubt)
            if clear < ceiling:
                active = np.flatnonzero(unconverged)
        if len(active):
            return Verdict(wanted, converged, active, -np.inf, residual[active[0]])
        return Verdict(wanted, converged, active, clear, 0.0)
