"""The starts in a race, how far each has got, and who runs next. Plain data, alike on all ranks."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

SPRINT = 25  # steps; a good start then has its energy to about 1e-3
_SECOND_HEAT, _LATER_HEATS, _MOST_STEPS = 50, 100, 700
_CONTENDERS = 6
_HOPE = 10  # times what an entry gained in the last quarter of its last heat, it may yet gain
_SAME = 1e-10  # relative; settled entries that are this close have found one state


@dataclass(eq=False)
class Entry:
    name: str
    # Which start it is: the family, the count and the member. None for a given state.
    source: tuple[int, int, int] | None = None
    due: int = SPRINT  # steps that it is to run next
    steps: int = 0
    energy: float = np.inf
    gain: float = np.inf
    spread: float = 0.0  # μ less the energy, which tells states apart that the energy does not
    pinning: float = 0.0  # by how much the grid may set turned or moved copies of it apart
    mirrors: int = 0  # how many it has
    is_settled: bool = False
    is_lost: bool = False  # it has collapsed or evaporated, and is no candidate
    has_collapsed: bool = False
    was_shaken: bool = False
    heat: list[float] = field(default_factory=list)  # the energies of the heat under way
    course: dict[str, Any] | None = None  # of its relaxation in that heat

    @property
    def is_done(self) -> bool:
        return self.is_settled or self.is_lost or self.steps >= _MOST_STEPS


def standings(entries: list[Entry], is_last_grid: bool) -> list[Entry]:
    """The distinct states, lowest first; or, if all are lost, the one that says best why."""
    begun = sorted((entry for entry in entries if entry.steps), key=lambda entry: entry.energy)
    ranked = [entry for entry in begun if not entry.is_lost]
    # Two that have taken the places of others may be copies of each other.
    while len(fewer := _without_copies(ranked, entries, is_last_grid)) < len(ranked):
        ranked = sorted(fewer, key=lambda entry: entry.energy)
    return ranked or [min(begun, key=lambda entry: entry.has_collapsed)]


def _without_copies(ranked: list[Entry], entries: list[Entry], is_last_grid: bool) -> list[Entry]:
    distinct: list[Entry] = []
    for entry in ranked:
        alike = next((i for i, other in enumerate(distinct) if _is_copy(entry, other)), None)
        if alike is None:
            distinct.append(entry)
        elif _stands_better_for(entry, distinct[alike], entries, is_last_grid):
            distinct[alike] = entry
    return distinct


def _rounding(entry: Entry) -> float:
    return _SAME * (1 + abs(entry.spread)) + 1e-13 * abs(entry.energy)


def _is_copy(entry: Entry, lower: Entry) -> bool:
    gap, pinning = entry.energy - lower.energy, max(entry.pinning, lower.pinning)
    if entry.is_settled and lower.is_settled and gap < _rounding(entry):
        return True
    looks_alike = abs(entry.spread - lower.spread) < 10 * pinning
    return looks_alike and gap < pinning and max(entry.gain, lower.gain) < pinning


def _stands_better_for(
    entry: Entry, lower: Entry, entries: list[Entry], is_last_grid: bool
) -> bool:
    """Of two copies, that with more mirrors, as each halves the work; but on the result's own grid
    not at a cost in energy. Or else the earlier, which was placed where the grid exerts no torque.
    """
    gap = entry.energy - lower.energy
    if entry.mirrors != lower.mirrors:
        return entry.mirrors > lower.mirrors and (gap < _rounding(entry) or not is_last_grid)
    return gap < 1e4 * _rounding(entry) and entries.index(entry) < entries.index(lower)


def call_up(ranked: list[Entry], may_be_lost: bool) -> bool:
    """Give further steps to those that could still win, and then to the first two. Says if any.

    If states `may_be_lost` by collapse or evaporation, a winner must have settled.
    """
    first, *others = ranked
    hopeful = [
        entry
        for place, entry in enumerate(others, 2)
        if entry.energy - (_HOPE if place <= _CONTENDERS else 1) * entry.gain <= first.energy
    ]
    lead = others[0].energy - first.energy if others else np.inf
    unknown = [
        e for e in ranked[:2] if e.steps <= SPRINT or _HOPE**2 * e.gain > lead or may_be_lost
    ]
    for group in (hopeful, unknown):
        running = [entry for entry in group if not entry.is_done]
        fewest = min((entry.steps for entry in running), default=0)
        for entry in (runner for runner in running if runner.steps <= fewest + SPRINT):
            entry.due = _SECOND_HEAT if entry.steps <= SPRINT else _LATER_HEATS
        if running:
            return True
    return False
