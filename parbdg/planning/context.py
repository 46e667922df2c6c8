"""What is fixed during one solve: the problem, the plan, and this rank's place in it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import Enum
from typing import TypeVar, cast

from .._types import Motion, Parities, Points
from ..case.schema import SolverKeys
from ..parallel.team import Team
from ..physics.energy import Energy
from ..spaces.blocks import Field
from ..spaces.layout import Layout
from ..spaces.space import Space
from ..tasks.dealing import Arrangement
from ..tasks.pacer import Pacer
from ..tasks.places import arranged
from ..tasks.reporter import Status
from ..tasks.saved import Saved, Snapshot
from .plan import Plan

T = TypeVar("T")


class Aim(str, Enum):
    """What a solve is for. All but the last only lead to another, on a better grid."""

    ROUGH = "rough"  # a rough state, which shows what grid the search for the state needs
    STATE = "state"  # the state alone
    TRIAL = "trial"  # rough modes too
    RESULT = "result"


@dataclass(frozen=True)
class Context:
    energy: Energy
    solver: SolverKeys
    plan: Plan
    motions: list[Motion]  # that leave the energy as it is
    team: Team
    layout: Layout
    pacer: Pacer
    aim: Aim
    tolerance: float  # of the modes' residuals
    keeps_copy: bool = False  # of its cheap level, for a sweep
    spares_continuum: bool = False  # its modes belong to a box that nobody asked for
    is_delicate: bool = False  # a mode is so soft that the state must converge to rounding
    resumed: Saved | None = None  # what an earlier job had reached in this solve

    @property
    def is_trial(self) -> bool:
        """Whether the solve only leads to another, so that it needs no Φ̂ and no labels."""
        return self.aim is not Aim.RESULT

    @property
    def method(self) -> str:
        return "bosp" if self.is_trial else self.solver.method

    @property
    def state_tolerance(self) -> float:
        """The state's residual moves ω in first order, and a mode's own only in second."""
        if self.is_delicate:
            return 0.0
        if self.aim is Aim.RESULT:
            return min(self.tolerance / 100, self.tolerance**2)
        return self.tolerance / (100 if self.aim is Aim.TRIAL else 10)

    def read(self, saved: Saved | None, name: str) -> Field | None:
        """Collective. A saved state, for every group."""
        return saved.state(name, self.team.comm, self.layout) if saved else None

    def agreed(self, value: T) -> T:
        """Collective. The first rank's value, as groups may differ in their last bits."""
        return cast(T, self.team.comm.bcast(value))

    def drive(self, steps: Iterator[Status], snapshot: Callable[[], Snapshot]) -> None:
        """Take each group's steps. At any of them, `snapshot` may be asked for, to be saved."""
        self.pacer.drive(self.team, steps, snapshot)

    def keep(self, keeper: str, snapshot: Snapshot | None) -> None:
        """Have all later checkpoints of this solve hold `snapshot` too, until its keeper gives
        another, or None. A later job finds it in `resumed`."""
        self.pacer.kept[keeper] = snapshot or Snapshot()

    def space(self, points: Points, parities: Parities) -> Space:
        return Space(self.layout, replace(self.plan.grid, points=points).sector(parities))

    def for_states(self, points: Points, count: int) -> Arrangement:
        """The groups that relax `count` states on a level."""
        if self.is_trial or points != self.plan.grid.points:
            return self.plan.for_states(points, count)
        return self.plan.for_last_states(count)

    @contextmanager
    def rearranged(self, arrangement: Arrangement) -> Iterator["Context | None"]:
        """The same ranks in other groups; None on those that are left over; see `Pacer.only`."""
        if arrangement == (self.team.groups, self.layout.ranks):
            yield self
            return
        comm, transform = self.team.comm, self.plan.parallel.transform
        with (
            arranged(comm, arrangement, transform, self.pacer.meter) as place,
            self.pacer.only(arrangement.working, comm),
        ):
            yield replace(self, team=place.team, layout=place.layout) if place else None
