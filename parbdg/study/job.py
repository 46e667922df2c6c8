"""What lasts for a whole run, and the frame in which each of its solves takes place."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod
from typing import TypeVar

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..case.model import Grid
from ..case.problem import Problem
from ..errors import InputError
from ..grids.choice import Stage
from ..parallel.failure import together
from ..parallel.group import Group
from ..parallel.meter import Meter
from ..parallel.node import Node
from ..physics.energy import Energy
from ..planning.context import Aim, Context, arranged
from ..planning.plan import Arrangement, Plan, make_plan, stored_shape
from ..search.saved_modes import describe
from ..search.solution import Solution, solve
from ..spaces.blocks import Blocks
from ..storage.destination import Destination
from ..tasks.clock import Clock
from ..tasks.pacer import Pacer, interruption
from ..tasks.reporter import Reporter
from ..tasks.saved import Guesses, Saved
from .journal import Journal
from .memory import memory_per_rank, require_memory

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

    def plan(self, problem: Problem, grid: Grid, counts: Sequence[int] = ()) -> Plan:
        """Raises InputError if the potentials are not finite or the memory is too small."""
        model, solver, where = problem.model, problem.keys.solver, problem.locate("grid.points")
        least = 20 * model.components * prod(grid.points) / self.world.size  # 20 sector fields
        require_memory(self.world, self.node, self.world.size, least, where)  # before the survey
        survey = Energy(model).survey(grid, self.world)
        plan = make_plan(problem, grid, survey, self.world.size, counts)
        needed = memory_per_rank(plan, model, solver.modes)
        require_memory(self.world, self.node, plan.working, needed, where)
        unknowns = model.components * model.parts * prod(stored_shape(grid.points, plan.mirrors))
        rows = 2 * unknowns if solver.method == "slepc" else unknowns  # of its pencil
        if rows > np.iinfo(PETSc.IntType).max:
            raise InputError(f"{where}: {unknowns} unknowns need a PETSc with 64-bit indices")
        return plan

    def solve(
        self,
        problem: Problem,
        plan: Plan,
        stage: Stage,
        title: str,
        guesses: Guesses | None,
        resumed: Saved | None,
        use: Callable[[Solution], tuple[T, Guesses | None]],
    ) -> tuple[T, Guesses | None]:
        """Solve, and let `use` digest the solution on the working ranks.

        All ranks return what it gives on the first, and any guesses that it leaves in their memory.
        `title` tells this solve from the job's others.
        """
        world, energy = self.world, Energy(problem.model)
        with together(world):
            motions = energy.motions(plan.grid)
        if not problem.bands:
            self._announce(plan)
        if resumed and self.destination:
            where = describe(resumed)
            self.reporter.notice(f"resuming from {self.destination.checkpoint}, at {where}")
        if guesses and isinstance(source := guesses.saved.source, Blocks):
            saved = Saved(guesses.saved.header, source.confined(world, plan.working))
            guesses = guesses._replace(saved=saved)
        save = partial(self.journal.save, title) if self.journal.can_save else None
        pacer, outcome, left = Pacer(self.clock, self.reporter, save), None, None
        with arranged(world, Arrangement(plan.groups, plan.ranks), plan, self.meter) as place:
            if place:
                team, layout = place
                context = Context(
                    energy,
                    problem.keys.solver,
                    plan,
                    motions,
                    team,
                    layout,
                    pacer,
                    stage.aim,
                    stage.tolerance,
                    keeps_copy=problem.is_point,
                    spares_continuum=_spares_continuum(problem, stage),
                    resumed=resumed,
                )
                outcome, left = use(solve(context, guesses, resumed))
        outcome, shared = world.bcast((outcome, left and (left.saved.header, left.origin)))
        if shared and not left:
            left = Guesses(Saved(shared[0], Blocks([])), shared[1])
        return outcome, left

    @contextmanager
    def in_groups(self, count: int) -> Iterator[tuple["Job", int]]:
        """A job for this rank's group, and the group's number. Such jobs save no steps."""
        if count == 1:
            yield self, 0
            return
        group = self.world.rank * count // self.world.size
        comm = self.world.Split(group, self.world.rank)
        try:
            journal = self.journal.read_only()
            yield replace(self, world=comm, node=Node.of(comm), journal=journal), group
        finally:
            comm.Free()

    @contextmanager
    def side_by_side(self, of_group: "Job") -> Iterator[None]:
        """Let each group work on its own job, as one step of this. An error is raised on all."""
        if of_group is self:
            yield
            return
        with self.clock.as_one_step(), together(self.world):
            yield

    def save_notes(self, may_stop: bool) -> None:
        """Collective. Between two solves."""
        if self.destination:
            where = self.journal.save("", self.world, None, {})
            stop, signalled = Group(self.world).max([self.clock.must_stop, bool(self.clock.signal)])
            if may_stop and stop:
                raise interruption(bool(signalled), where)

    def _announce(self, plan: Plan) -> None:
        if not self._announced and (idle := self.world.size - plan.working):
            self._announced = True
            self.reporter.notice(
                f"this grid can use {plan.working} of the {self.world.size} ranks; {idle} will idle"
            )


def _spares_continuum(problem: Problem, stage: Stage) -> bool:
    """In a trial; or if neither the box nor the tolerance was asked for, and nothing needs them."""
    if stage.aim is not Aim.RESULT:
        return True
    is_asked = problem.grid or problem.tolerance
    return not (is_asked or problem.bands) and problem.keys.solver.method == "bosp"
