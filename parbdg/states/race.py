"""The search for the lowest state: many starts sprint, the losers drop out, and the search walks
to the leaders' neighbours until none is lower. The rank groups run starts side by side."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import islice
from math import prod
from typing import NamedTuple

import numpy as np

from .._types import Array, Parities, Points
from ..parallel.failure import on_root
from ..physics.condensate import Condensate
from ..planning.context import Aim, Context
from ..spaces.blocks import Field, hand_over
from ..spaces.layout import can_split
from ..tasks.reporter import Status
from ..tasks.saved import Saved, Snapshot
from .accept import has_collapsed, has_evaporated
from .clouds import SmoothGas
from .copies import pinning_of, spread_of
from .entries import Entry, call_up, standings
from .relax import Course, relax
from .starts import Start, Starts, proposals, shaken

_SETTLED = 1e-6  # the residual at which an energy is known
_KEPT = 12  # states in memory; another that is called up again begins anew
_RIVALS = 2  # that are kept beside the winner, for a finer grid to judge
# Random starts break every mirror. They are tried where that is cheap.
_SMALL, _RANDOM_STARTS, _SHAKES = 2**14, 4, (0.3, 1.0)
_EVEN = 1e-4  # a state whose odd part is smaller has the mirror


class Outcome(NamedTuple):
    entries: list[Entry]
    leaders: list[tuple[Entry, Field]]  # the winner, and its nearest rivals


def race(
    context: Context,
    points: Points,
    given: list[tuple[Entry, Field]],
    is_open: bool,
    so_far: Snapshot,
    resumed: Saved | None = None,
) -> Outcome:
    """Collective. Compare `given` states on one level; and if `is_open`, all the terms' starts."""
    comm, is_first = context.team.comm, context.team.index == 0
    context.keep("state", None)
    tasks = _KEPT if is_open or resumed else len(given)
    with context.rearranged(context.plan.for_states(points, tasks)) as inner:
        runner = _Race(inner, points, is_open, so_far) if inner else None
        for entry, field in given:
            space = context.space(points, field.space.parities)
            target = inner.space(points, space.parities) if inner else None
            values = hand_over(comm, Field(space, field.on(space)) if is_first else None, target)
            if runner and target:
                runner.enter(entry, Field(target, values))
        entries, leaders = runner.run(resumed) if runner else Outcome([], [])
        fields = [field if inner and not inner.team.index else None for _, field in leaders]
    entries, names = comm.bcast((entries, [(e, f.space.parities) for e, f in leaders]))
    spaces = [context.space(points, parities) for _, parities in names]
    return Outcome(
        entries,
        [
            (entry, Field(space, hand_over(comm, field, space)))
            for (entry, _), space, field in zip(names, spaces, fields or [None] * len(names))
        ],
    )


class _Race:
    """Every group holds all entries and their states; they differ only within `_run_due`."""

    def __init__(self, context: Context, points: Points, is_open: bool, so_far: Snapshot) -> None:
        self._context, self._points, self._is_open, self._so_far = context, points, is_open, so_far
        self._entries: list[Entry] = []
        self._given: list[tuple[Entry, Field]] = []
        self._fields: dict[int, Field] = {}  # by the entry's index
        self._starts: dict[tuple[int, int], list[Start]] = {}  # by family and count
        self._families: list[Starts] = []
        self._gas = SmoothGas(
            Condensate(context.energy, context.space(points, context.plan.mirrors))
        )
        self._explores = is_open and context.aim is not Aim.ROUGH
        self._is_small = self._explores and prod(points) <= _SMALL

    def enter(self, entry: Entry, field: Field) -> None:
        self._given.append((entry, field))

    def run(self, resumed: Saved | None) -> Outcome:
        """Run heats until no neighbour is untried and no rival could win. A scout runs only one."""
        context = self._context
        if self._is_open:
            is_still = all(term.is_real for term in context.energy.terms)
            random = _RANDOM_STARTS if self._is_small and is_still else 0
            with context.pacer.meeting_after(context.team):
                self._families = proposals(self._gas, context.plan.mirrors, random)
        if resumed:
            self._resume(resumed)
        if not resumed or not self._entries:
            for index, family in enumerate(self._families):
                self._add_starts(index, family.expected)
            for entry, field in self._given:
                self._add(entry, field)
        may_be_lost = context.energy.may_collapse or bool(context.energy.is_unconfined.any())
        while True:
            self._run_due()
            ranked = self._standings()
            if context.aim is Aim.ROUGH:
                break
            if not (self._walk() or call_up(ranked, may_be_lost) or self._shake(ranked[0])):
                break
        ranked = [e for e in ranked if self._entries.index(e) in self._fields][: 1 + _RIVALS]
        return Outcome(self._entries, [(e, self._fields[self._entries.index(e)]) for e in ranked])

    def _standings(self) -> list[Entry]:
        is_own = self._points == self._context.plan.grid.points
        return standings(self._entries, is_own and not self._context.is_trial)

    def _walk(self) -> bool:
        """Add the untried neighbours of each family's best count. Says if there were any."""
        count = len(self._entries)
        for index, family in enumerate(self._families):
            tried = [e for e in self._entries if e.source and e.source[0] == index]
            best = min(tried, key=lambda entry: (entry.is_lost, entry.energy), default=None)
            middle = best.source[1] if best and best.source else family.expected
            counts = {entry.source[1] for entry in tried if entry.source}
            for neighbour in (middle + sign * n for n in family.strides for sign in (-1, 1)):
                if neighbour not in counts:
                    self._add_starts(index, neighbour)
        return len(self._entries) > count

    def _shake(self, leader: Entry) -> bool:
        """Add the leader's random neighbours, once. They also carry a saddle downhill."""
        if leader.was_shaken or leader.is_lost or not self._is_small:
            return False
        leader.was_shaken, field = True, self._fields[self._entries.index(leader)]
        c = Condensate(self._context.energy, field.space.with_parities((0,) * len(self._points)))
        for strength in _SHAKES:
            chi = shaken(c, field.on(c.space), len(self._entries), strength)
            name = leader.name.removesuffix(", shaken") + ", shaken"
            self._add(Entry(name), Field(c.space, chi))
        return True

    def _members(self, family: int, count: int) -> list[Start]:
        if (family, count) not in self._starts:
            comm, members = self._context.team.comm, self._families[family].members
            self._starts[family, count] = on_root(comm, lambda: list(members(count)))
        return self._starts[family, count]

    def _add_starts(self, family: int, count: int) -> None:
        names = {entry.name for entry in self._entries}
        members = self._members(family, count)
        # A scout needs only the kind of pattern, and each mirror that it keeps halves its work.
        fewest = min((len(start.breaks) for start in members), default=0)
        for member, start in enumerate(members):
            is_needless = self._context.aim is Aim.ROUGH and len(start.breaks) > fewest
            if start.name not in names and not is_needless:
                self._add(Entry(start.name, (family, count, member)))

    def _add(self, entry: Entry, field: Field | None = None) -> None:
        if field:
            self._fields[len(self._entries)] = field
        self._entries.append(entry)

    def _run_due(self) -> None:
        """Run each entry that is due for one heat, as many at a time as there are groups."""
        context, team = self._context, self._context.team
        while due := [i for i, entry in enumerate(self._entries) if entry.due][: team.groups]:
            starts = [self._start_of(index) for index in due]
            outcome = None
            with context.pacer.meeting_after(team):
                if team.index < len(due):
                    outcome = self._heat(due[team.index], starts[team.index])
            for group, index in enumerate(due):
                entry, parities, values = team.across.bcast(outcome, group)
                self._entries[index] = entry
                self._fields[index] = Field(context.space(self._points, parities), values)
            self._drop_losers()
            context.drive(self._report(), self._snapshot)

    def _start_of(self, index: int) -> Start | None:
        source = self._entries[index].source
        return (
            self._members(*source[:2])[source[2]] if source and index not in self._fields else None
        )

    def _heat(self, index: int, start: Start | None) -> tuple[Entry, Parities, Array]:
        """Relax an entry for the steps that are due, from `start` or else from where it stopped.

        Returns the entry, and its χ with the mirrors that this has.
        """
        context, entry = self._context, self._entries[index]
        if start:
            space = context.space(self._points, start.parities(context.plan.mirrors))
            c = Condensate(context.energy, space)
            chi, entry.due, entry.steps = start.build(self._gas, c), entry.due + entry.steps, 0
        else:
            space, chi = self._fields[index]
            c = Condensate(context.energy, space)
        energies = []
        for state in islice(
            relax(c, chi, context.motions, _SETTLED, np.inf, Course()), entry.due + 1
        ):
            energies.append(state.energy)
        c.group.count("ground_state_iterations", len(energies) - 1)
        entry.is_settled, chi = len(energies) <= entry.due, state.chi
        entry.steps, entry.due = entry.steps + entry.due, 0
        entry.energy, entry.gain = state.energy, energies[3 * len(energies) // 4] - state.energy
        entry.spread, entry.pinning = spread_of(state), pinning_of(state, context.motions)
        entry.has_collapsed = has_collapsed(state)
        entry.is_lost = entry.has_collapsed or has_evaporated(state)
        if state.has_nodes:
            chi, entry.is_settled, entry.gain = c.energy.signs * np.abs(chi), False, np.inf
        field = with_mirrors_regained(Field(c.space, chi), context.plan.mirrors)
        entry.mirrors = sum(field.space.parities)
        return entry, field.space.parities, field.values

    def _drop_losers(self) -> None:
        leaders = self._standings()[:_KEPT]
        for index, entry in enumerate(self._entries):
            if entry.source and not entry.due and entry not in leaders:
                self._fields.pop(index, None)

    def _report(self) -> Iterator[Status]:
        done = sum(not entry.due for entry in self._entries)
        gain = self._standings()[0].gain
        task = f"comparing states on {self._gas.c.space.name}"
        yield Status(task, done, len(self._entries), max(gain, 0))

    def _snapshot(self) -> Snapshot:
        fields = {f"race/{index}": field for index, field in self._fields.items()}
        entries = list(map(asdict, self._entries))
        header = {"race": {"points": self._points, "is_open": self._is_open, "entries": entries}}
        return Snapshot({} if self._context.team.index else fields, self._so_far.header | header)

    def _resume(self, saved: Saved) -> None:
        """Unless today's ranks cannot share the level on which the race began."""
        if tuple(saved.header["race"]["points"]) == self._points:
            for index, plain in enumerate(saved.header["race"]["entries"]):
                source = plain["source"] and tuple(plain["source"])
                field = self._context.read(saved, f"race/{index}")
                self._add(Entry(**plain | {"source": source}), field)


def with_mirrors_regained(field: Field, mirrors: Parities) -> Field:
    """Collective. On half of each axis in which the state has turned out to be even."""
    for a in (a for a, mirror in enumerate(mirrors) if mirror and not field.space.parities[a]):
        space, parities = field.space, field.space.parities
        even = space.with_parities((*parities[:a], 1, *parities[a + 1 :]))
        if can_split(even.shape, space.layout.ranks):
            folded = field.on(even)
            whole, kept = space.group.sum([np.sum(field.values**2), np.sum(folded**2)])
            field = Field(even, folded) if whole - kept < _EVEN**2 * whole else field
    return field
