"""Comparing close starts once more, where a finer grid may have changed their order."""

import numpy as np

from ..planning.context import Context
from ..planning.saved import Candidate, Saved
from ..spaces.blocks import Field
from .failures import SADDLE
from .ground import Ground, Level
from .starts import EARLIER, all_starts, compare_starts

# A rival's energy can move further than the winner's, since a grid favours patterns in step with
# it. The most that was seen, between stripes in two phases, is six times.
_MARGIN = 10
_SAME = 1e-9  # relative; starts that end this close have found one state
_RESOLVED = 1e-4  # relative; a grid that errs by more may have merged different states
_NEGLIGIBLE = 1e-7  # a move that can only reorder copies of one state, which the grid pins


def is_in_doubt(candidates: tuple[Candidate, ...], energy: float) -> bool:
    """Whether the winner, now at `energy`, has moved by a fair part of its lead."""
    names, energies = zip(*candidates)
    gaps, moved = np.subtract(energies, min(energies)), abs(energy - min(energies))
    tie = _SAME * (1 + abs(energy))
    lead = gaps[gaps > tie].min(initial=np.inf)
    return SADDLE not in names and moved > max(lead / _MARGIN, _NEGLIGIBLE + tie)


def compare_again(
    context: Context, ground: Ground, levels: list[Level], resumed: Saved | None
) -> Ground:
    """Collective. With the new energies; and with a new state, on one level, if a rival has won.

    That level is finer than the one of the last comparison, so the doubt ends at the finest.
    """
    energy, before = levels[-1].state.energy, dict(ground.candidates)
    lowest, scale = min(before.values()), 1 + abs(energy)
    moved, tie = abs(energy - lowest), _SAME * scale
    level = next(e for e in levels if abs(e.state.energy - energy) <= moved / _MARGIN)
    near = {name: each for name, each in before.items() if each - lowest < _MARGIN * moved}
    proxies = _proxies(near, tie if moved < _RESOLVED * scale else 0)
    rivals = [s for s in all_starts(context) if s.name not in before or s.name in proxies.values()]
    winner, so_far = Field(level.space, level.state.chi), ground.snapshot(context)
    best, tried = compare_starts(context, rivals, level.space.points, winner, resumed, so_far)

    found = dict(tried)
    after = {name: each for name, each in before.items() if name not in near}
    after |= {name: found[proxy] for name, proxy in proxies.items() if proxy in found}
    after |= {start.name: found[start.name] for start in rivals}
    if found[EARLIER] < min(after.values(), default=np.inf) - tie:
        after[EARLIER] = found[EARLIER]
    candidates = tuple((name, after[name]) for name in before | after if name in after)
    is_beaten = min(found.values()) < level.state.energy - tie
    return Ground(candidates, relaxed=(best,) if is_beaten else ground.relaxed)


def _proxies(energies: dict[str, float], tie: float) -> dict[str, str]:
    """For each start, the first that found the same state. The winner's state needs no start."""
    starts = {name: each for name, each in energies.items() if name != EARLIER}
    states = {EARLIER: min(energies.values())} | starts
    return {
        name: next((other for other, its in states.items() if abs(its - each) < tie), name)
        for name, each in starts.items()
    }
