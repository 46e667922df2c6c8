"""How far the search for a state has got, as a value that can be saved. Every group holds it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..planning.context import Context
from ..spaces.blocks import Field
from ..tasks.saved import Saved, Snapshot
from .race import Outcome
from .settings import has_settings, settings_of

SADDLE = "a saddle, which was left"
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

    def after(self, outcome: Outcome) -> "Progress":
        """With a race's energies in place of any earlier ones, and its winner as the state."""
        (winner, field), *others = outcome.leaders
        energies = dict(self.candidates)
        for entry in outcome.entries:
            energies.pop(entry.name, None)
        for entry in (
            runner for runner in outcome.entries if not runner.is_lost or runner.name == winner.name
        ):
            energies[entry.name] = min(entry.energy, energies.get(entry.name, np.inf))
        # Only a copy of the winner, which the grid pins a little lower, can lie below it.
        candidates = tuple((name, max(energy, winner.energy)) for name, energy in energies.items())
        rivals = tuple(
            Rival(entry.name, max(entry.energy - winner.energy, 0), state)
            for entry, state in others
            if entry.is_done or entry.gain < (entry.energy - winner.energy) / 10
        )
        return replace(self, candidates=candidates, rivals=rivals, relaxed=(), trial=field)

    def snapshot(self, context: Context) -> Snapshot:
        fields = {f"ground/{index}": field for index, field in enumerate(self.relaxed)}
        fields |= {f"rival/{index}": rival.field for index, rival in enumerate(self.rivals)}
        header: dict[str, Any] = {
            "candidates": list(self.candidates),
            "rivals": [rival[:2] for rival in self.rivals],
            "descents": self.descents,
            "attempt": self.attempt,
        }
        if has_settings(context):
            header["settings"] = settings_of(context).tolist()
        return Snapshot({} if context.team.index else fields, header)

    @classmethod
    def of(cls, context: Context, saved: Saved) -> "Progress":
        """Collective. All but the state itself."""
        header, rivals = saved.header, []
        for index, (name, lead) in enumerate(header.get("rivals", ())):
            if field := context.read(saved, f"rival/{index}"):
                rivals.append(Rival(name, lead, field))
        candidates = tuple((name, energy) for name, energy in header.get("candidates", ()))
        counts = {name: header.get(name, 0) for name in ("descents", "attempt")}
        return cls(candidates, tuple(rivals), **counts)
