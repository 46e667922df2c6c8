"""How many groups of ranks to form, how each splits a field, and which work goes to which."""

from collections.abc import Sequence
from math import ceil, log2, prod
from typing import NamedTuple

import numpy as np

from ..spaces.layout import can_split

# Fitted to the paper's cases on one and two ranks.
_FIELDS = 100  # that their solvers hold; one that holds more does more per message
_TRANSPOSE_COST = 1.35  # of the work on a split field, relative to a whole one
_LATENCY = 2000  # points' worth of work that messages cost, per doubling of a group
_UNEVEN = 1.3  # the busiest group's work over the mean, beyond which larger groups are taken


class Arrangement(NamedTuple):
    groups: int
    ranks: tuple[int, ...]  # of one group, per split axis

    @property
    def working(self) -> int:
        return self.groups * prod(self.ranks)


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


def step_cost(shape: tuple[int, ...], ranks: tuple[int, ...], fields: int = _FIELDS) -> float:
    """The time of a step of a solver that holds so many `fields` of a stored `shape`."""
    size = prod(ranks)
    points = prod(shape) * max(fields / _FIELDS, 1)
    return points / size * (_TRANSPOSE_COST if size > 1 else 1) + _LATENCY * log2(size)


def arrange(
    shapes: list[tuple[int, ...]],
    loads: Sequence[float],
    available: int,
    decomposition: str,
    extra: float = 0.0,
) -> Arrangement:
    """The quickest way to put as many ranks as possible to `loads` on the last of some levels.

    `shapes` are the levels' stored shapes, and `extra` is a load that the last group has anyway.
    """

    def cost(choice: Arrangement) -> tuple[bool, float, int, int]:
        groups, ranks = choice
        busiest = deal(loads, groups, extra)[1]
        is_uneven = busiest * groups > _UNEVEN * (sum(loads) + extra)
        lost_levels = sum(not can_split(level, ranks) for level in shapes)
        return is_uneven, step_cost(shapes[-1], ranks) * busiest, lost_levels, _messages(ranks)

    for working in range(available, 0, -1):
        choices = [
            Arrangement(groups, ranks)
            for groups in range(1, min(len(loads), working) + 1)
            if working % groups == 0
            for ranks in _rank_grids(working // groups, shapes[-1], decomposition)
        ]
        if choices:
            break
    return min(choices, key=cost)


def arrange_tasks(
    shape: tuple[int, ...],
    fields: int,
    count: int,
    available: int,
    decomposition: str,
    memory: float,
) -> Arrangement:
    """The quickest groups for `count` like tasks, even if some ranks idle.

    Each holds so many real `fields` of a stored `shape`, and a rank has `memory` bytes for them.
    If no group has enough, the largest is taken.
    """
    least = ceil(8 * fields * prod(shape) / memory)

    def cost(choice: Arrangement) -> tuple[int, float, int]:
        groups, ranks = choice
        turns = -(-count // groups)
        return (
            max(least - prod(ranks), 0),
            turns * step_cost(shape, ranks, fields),
            _messages(ranks),
        )

    choices = (
        Arrangement(min(max(count, 1), available // size), ranks)
        for size in range(1, available + 1)
        for ranks in _rank_grids(size, shape, decomposition)
    )
    return min(choices, key=cost)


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
