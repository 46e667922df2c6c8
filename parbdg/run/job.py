"""What lasts for a whole run, and the frame in which each of its solves takes place."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from math import prod
from typing import TypeVar

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..case.case import Case
from ..case.model import Grid
from ..errors import InputError
from ..parallel.failure import together
from ..parallel.meter import Meter
from ..parallel.node import Node
from ..parallel.team import Team, form_team
from ..physics.survey import continuous_symmetries, survey
from ..spaces.layout import Layout
from ..storage.destination import Destination
from .clock import Clock
from .journal import Journal
from .memory import memory_per_rank, require_memory
from .pacer import Pacer
from .plan import Plan, make_plan, stored_shape
from .reporter import Reporter
from .setting import Setting
from .solution import Solution, solve_setting
from .warm import WarmStart
from .work import Work, pack

T = TypeVar("T")


@dataclass
class Job:
    world: MPI.Comm
    node: Node
    clock: Clock
    reporter: Reporter
    destination: Destination | None
    journal: Journal
    meter: Meter = field(default_factory=Meter)
    _announced: bool = False

    def plan(self, case: Case, grid: Grid) -> Plan:
        """Raises InputError if the potentials are not finite or the memory is too small."""
        model, where = case._problem.model, case._locate("grid.points")
        least = 20 * model.components * prod(grid.points) / self.world.size  # 20 sector fields
        require_memory(self.world, self.node, self.world.size, least, where)  # before the survey
        plan = make_plan(model, grid, survey(model, grid, self.world), case._keys, self.world.size)
        needed = memory_per_rank(plan, model, case._keys.solver.modes)
        require_memory(self.world, self.node, plan.working, needed, where)
        unknowns = model.components * prod(stored_shape(grid.points, plan.mirrors))
        if unknowns * (1 + (case._keys.solver.method == "slepc")) > np.iinfo(PETSc.IntType).max:
            raise InputError(f"{where}: {unknowns} unknowns need a PETSc with 64-bit indices")
        return plan

    def solve(
        self, case: Case, plan: Plan, name: str, warm: WarmStart, use: Callable[[Solution], T]
    ) -> T:
        """Solve, and let `use` digest the solution on the working ranks.

        All ranks return what it gives on the first. `name` tells this solve from the job's others.
        """
        with together(self.world):
            motions = continuous_symmetries(case._problem.model, plan.grid)
        self._announce(plan)
        outcome = None
        with form_team(self.world, plan.groups, prod(plan.ranks), self.meter) as team:
            if team:
                with closing(Layout(team.group, plan.ranks)) as layout:
                    model, name = case._problem.model, f"{name} {plan.grid!r}"
                    work = self._resume(name, team, layout, plan)
                    save = partial(self._save, name, work, team, layout, model.components)
                    pacer = Pacer(
                        team, self.clock, self.reporter, save if self.destination else None
                    )
                    setting = Setting(
                        model, case._keys.solver, plan, motions, team, layout, pacer, work
                    )
                    outcome = use(solve_setting(setting, warm))
        return self.world.bcast(outcome)

    def _announce(self, plan: Plan) -> None:
        if not self._announced and (idle := self.world.size - plan.working):
            self._announced = True
            self.reporter.notice(
                f"this grid can use {plan.working} of the {self.world.size} ranks; {idle} will idle"
            )

    def _resume(self, name: str, team: Team, layout: Layout, plan: Plan) -> Work:
        with together(team.comm), self.meter.activity("io"):
            work = self.journal.resume(name, layout, plan.levels)
        if work and self.destination:
            self.reporter.notice(
                f"resuming from {self.destination.checkpoint}, at {work.describe()}"
            )
        return work or Work()

    def _save(self, name: str, work: Work, team: Team, layout: Layout, components: int) -> str:
        if work.fetch and self.destination:  # the modes are still to be read from the last one
            return str(self.destination.checkpoint)
        return self.journal.save(team.comm, name, *pack(work, team, layout, components))
