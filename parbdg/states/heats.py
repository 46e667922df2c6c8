"""The search for the lowest state: many starts sprint, the losers drop out, and the search walks
to the leaders' neighbours until none is lower. The rank groups run starts side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import islice
from math import prod

import numpy as np

from .._types import Points
from ..case.model import Model
from ..parallel.failure import on_root
from ..physics.condensate import Condensate, State
from ..planning.context import Aim, Context
from ..spaces.blocks import Field
from ..tasks.reporter import Status
from ..tasks.saved import Snapshot
from .accept import has_collapsed, has_evaporated
from .clouds import SmoothGas
from .copies import pinning_of, spread_of
from .earlier import with_mirrors_regained
from .entries import Entry, call_up, standings
from .relax import Course, relax
from .starts import Start, Starts, proposals, shaken

_SETTLED = 1e-6  # the residual at which an energy is known
KEPT = 12  # states in memory; another that is called up again begins anew
_RIVALS = 2  # that are kept beside the winner, for a finer grid to judge
# Random starts break every mirror. They are tried where that is cheap.
_SMALL, _RANDOM_STARTS, _SHAKES = 2**14, 4, (0.3, 1.0)


Runner = tuple[Entry, Field | None]  # without a state, it begins from its start
Leaders = list[tuple[Entry, Field]]  # the winner, and its nearest rivals


def families_of(context: Context, gas: SmoothGas) -> list[Starts]:
    """Collective. The starts of an open race."""
    is_unforeseen = not context.energy.flows or _has_other_coupling(context.energy.model)
    random = _RANDOM_STARTS if is_unforeseen and _is_small(context, gas.c.space.points) else 0
    return proposals(gas, context.plan.mirrors, random)


def _has_other_coupling(model: Model) -> bool:
    """Than a Raman gas's, whose states the minima of its band foresee."""
    flows = [entry for entry in model.coupling if entry.axis is not None]
    is_raman = model.components == 2 and len({entry.axis for entry in flows}) == 1
    is_raman &= not model.has_varying_coupling and all(e.row == e.column for e in flows)
    return bool(model.coupling) and not is_raman


def _is_small(context: Context, points: Points) -> bool:
    return context.aim is not Aim.ROUGH and prod(points) <= _SMALL


def snapshot_of(
    context: Context, points: Points, runners: Sequence[Runner], is_open: bool, has_starts: bool
) -> Snapshot:
    fields = {f"race/{index}": field for index, (_, field) in enumerate(runners) if field}
    header = {"points": points, "is_open": is_open, "has_starts": has_starts}
    header["entries"] = [asdict(entry) for entry, _ in runners]
    return Snapshot({} if context.team.index else fields, {"race": header})


class Heats:
    """Every group holds all entries and their states; they differ only within `_run_due`."""

    def __init__(self, context: Context, gas: SmoothGas, is_open: bool) -> None:
        self._context, self._gas, self._is_open = context, gas, is_open
        self._points = gas.c.space.points
        self._entries: list[Entry] = []
        self._fields: dict[int, Field] = {}  # by the entry's index
        self._starts: dict[tuple[int, int], list[Start]] = {}  # by family and count
        self._recalled: set[int] = set()  # entries whose states are not dropped again
        self._families: list[Starts] = []
        self._is_small = is_open and _is_small(context, self._points)

    def run(self, given: list[Runner], has_starts: bool) -> tuple[list[Entry], Leaders]:
        """Run heats until no neighbour is untried and no rival could win; if rough, only one."""
        context = self._context
        if self._is_open:
            context.keep("race", self._snapshot(given, has_starts))
            self._families = families_of(context, self._gas)
            context.keep("race", None)
        for index, family in enumerate([] if has_starts else self._families):
            self._add_starts(index, family.expected)
        for entry, field in given:
            self._add(entry, field)
        if not (has_starts or context.aim is Aim.ROUGH):
            self._walk()  # the first neighbours are tried anyway, so they share the first heat
        may_be_lost = context.energy.may_collapse or bool(context.energy.is_unconfined.any())
        while True:
            self._run_due()
            ranked = self._standings()
            if context.aim is Aim.ROUGH:
                break
            goes_on = self._walk() or call_up(ranked, may_be_lost) or self._recall(ranked)
            if not (goes_on or self._shake(ranked[0])):
                break
        ranked = [e for e in ranked if self._entries.index(e) in self._fields][: 1 + _RIVALS]
        return self._entries, [(e, self._fields[self._entries.index(e)]) for e in ranked]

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

    def _recall(self, ranked: list[Entry]) -> bool:
        """Run the first two again if their states were dropped, as copies that have since come to
        stand for the others. Says if there were any."""
        dropped = {self._entries.index(entry) for entry in ranked[:2]} - self._fields.keys()
        for index in dropped:
            self._entries[index].due = 1  # beyond the steps that it had
        self._recalled |= dropped
        return bool(dropped)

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
        # A rough state needs only the kind of pattern, and each mirror halves its work.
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
        team = self._context.team
        while due := [i for i, entry in enumerate(self._entries) if entry.due][: team.groups]:
            starts = [self._start_of(index) for index in due]
            has_work = team.index < len(due)
            steps = self._heat(due[team.index], starts[team.index]) if has_work else iter(())
            self._context.drive(steps, lambda: self._snapshot(self._shared(due), has_starts=True))
            self._shared(due)
            self._drop_losers()

    def _start_of(self, index: int) -> Start | None:
        source = self._entries[index].source
        if not source or index in self._fields:
            return None
        family, count, member = source
        return self._members(family, count)[member]

    def _heat(self, index: int, start: Start | None) -> Iterator[Status]:
        """Relax an entry for the steps that are due, from `start` or from where it stopped."""
        context, entry = self._context, self._entries[index]
        if start:
            space = context.space(self._points, start.parities(context.plan.mirrors))
            c = Condensate(context.energy, space)
            chi, entry.due, entry.steps = start.build(self._gas, c), entry.due + entry.steps, 0
        else:
            space, chi = self._fields[index]
            c = Condensate(context.energy, space)
        task, course = f"comparing states on {space.name}", Course.of(entry.course)
        done = sum(not other.due for other in self._entries)
        iterates = relax(c, chi, context.motions, _SETTLED, np.inf, course)
        state = next(iterates)
        entry.heat = entry.heat or [state.energy]
        for state in islice(iterates, entry.due + 1 - len(entry.heat)):
            c.group.count("ground_state_iterations")
            entry.heat.append(state.energy)
            self._fields[index], entry.course = Field(space, state.chi), asdict(course)
            yield Status(task, done, len(self._entries), state.residual)
        self._fields[index] = self._after_heat(entry, state)

    def _after_heat(self, entry: Entry, state: State) -> Field:
        """Note what the heat has shown. Returns χ with the mirrors that it has."""
        context, energies, chi = self._context, entry.heat, state.chi
        entry.is_settled, entry.heat, entry.course = len(energies) <= entry.due, [], None
        entry.steps, entry.due = entry.steps + entry.due, 0
        entry.energy, entry.gain = state.energy, energies[3 * len(energies) // 4] - state.energy
        entry.spread, entry.pinning = spread_of(state), pinning_of(state, context.motions)
        entry.has_collapsed = has_collapsed(state)
        entry.is_lost = entry.has_collapsed or has_evaporated(state)
        if state.has_nodes:
            chi, entry.is_settled, entry.gain = context.energy.signs * np.abs(chi), False, np.inf
        field = with_mirrors_regained(Field(state.space, chi), context.plan.mirrors)
        entry.mirrors = sum(field.space.parities)
        return field

    def _shared(self, running: list[int]) -> list[Runner]:
        """All runners, after each group has told the others how far its own has got."""
        team = self._context.team
        for group, index in enumerate(running):
            if group == team.index:
                space, values = self._fields[index]
                team.across.bcast((self._entries[index], space.parities, values), group)
            else:
                self._entries[index], parities, values = team.across.bcast(None, group)
                self._fields[index] = Field(self._context.space(self._points, parities), values)
        return [(entry, self._fields.get(index)) for index, entry in enumerate(self._entries)]

    def _drop_losers(self) -> None:
        leaders = self._standings()[:KEPT]
        for index, entry in enumerate(self._entries):
            is_kept = entry.due or entry in leaders or index in self._recalled
            if entry.source and not is_kept:
                self._fields.pop(index, None)

    def _snapshot(self, runners: list[Runner], has_starts: bool) -> Snapshot:
        return snapshot_of(self._context, self._points, runners, self._is_open, has_starts)
