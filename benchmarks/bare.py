"""An example's H₊ and H₋ on the whole grid, for driving an eigensolver by hand."""

from contextlib import closing, contextmanager

from measure import EXAMPLES
from mpi4py import MPI

import parbdg
from parbdg.parallel.group import Group
from parbdg.parallel.petsc import start_petsc

start_petsc(MPI.COMM_WORLD)

from parbdg.physics.condensate import Condensate  # noqa: E402
from parbdg.physics.energy import Energy  # noqa: E402
from parbdg.preconditioners.operators import Operators  # noqa: E402
from parbdg.spaces.layout import Layout  # noqa: E402
from parbdg.spaces.space import Space  # noqa: E402
from parbdg.states.clouds import boltzmann  # noqa: E402
from parbdg.states.minimise import minimise  # noqa: E402


@contextmanager
def whole_grid_pair(case: str, points: tuple[int, ...], modes: int, ranks: tuple[int, ...] = ()):
    """On all ranks, which form the grid `ranks`."""
    example = parbdg.Case.read(EXAMPLES / f"{case}.yaml")
    problem = example.replace({"grid.points": list(points)})._problem
    with closing(Layout(Group(MPI.COMM_WORLD), ranks or (1,) * (len(points) - 1))) as layout:
        space = Space(layout, problem.grid.axes)
        condensate = Condensate(Energy(problem.model), space)
        for point in minimise(condensate, boltzmann(condensate)):  # noqa: B007
            pass
        with Operators(point.state, modes).pair(space) as pair:
            yield pair
