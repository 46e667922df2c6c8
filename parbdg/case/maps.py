"""A list of two sweeps: what a map can be made of."""

from collections.abc import Sequence

from .editing import is_of_symmetric_matrix
from .problem import Map, Problem, Swept
from .schema import Keys, SweepKeys
from .sweeps import MOST_POINTS, SweepValues
from .text import Key
from .values import KeyProblem

ONLY_OF_ONE = "arclength", "events"  # keys that need a single sweep


def check_map(keys: Keys, sweeps: Sequence[SweepKeys], swept: Sequence[Key], count: int) -> None:
    """Of `count` points, which differ in the `swept` keys. Raises KeyProblem."""
    for number, sweep in enumerate(sweeps):
        for name in ONLY_OF_ONE:
            if name in sweep.model_fields_set and getattr(sweep, name):
                why = "belongs to a single sweep; run one along the line of the map that matters"
                raise KeyProblem(f"sweep[{number}].{name}", why)
    if keys.state and keys.state.event:
        why = "cannot start a map; solve that state alone, and give its result as state.result"
        raise KeyProblem("state.event", why)
    first, second = map(_without_order, swept)
    if first[: len(second)] == second[: len(first)]:
        raise KeyProblem("sweep[1].key", f"sets the same number as {sweeps[0].key}; choose another")
    if count > MOST_POINTS:
        raise KeyProblem("sweep", f"has {count:,} points, and a map may have {MOST_POINTS:,}")


def _without_order(key: Key) -> Key:
    """An entry of a symmetric matrix and its mirror entry are one number."""
    return (*key[:2], *sorted(key[2:], key=str)) if is_of_symmetric_matrix(key) else key


def map_of(
    sweeps: Sequence[SweepKeys], values: Sequence[SweepValues], points: list[Problem]
) -> Map:
    first, second = (Swept(s.key, v.numbers, v.unit) for s, v in zip(sweeps, values))
    return Map(second.key, second.values * len(first.values), second.unit, points, (first, second))
