"""The search for the lowest state among several: which ranks run it, and what they are handed."""

from collections.abc import Sequence
from functools import partial
from itertools import zip_longest
from math import prod
from typing import Any, NamedTuple

from .._types import Points
from ..parallel.failure import on_root
from ..planning.context import Context
from ..spaces.blocks import Field, hand_over
from ..tasks.saved import Snapshot
from .clouds import SmoothGas
from .entries import Entry
from .heats import KEPT, Heats, Leaders, Runner, families_of, snapshot_of
from .records import resumed_state
from .starts import Starts


class _Prepared(NamedTuple):
    """What one group has found of the smooth gas, for all."""

    fields: dict[str, Field | None]  # None on the other ranks
    numbers: dict[str, Any]
    starts: int  # about how many will run at a time


def race(
    context: Context,
    points: Points,
    given: Sequence[Runner],
    is_open: bool,
    has_starts: bool = False,
) -> tuple[list[Entry], Leaders]:
    """Collective. Compare `given` states on one level; and if `is_open`, all the terms' starts,
    unless it `has_starts` already. Every group gives and gets whole states."""
    comm, is_first = context.team.comm, context.team.index == 0
    entries, leaders = list[Entry](), Leaders()
    given = [(entry, field and _on_level(context, points, field)) for entry, field in given]
    prepared = _prepared(context, points, given, has_starts) if is_open else None
    count = len(given) + (prepared.starts if prepared else KEPT * is_open)
    with context.rearranged(context.for_states(points, min(count, KEPT))) as inner:
        runners = list[Runner]()
        for entry, field in given:
            if field:
                target = inner.space(points, field.space.parities) if inner else None
                values = hand_over(comm, field if is_first else None, target)
                field = Field(target, values) if target else None
            runners.append((entry, field))
        target = inner.space(points, context.plan.mirrors) if inner else None
        of_gas = prepared.fields if prepared else {}
        handed = {name: hand_over(comm, field, target) for name, field in of_gas.items()}
        if inner:
            with SmoothGas.paced(inner, points) as gas:
                if prepared:
                    gas.take_over(handed, prepared.numbers)
                entries, leaders = Heats(inner, gas, is_open).run(runners, has_starts)
        fields = [field if inner and not inner.team.index else None for _, field in leaders]
    entries, names = comm.bcast((entries, [(e, f.space.parities) for e, f in leaders]))
    leaders = []
    for (entry, parities), field in zip_longest(names, fields):
        space = context.space(points, parities)
        leaders.append((entry, Field(space, hand_over(comm, field, space))))
    return entries, leaders


def _on_level(context: Context, points: Points, field: Field) -> Field:
    space = context.space(points, field.space.parities)
    return Field(space, field.on(space))


def _prepared(
    context: Context, points: Points, given: Sequence[Runner], has_starts: bool
) -> _Prepared | None:
    """Collective. Each group of the race would make the smooth gas for itself. If a larger group
    suits one state, that does it for them, and finds how many groups there should be."""
    together = context.for_states(points, 1)
    if together.working <= prod(context.for_states(points, KEPT).ranks):
        return None
    context.keep("race", snapshot_of(context, points, given, True, has_starts))
    findings, starts = Snapshot(), KEPT
    with context.rearranged(together) as inner:
        if inner:
            with SmoothGas.paced(inner, points) as gas:
                families = families_of(inner, gas)
                findings = gas.findings
            if not any(family.strides for family in families):  # or else more are to come
                starts = on_root(inner.team.comm, partial(_count, families))
    context.keep("race", None)
    names, numbers, starts = context.agreed((list(findings.fields), findings.header, starts))
    return _Prepared({name: findings.fields.get(name) for name in names}, numbers, starts)


def _count(families: list[Starts]) -> int:
    return sum(len(list(family.members(family.expected))) for family in families)


def resume_race(context: Context, saved: dict[str, Any]) -> tuple[list[Entry], Leaders]:
    """Collective. If today's ranks cannot share its level, the states move up and run again."""
    points, runners = context.plan.level_for(tuple(saved["points"])), list[Runner]()
    for index, plain in enumerate(saved["entries"]):
        entry = Entry(**plain | {"source": plain["source"] and tuple(plain["source"])})
        if points != tuple(saved["points"]):
            entry = Entry(entry.name, entry.source)
        runners.append((entry, resumed_state(context, f"race/{index}")))
    return race(context, points, runners, saved["is_open"], saved.get("has_starts", True))
