"""When BOSP may take its products with H₊ in single precision.

That is for modes which are only the guesses of another solve, and for guards, which need only be
shown to lie above the ceiling. No reported mode converges on such products.
"""

import numpy as np

from .._types import Array
from .goal import Goal, Verdict
from .pair import Pair

_OF_GUARDS = 3e-4  # the residual that they must reach as a rule


def may_begin_roughly(pair: Pair, goal: Goal, locked: int) -> bool:
    """Collective. For a search that has so many `locked` modes."""
    if not pair.rough:
        return False
    if goal.is_rough:
        return pair.rough.noise() < goal.tolerance
    return bool(goal.guards and goal.expected <= locked and pair.rough.noise() < _OF_GUARDS)


def may_go_on_roughly(pair: Pair, goal: Goal, verdict: Verdict, residuals: Array) -> bool:
    """Not once a guard has turned out to be a wanted mode, nor if the `residuals` of the
    window's pairs, which are not scaled by ω, near the noise."""
    assert pair.rough is not None
    is_in_noise = np.any(residuals[verdict.active[:1]] < pair.rough.noise())
    return not is_in_noise and (goal.is_rough or not verdict.wanted)
