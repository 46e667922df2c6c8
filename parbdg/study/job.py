"""What lasts for a whole run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from math import prod
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..case.grid import Grid
from ..case.problem import Problem
from ..errors import InputError
from ..parallel.meter import Meter
from ..parallel.node import Node, free_memory_per_rank
from ..physics.energy import Energy
from ..planning.plan import Plan, make_plan, stored_shape
from ..storage.destination import Destination
from ..tasks.clock import Clock
from ..tasks.pacer import Pacer
from ..tasks.reporter import Reporter
from .journal import Journal
from .memory import Need, memory_needs, require_memory


@dataclass
class Job:
    """Of all ranks, or of the group that has a stretch of a sweep."""

    world: MPI.Comm
    node: Node
    clock: Clock
    reporter: Reporter
    destination: Destination | None
    journal: Journal
    meter: Meter = field(default_factory=Meter)
    said: set[str] = field(default_factory=set)
    crowd: int = 0  # ranks of the whole run on this machine, also in the job of a group

    def __post_init__(self) -> None:
        self.crowd = self.crowd or len(self.node.ranks)

    @property
    def is_shared(self) -> bool:
        """Whether all ranks see the files that it writes."""
        return bool(self.destination and self.destination.access.shared)

    @property
    def can_split(self) -> bool:
        """Whether groups may solve points apart. The first rank must see any files of theirs."""
        return self.is_shared or not self.destination

    def plan(self, problem: Problem, grid: Grid, counts: Sequence[int] = ()) -> Plan:
        """Raises InputError if the potentials are not finite or the memory is too small."""
        model, solver, where = problem.model, problem.keys.solver, problem.locate("grid.points")
        least = 20 * model.components * prod(grid.points) / self.world.size  # 20 sector fields
        require = partial(require_memory, self.world, self.node, self.crowd, where)
        require([Need(self.world.size, least)])  # before the survey
        survey = Energy(model).survey(grid, self.world)
        plan = make_plan(problem, grid, survey, self.world.size, counts)
        free = free_memory_per_rank(self.world, self.crowd)
        require(memory_needs(problem, plan, self.world.size, free))
        unknowns = model.components * model.parts * prod(stored_shape(grid, plan.mirrors))
        rows = 2 * unknowns if solver.method == "slepc" else unknowns  # of its pencil
        if rows > np.iinfo(PETSc.IntType).max:
            raise InputError(f"{where}: {unknowns} unknowns need a PETSc with 64-bit indices")
        return plan

    def pacer(self, **solve: Any) -> Pacer:
        """For the `solve` of a name, at a `stage`; or with neither, for the journal's notes."""
        save = partial(self.journal.save, self.world, solve) if self.journal.path else None
        return Pacer(self.world, self.clock, self.reporter, self.meter, save)

    def say_once(self, topic: str, notice: str) -> None:
        if topic not in self.said:
            self.said.add(topic)
            self.reporter.notice(notice)
