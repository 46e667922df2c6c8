"""How much memory and disk a plan needs, and whether that is there."""

from math import ceil, prod
from typing import NamedTuple

from mpi4py import MPI

from ..analyses import analyses_of
from ..case.grid import Grid
from ..case.model import Model
from ..case.problem import Problem
from ..case.schema import Keys
from ..eigen.davidson import ROWS
from ..errors import InputError
from ..parallel.failure import together
from ..parallel.node import Node, node_memory, process_memory
from ..planning.plan import Plan, stored_shape
from ..search.goals import window_for
from ..search.sectors import first_m

INTERPRETER = 125e6  # bytes of Python and the libraries, per rank
_FIELDS = 22  # vectors' worth of state, local terms, preconditioners and temporaries


class Need(NamedTuple):
    """Of one phase of a run, in bytes."""

    working: int  # the first so many ranks
    per_rank: float

    def of(self, rank: int) -> float:
        return self.per_rank if rank < self.working else INTERPRETER / 3


def memory_needs(problem: Problem, plan: Plan, ranks: int, free: float) -> list[Need]:
    """That of the solve, and of each analysis, whose groups adapt to the `free` bytes of a rank."""
    model, modes = problem.model, problem.keys.solver.modes
    needs = [Need(plan.working, _of_solve(plan, model, modes))]
    local = _local_size(stored_shape(plan.grid, plan.mirrors), plan.ranks)
    held = 8 * local * model.components * model.parts**2 * 2 * modes / plan.groups
    for analysis in analyses_of(problem):
        if tasks := analysis.workload(problem, plan.grid, plan.mirrors):
            groups = tasks.arranged(ranks, plan.parallel.decomposition, free)
            own = 8 * tasks.fields * _local_size(tasks.shape, groups.ranks)
            needs.append(Need(groups.working, INTERPRETER + held + own))
    return needs


def _local_size(shape: tuple[int, ...], ranks: tuple[int, ...]) -> int:
    return prod(ceil(n / p) for n, p in zip(shape, (*ranks, 1)))


def _of_solve(plan: Plan, model: Model, modes: int) -> float:
    shape = stored_shape(plan.grid, plan.mirrors)
    components = model.components * model.parts
    local = components * _local_size(shape, plan.ranks)
    unknowns, sectors = components * prod(shape), 2 ** sum(plan.mirrors)
    if roundness := plan.grid.roundness:  # a chiral sector holds both signs of m
        signs = 2 if roundness.is_chiral else 1
        local, unknowns = signs * local, signs * unknowns
        sectors *= first_m(modes, model.dimension)
    busiest = min(modes, ceil(1.5 * modes / sectors)) + (1 if len(plan.levels) > 2 else 3)
    window = busiest if 16 * modes > sectors * unknowns else min(busiest, window_for(unknowns))
    kept = (modes + sectors) / plan.groups
    small_problem = 60 * window**2
    vectors = (12 + 8 * (model.parts - 1)) * window + 2 * model.parts * kept + _FIELDS
    if model.state:  # the basis of the anomalous and unstable modes, and its images
        vectors = max(vectors, 3 * ROWS + 2 * kept + _FIELDS)
    if model.dipolar:  # the kernel, and two padded fields in a transform
        vectors += 3 * 2 ** model.periodic.count(False) / components
    return INTERPRETER + 8 * (local * vectors + small_problem)


def result_bytes(grid: Grid, model: Model, keys: Keys) -> int:
    null_vectors = model.components if model.fractions else 2
    fields = 1 + 2 * null_vectors + 2 * keys.solver.modes * keys.output.amplitudes
    return 8 * fields * model.components * model.parts * prod(grid.points)


def require_memory(comm: MPI.Comm, node: Node, crowd: int, where: str, needs: list[Need]) -> None:
    """Raises InputError on all ranks.

    crowd: the whole run's ranks on this machine. Those of other groups are taken to need as much.
    """
    here = max(sum(need.of(rank) for rank in node.ranks) for need in needs)
    with together(comm):
        for needed, limit, what in (
            (here * crowd / len(node.ranks), node_memory(), f"the {crowd} rank(s) of one machine"),
            (max(need.per_rank for need in needs), process_memory(), "each rank"),
        ):
            if needed > limit:
                raise InputError(
                    f"{where}: not enough memory: {what} would need {needed / 1e9:.3g} GB, and the "
                    f"limit is {limit / 1e9:.3g} GB. Use more machines, or fewer points or modes."
                )
