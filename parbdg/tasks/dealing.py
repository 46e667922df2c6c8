"""How many groups of ranks to form, how each splits a field, and which work goes to which."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, log2, prod
from typing import NamedTuple

import numpy as np

from ..spaces.layout import can_split

# Fitted to the paper's cases on one and two ranks, and to their replays on more.
_FIELDS = 100  # that their solvers hold; one that holds more does more per message
_TRANSPOSE_COST = 0.35  # per split axis, of the work on a whole field
_LATENCY = 2000  # points' worth of work that messages cost, per doubling of a slab
_PENCIL_LATENCY = 1.5  # times that, as a pencil transposes twice
_SECTOR_MODES = 4  # in a sector with that many fields
_COARSE_STEPS = 3  # on each coarse level, for each step on the last
_FIRST_STEPS = 8  # the same on the first level, from random vectors
_MISJUDGED = 1.5  # the largest load over its estimate, before a level has shown it
_ALWAYS_USED = 8  # ranks; among so few, messages cost less than the model says
_WORTH_IDLING = 1.1  # the least gain for which further ranks are left out
_UNEVEN = 1.3  # the busiest group's work over the mean, beyond which larger groups are taken


class Arrangement(NamedTuple):
    groups: int
    ranks: tuple[int, ...]  # of one group, per split axis

    @property
    def working(self) -> int:
        return self.groups * prod(self.ranks)


@dataclass(frozen=True)
class Workload:
    """Like tasks, each of which holds so many real `fields` of a stored `shape`."""

    count: int
    shape: tuple[int, ...]
    fields: int
    load: float  # about how many modes on that shape take as long as one task

    def arranged(self, ranks: int, decomposition: str, memory: float) -> Arrangement:
        """The model of the messages is rough, so it may overrule the work only clearly."""
        tasks = self.shape, self.fields, self.count
        return arrange_tasks(*tasks, ranks, decomposition, memory, slack=_WORTH_IDLING)


def deal(loads: Sequence[float], groups: int, last_has: float = 0.0) -> tuple[list[int], float]:
    """A group for each load, the largest first to the least busy; and the most that one gets."""
    totals, owners = [0.0] * (groups - 1) + [last_has], [0] * len(loads)
    for index in sorted(range(len(loads)), key=lambda index: -loads[index]):
        owners[index] = totals.index(min(totals))
        totals[owners[index]] += loads[index]
    return owners, max(totals)


def deal_in_stretches(loads: Sequence[float], groups: int, from_both_ends: bool) -> list[int]:
    """A group for each load, such that neighbours, which start from each other, stay together.

    Where the true cost drifts along the list, a stretch `from_both_ends` evens that out.
    """
    if from_both_ends and len(loads) >= 2 * groups:
        return [min(n, 2 * groups - 1 - n) for n in deal_in_stretches(loads, 2 * groups, False)]
    before = np.cumsum(loads) - loads
    return [int(groups * share / sum(loads) + 1e-9) for share in before]


def step_cost(shape: tuple[int, ...], ranks: tuple[int, ...], work: float = 1.0) -> float:
    """The time of a step on a stored `shape`, with so much `work` per point as a sector's has."""
    block = prod(ceil(n / count) for n, count in zip(shape, ranks)) * shape[-1]
    transposes = _TRANSPOSE_COST * sum(count > 1 for count in ranks)
    return block * work * (1 + transposes) + _latency(ranks)


def _latency(ranks: tuple[int, ...]) -> float:
    """The part of a step's cost that its messages have, however small they are."""
    is_pencil = sum(count > 1 for count in ranks) > 1
    return _LATENCY * log2(prod(ranks)) * (_PENCIL_LATENCY if is_pencil else 1)


def arrange(
    shapes: list[tuple[int, ...]],
    loads: Sequence[float],
    available: int,
    decomposition: str,
    extra: float = 0.0,
) -> Arrangement:
    """The quickest way to put ranks to `loads` on some levels: all, unless fewer are quicker.

    `shapes` are the levels' stored shapes, and `extra` is a load that the last group has anyway.
    The last level has the work, and the others most of the steps, and so of the messages.
    """
    if has_levels := len(shapes) > 1:
        loads = [_MISJUDGED * max(loads), *sorted(loads)[:-1]]

    def cost(choice: Arrangement) -> tuple[bool, float, int]:
        groups, ranks = choice
        # Without levels, guesses come from a coarser grid, and are lost unless it can be split too.
        halved = tuple(n // 2 + 1 for n in shapes[-1])
        first = next((s for s in (*shapes[:-1], halved) if can_split(s, ranks)), shapes[-1])
        work = step_cost(shapes[-1], ranks) - _latency(ranks)
        work += _FIRST_STEPS * prod(first) / prod(ranks)
        messages = _SECTOR_MODES * _latency(ranks) * (1 + _COARSE_STEPS * (len(shapes) - 1))
        is_uneven = deal(loads, groups, extra)[1] * groups > _UNEVEN * (sum(loads) + extra)
        time = deal([load * work + messages for load in loads], groups, extra * work)[1]
        return is_uneven and not has_levels, time, _messages(ranks)

    def best_of(most: int) -> Arrangement:
        for working in range(most, 0, -1):
            choices = [
                Arrangement(groups, ranks)
                for groups in range(1, min(len(loads), working) + 1)
                if working % groups == 0
                for ranks in _rank_grids(working // groups, shapes[-1], decomposition)
            ]
            if choices:
                break
        return min(choices, key=cost)

    best, fewer = best_of(available), _ALWAYS_USED
    options = []
    while decomposition == "auto" and fewer < best.working:
        options.append(best_of(fewer))
        fewer *= 2
    quickest = min(options, key=lambda choice: cost(choice)[1], default=best)
    return quickest if _WORTH_IDLING * cost(quickest)[1] < cost(best)[1] else best


def arrange_tasks(
    shape: tuple[int, ...],
    fields: int,
    count: int,
    available: int,
    decomposition: str,
    memory: float,
    work: float = 1.0,
    slack: float = 1.0,
) -> Arrangement:
    """The quickest groups for `count` like tasks, even if some ranks idle.

    Each holds so many real `fields` of a stored `shape`, and a rank has `memory` bytes for them.
    If no group has enough, the largest is taken. `work` is the least per point; see `step_cost`.
    Among those that are within a factor `slack` of the quickest, the smallest blocks win.
    """
    least = ceil(8 * fields * prod(shape) / memory)

    def cost(choice: Arrangement) -> tuple[int, float, int]:
        groups, ranks = choice
        turns = -(-count // groups)
        return (
            max(least - prod(ranks), 0),
            turns * step_cost(shape, ranks, max(fields / _FIELDS, work)),
            _messages(ranks),
        )

    def busiest(choice: Arrangement) -> tuple[float, tuple[int, float, int]]:
        turns, ranks = -(-count // choice.groups), choice.ranks
        return turns * (step_cost(shape, ranks) - _latency(ranks)), cost(choice)

    choices = [
        Arrangement(min(max(count, 1), available // size), ranks)
        for size in range(1, available + 1)
        for ranks in _rank_grids(size, shape, decomposition)
    ]
    lack, time, _ = cost(best := min(choices, key=cost))
    close = [choice for choice in choices if cost(choice)[:2] < (lack, slack * time)]
    return min(close, key=busiest, default=best)


def _messages(ranks: tuple[int, ...]) -> int:
    return sum(ranks) + 8 * (min(ranks, default=1) > 1)  # a pencil transposes twice


def _rank_grids(size: int, shape: tuple[int, ...], decomposition: str) -> list[tuple[int, ...]]:
    """The ways in which `size` ranks can split a field."""
    grids: list[tuple[int, ...]] = [(size // q, q) for q in range(1, size + 1) if size % q == 0]
    if len(shape) == 1:  # a line is never split
        grids = [()] if size == 1 else []
    elif len(shape) == 2:
        grids = [(size,)]
    elif decomposition == "slab":
        grids = [(size, 1)]
    elif decomposition == "pencil" and size > 1:
        grids = [grid for grid in grids if min(grid) > 1] or [(1, size)]
    return [ranks for ranks in grids if can_split(shape, ranks)]
