"""Grid continuation: the modes are found on a coarse level, and improved on finer ones."""

from math import prod

import numpy as np

from .ground_search import TRUSTED_JUMP, Level
from .mode_search import ModeSearch, Trouble, modes_per_sector, window_on
from .sectors import rebalance
from .setting import Setting
from .warm import WarmStart

_LOOSEST = 1e-3  # the tolerance on a level that is a poor guide anyway
_MODE_ERROR = 10  # how much more error a level leaves in the modes than in the ground state
_STEPS_TO_ENTER, _STEPS_PER_DIGIT = 2.5, 2.0


def find_modes(
    setting: Setting, levels: list[Level], tolerance: float, warm: WarmStart
) -> tuple[ModeSearch, Trouble | None]:
    """Work up the levels. Trouble counts on the last alone: a coarse grid can invent it."""
    errors = [level.jump for level in levels[1:]] + [0.0]
    route = setting.team.comm.bcast(_cheapest_route(setting, levels, errors, tolerance))
    reached = max(
        prod(axis.points for axis in sector.known.axes) for sector in setting.work.sectors
    )
    guess = None
    for before, index in zip([None, *route], route):
        level = levels[index]
        if prod(level.space.points) < reached and level is not levels[-1]:
            continue
        if before is not None:
            level = level._replace(jump=errors[before], fine=levels[before + 1].fine)
        own = max(tolerance, min(_depth(setting, level) * errors[index], _LOOSEST))
        search = ModeSearch(setting, level, own, warm.phi_hat(setting, level) or guess)
        trouble, guess = search.run(), search.phi_hat_guess
        if not trouble:
            warm.record(setting, level, None if search.phi_hat is None else guess)
        if before is None and len(levels) > 1:
            rebalance(setting)
    return search, trouble


def _depth(setting: Setting, level: Level) -> float:
    """How far to solve a coarse level, relative to its error.

    That error is rough, and quickly removed on the next level, but what is left unconverged is
    smooth and slow. So going deep pays, unless the window has to move or the modes are not kept.
    """
    moves = modes_per_sector(setting) > window_on(setting, level)
    only_counts = setting.work.guesses and level.space.points < setting.plan.cheap_level
    return 0.5 if moves or only_counts else 2e-3


def _cheapest_route(
    setting: Setting, levels: list[Level], errors: list[float], tolerance: float
) -> list[int]:
    """The levels worth a visit, judged by the digits that each gains and by its size."""
    digits = -np.log10(np.maximum(_MODE_ERROR * np.array(errors), tolerance))
    routes, earliest = [(0.0, [0])], 0
    for index, level in enumerate(levels[1:], 1):
        options = []
        for cost, route in routes[earliest:]:
            steps = _STEPS_TO_ENTER + _STEPS_PER_DIGIT * max(0, digits[index] - digits[route[-1]])
            options.append((cost + steps * prod(level.space.shape), [*route, index]))
        routes.append(min(options))
        if level.space.points == setting.plan.cheap_level:  # a sweep records its history there
            earliest = index
            if setting.work.guesses:  # good ones await here; coarse levels only count the modes
                scout = next((i for i in range(index) if errors[i] < TRUSTED_JUMP), index - 1)
                routes[-1] = 0.0, [scout, index]
    return routes[-1][1]
