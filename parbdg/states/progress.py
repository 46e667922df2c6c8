"""How far the search for a state has got, as a value that can be saved. Every group holds it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..planning.context import Context
from ..spaces.blocks import Field
from ..tasks.saved import Saved, Snapshot
from .entries import Entry
from .records import resumed_state
from .settings import has_settings, settings_of

SADDLE = "a saddle, which was left"
_PLAIN: tuple[str, ...] = "name", "descents", "attempt", "tolerance", "is_descending", "is_found"
_PLAIN += "settlings", "other_norms", "remark"
Candidate = tuple[str, float]  # a start, and the energy that it led to


class Rival(NamedTuple):
    name: str
    lead: float  # by which it lies above the winner
    field: Field


@dataclass(frozen=True)
class Progress:
    candidates: tuple[Candidate, ...] = ()  # the lowest is the state's own
    rivals: tuple[Rival, ...] = ()  # the nearest other states
    name: str = "mixed"  # of the state, while there are no candidates
    descents: int = 0  # from saddles
    attempt: int = 0  # which of an excited state's starts this is
    relaxed: tuple[Field, ...] = ()  # the state on ascending levels
    trial: Field | None = None  # on the next
    tolerance: float = np.inf  # with which it was relaxed
    is_descending: bool = False  # from the saddle that is its last rival
    is_found: bool = False  # it has been accepted, and meets the conditions of its settings
    settlings: int = 0  # times that Newton's method has set out for a given μ
    other_norms: Sequence[float] = ()  # of other states that seem to have that μ
    remark: str = ""  # on how the state differs from a guess

    @property
    def gap(self) -> float:
        """To the next state, on the grid where they were compared; infinite if there is none."""
        return min((rival.lead for rival in self.rivals if rival.name != SADDLE), default=np.inf)

    @property
    def winner(self) -> Candidate:
        return min(self.candidates, key=lambda candidate: candidate[1])

    def moved_to(self, energy: float) -> "Progress":
        """With all energies shifted along with the winner's, as another grid has done to it."""
        shift = energy - self.winner[1]
        return replace(self, candidates=tuple((name, e + shift) for name, e in self.candidates))

    def after(self, entries: list[Entry], leaders: list[tuple[Entry, Field]]) -> "Progress":
        """With a race's energies in place of any earlier ones, and its winner as the state."""
        (winner, field), *others = leaders
        energies = dict(self.candidates)
        for entry in entries:
            energies.pop(entry.name, None)
        for entry in entries:
            if not entry.is_lost or entry.name == winner.name:
                energies[entry.name] = min(entry.energy, energies.get(entry.name, np.inf))
        # Only a copy of the winner, which the grid pins a little lower, can lie below it.
        candidates = tuple((name, max(energy, winner.energy)) for name, energy in energies.items())
        rivals = tuple(
            Rival(entry.name, max(entry.energy - winner.energy, 0), state)
            for entry, state in others
            if entry.is_done or entry.gain < (entry.energy - winner.energy) / 10
        )
        return replace(self, candidates=candidates, rivals=rivals, relaxed=(), trial=field)

    def keep(self, context: Context) -> None:
        """Put it into the later checkpoints of this solve."""
        context.keep("state", self.snapshot(context))

    def snapshot(self, context: Context, prefix: str = "") -> Snapshot:
        """Without the trial, which saves itself."""
        fields = {f"ground/{index}": field for index, field in enumerate(self.relaxed)}
        fields |= {f"rival/{index}": rival.field for index, rival in enumerate(self.rivals)}
        header: dict[str, Any] = {name: getattr(self, name) for name in _PLAIN}
        header["candidates"] = list(self.candidates)
        header["rivals"] = [rival[:2] for rival in self.rivals]
        if has_settings(context):
            header["settings"] = settings_of(context).tolist()
        return Snapshot(
            {} if context.team.index else {prefix + name: f for name, f in fields.items()},
            {prefix + name: value for name, value in header.items()},
        )

    @classmethod
    def of(cls, context: Context, saved: Saved, prefix: str = "") -> "Progress":
        """Collective. All but the state itself."""
        header = {
            name.removeprefix(prefix): v
            for name, v in saved.header.items()
            if name.startswith(prefix)
        }
        rivals = [
            Rival(name, lead, field)
            for index, (name, lead) in enumerate(header.get("rivals", ()))
            if (field := context.read(saved, f"{prefix}rival/{index}"))
        ]
        candidates = tuple((name, energy) for name, energy in header.get("candidates", ()))
        plain = {key: header[key] for key in _PLAIN if key in header}
        return cls(candidates, tuple(rivals), **plain)

    @classmethod
    def resumed(cls, context: Context, prefix: str = "") -> "Progress":
        """Collective. The checkpoint's, if any, on the levels that today's ranks can share."""
        if not (saved := context.resumed):
            return cls()
        progress, levels = cls.of(context, saved, prefix), context.plan.levels
        names = [name for name in saved.axes if name.startswith(f"{prefix}ground/")]
        relaxed = [resumed_state(context, name) for name in names if saved.points(name) in levels]
        if trial := None if prefix else resumed_state(context, "trial"):
            points = context.plan.level_for(saved.points("trial"))
            space = context.space(points, trial.space.parities)
            trial = Field(space, trial.on(space))
        return replace(progress, relaxed=tuple(filter(None, relaxed)), trial=trial)
