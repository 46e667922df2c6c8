"""How much memory and disk a plan needs, and whether that is there."""

from math import ceil, prod

from mpi4py import MPI

from ..case.model import Grid, Model
from ..case.schema import Keys
from ..eigen.davidson import ROWS
from ..errors import InputError
from ..parallel.failure import together
from ..parallel.node import Node, node_memory, process_memory
from ..planning.plan import Plan, stored_shape
from ..search.goals import window_for

INTERPRETER = 125e6  # bytes of Python and the libraries, per rank
_FIELDS = 22  # vectors' worth of state, local terms, preconditioners and temporaries


def memory_per_rank(plan: Plan, model: Model, modes: int) -> float:
    shape = stored_shape(plan.grid, plan.mirrors)
    components = model.components * model.parts
    local = components * prod(ceil(n / p) for n, p in zip(shape, (*plan.ranks, 1)))
    unknowns, sectors = components * prod(shape), 2 ** sum(plan.mirrors)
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


def require_memory(comm: MPI.Comm, node: Node, working: int, per_rank: float, where: str) -> None:
    """`each` bytes for the first `working` ranks. Raises InputError on all ranks."""
    here = sum(per_rank if rank < working else INTERPRETER / 3 for rank in node.ranks)
    with together(comm):
        for needed, limit, what in (
            (here, node_memory(), f"the {len(node.ranks)} rank(s) of one machine"),
            (per_rank, process_memory(), "each rank"),
        ):
            if needed > limit:
                raise InputError(
                    f"{where}: not enough memory: {what} would need {needed / 1e9:.3g} GB, and the "
                    f"limit is {limit / 1e9:.3g} GB. Use more machines, or fewer points or modes."
                )
