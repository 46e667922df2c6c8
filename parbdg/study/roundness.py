"""When a solve takes the radial axis, and when it gives it up.

It is taken where the terms and the state are round. Starts are always compared on the Cartesian
grid, so only a winner that is round goes on to the disc. Whatever fails there begins again without.
Within a round wall, there is no other grid: all that is not round is refused.
"""

from contextlib import closing
from dataclasses import replace
from math import prod

import numpy as np
from mpi4py import MPI

from ..analyses import analyses_of
from ..analyses.subject import Subject
from ..case.compatibility import ONLY_ROUND, SOFT
from ..case.grid import Grid
from ..case.problem import Problem
from ..errors import InputError
from ..grids.choice import Decision, Stage
from ..parallel.failure import on_root, together
from ..parallel.group import Group
from ..physics.energy import Energy
from ..physics.roundness import (
    has_round_terms,
    is_round_on,
    roundness_with,
    windings_of_imprint,
    windings_of_state,
)
from ..planning.context import Aim
from ..search.sectors import first_m
from ..spaces.axes import Roundness
from ..spaces.blocks import Field
from ..spaces.layout import Layout
from ..spaces.polar import cartesian, round_part, to_cartesian
from ..states.starts import has_rivals
from ..tasks.saved import Guesses, Origin, Saved, Snapshot

# Of a round state's squared norm, a rough grid leaves less than this in other m. One that has just
# broken its roundness may leave less too, and then shows as a saddle on the disc.
_NOT_ROUND = 1e-3
_BARELY_NOT_ROUND = 1e-6  # the same for a state of a branch, which may be meant to be a saddle
_AT_A_WALL = 0.1  # the same at a round wall, whose kink a square grid samples poorly
_SMALL = 2**14  # points, up to which Python sets the pace
_OF_THE_MODES = "mode_searches", "sectors", "fields"  # in the header of guesses
SEPARATES = "components that separate need not stay round; state.guess gives a round state"


def with_roundness(
    comm: MPI.Comm, problem: Problem, stage: Stage, guesses: Guesses | None, is_begun: bool
) -> tuple[Grid, Guesses | None]:
    """Collective. The stage's grid, with a disc if it can have one, and guesses that suit it.

    A stage that an earlier job has begun stays as it is. Raises InputError if the modes of some m
    are asked for, and no state can have any.
    """
    grid, energy = stage.grid, Energy(problem.model)
    if not is_begun:
        grid, obstacle = replace(grid, roundness=None), _obstacle(comm, problem, stage.grid)
        if not obstacle and _is_chosen(problem, stage, guesses):
            disc = _squared(grid)
            roundness = _roundness(comm, energy, disc, guesses)
            grid = replace(disc, roundness=roundness) if roundness else grid
        if problem.model.has_round_wall and not grid.roundness:
            why = obstacle or "the potential, the imprint or the earlier state is not round"
            raise not_round(problem, why)
        if obstacle and _asks_for_m(problem):
            where = problem.locate("solver.sector.m")
            raise InputError(f"{where}: modes are sorted by m on a radial axis, but {obstacle}")
    return grid, guesses and _suited(comm, guesses, grid.roundness)


def sector_counts(problem: Problem) -> tuple[int, ...]:
    """For a plan: about as many sectors as a disc will have, with a mode each."""
    d = problem.model.dimension
    return (1,) * (first_m(problem.keys.solver.modes, d) + 1) * (d - 1)


def needs_small_race(comm: MPI.Comm, problem: Problem, guesses: Guesses | None) -> bool:
    """Collective. Whether a sweep's last state was round, and must first meet its rivals again.

    That is quicker on grids of the race's own than on the square around the last disc. A small
    square is quicker still, as the last point's grid and modes then serve at once.
    """
    energy = Energy(problem.model)
    if not (guesses and "state" in guesses.saved.axes):
        return False
    if not has_rivals(energy) or problem.keys.solver.follow:
        return False
    grid = _squared(_grid_of_state(guesses.saved))
    if prod(grid.points) <= _SMALL and not _asks_for_m(problem):
        return False
    return not _obstacle(comm, problem, grid) and bool(_roundness(comm, energy, grid, guesses))


def must_leave_disc(subject: Subject, verdict: Decision) -> bool:
    """Collective. After a failure; or at a wall, whose errors partly cancel around a square grid's
    circle, and not on a disc."""
    problem = subject.problem
    if not subject.grid.roundness or _asks_for_m(problem) or problem.model.has_round_wall:
        return False
    has_failed = subject.agreed(lambda a: bool(a.solution.failure)) and not verdict.next
    if verdict.is_anew and has_rivals(Energy(problem.model)):  # the race found no fault
        return True
    return bool(verdict.failure or has_failed or subject.agreed(lambda a: bool(a.wall)))


def lack_of_m(problem: Problem, grid: Grid) -> str:
    """The failure of a finished solve that was to give the modes of some m, if it cannot."""
    if grid.roundness or not _asks_for_m(problem):
        return ""
    why = "the state or a potential is not round about z, so the modes have no m"
    return f"solver.sector.m: {why}. The result has the lowest of all modes"


def without_radial_axis(problem: Problem) -> Problem:
    solver = problem.keys.solver.model_copy(update={"symmetry": "mirrors"})
    return replace(problem, keys=problem.keys.model_copy(update={"solver": solver}))


def _asks_for_m(problem: Problem) -> bool:
    return bool((sector := problem.keys.solver.sector) and sector.m)


def separates_in_a_disc(problem: Problem) -> bool:
    return problem.model.has_round_wall and Energy(problem.model).separates


def not_round(problem: Problem, why: str) -> InputError:
    return InputError(f"{problem.locate('grid.boundary')}: {ONLY_ROUND}, but {why}. {SOFT}")


def _obstacle(comm: MPI.Comm, problem: Problem, grid: Grid) -> str:
    """Collective. Why the case can have no radial axis, whatever its state."""
    if problem.keys.solver.symmetry is not True:
        return "solver.symmetry forbids one"
    if separates_in_a_disc(problem):
        return SEPARATES
    if any((problem.points or ())[:2]) and not problem.model.has_round_wall:
        return "grid.points asks for a Cartesian grid"
    if len(set((problem.half_width or ())[:2])) > 1:
        return "grid.half_width differs between x and y"
    with together(comm):
        is_round = has_round_terms(Energy(problem.model), grid)
        is_suited = is_round and all(a.suits_a_disc(problem, grid) for a in analyses_of(problem))
    if not is_round and problem.model.coupling:
        return "the model is not round, or its coupling has px or py or turns with the angle"
    if not is_round:
        how = "" if problem.model.has_round_wall else ", with x and y open"
        return f"the model is not round about z{how}"
    return "" if is_suited else "these bands or probes need the Cartesian grid"


def _is_chosen(problem: Problem, stage: Stage, guesses: Guesses | None) -> bool:
    """Whether no starts remain to be compared."""
    if not has_rivals(Energy(problem.model)):
        return True
    if not guesses or stage.aim in (Aim.ROUGH, Aim.STATE):
        return False
    is_followed = problem.keys.solver.follow and guesses.origin is not Origin.ROUGH
    return guesses.same_problem or is_followed


def _squared(grid: Grid) -> Grid:
    """With the larger of x and y in both."""
    if len(grid.points) < 2:
        return grid
    points, half_width = max(grid.points[:2]), max(grid.half_width[:2])
    sizes = (points, points, *grid.points[2:]), (half_width, half_width, *grid.half_width[2:])
    return Grid(*sizes, grid.boundary)


def _grid_of_state(saved: Saved) -> Grid:
    axes = saved.axes["state"]
    grid = Grid.of(axes)
    return replace(grid, boundary=("open", "open", *grid.boundary[2:])[: len(axes)])


def _roundness(
    comm: MPI.Comm, energy: Energy, grid: Grid, guesses: Guesses | None
) -> Roundness | None:
    """Collective. That of the state which the imprint and the guesses lead to, if it has one."""
    windings = None
    if energy.imprint and energy.imprint.is_given:
        windings = on_root(comm, lambda: windings_of_imprint(energy, grid))
    if guesses and "state" in guesses.saved.axes:
        with closing(_alone(grid)) as alone:
            state = guesses.saved.stacks(["state"], comm, None if comm.rank else alone)
            least = _BARELY_NOT_ROUND if guesses.origin is Origin.BRANCH else _NOT_ROUND
            least = _AT_A_WALL if energy.model.has_round_wall else least
            windings = on_root(
                comm, lambda: _windings(energy, _first(state["state"]), windings, least)
            )
        if windings is None:
            return None
    roundness = roundness_with(energy, windings or (0,) * energy.species)
    return roundness if roundness and is_round_on(energy, grid, roundness.windings, comm) else None


def _windings(
    energy: Energy, state: Field, asked: tuple[int, ...] | None, least: float
) -> tuple[int, ...] | None:
    """Those of a state that is round, and has any that were `asked` for."""
    if len(state.values) != energy.components:
        return None
    if state.space.is_round:
        own = state.space.radial.roundness.windings
        return own if asked in (None, own) else None
    windings = asked or windings_of_state(energy, state)
    kept = round_part(*state, Roundness(windings, any(windings)))[1]
    whole, part = (
        energy.per_species(np.sum(chi**2, axis=tuple(range(1, chi.ndim))))
        for chi in (state.values, kept)
    )
    return windings if np.all(part >= (1 - least) * whole - 1e-12) else None


def _suited(comm: MPI.Comm, guesses: Guesses, roundness: Roundness | None) -> Guesses:
    """Collective. From the square to the disc or back, only the state and its rivals go along.

    On a disc, a rival stands for its energy alone.
    """
    saved = guesses.saved
    names = [name for name in saved.axes if name == "state" or name.startswith("rival/")]
    if all(getattr(saved.axes[name][0], "roundness", None) == roundness for name in names):
        return guesses
    with closing(_alone(_grid_of_state(saved))) as alone:
        stacks = saved.stacks(names, comm, None if comm.rank else alone)
        fields = {name: _moved(_first(stack), roundness) for name, stack in stacks.items()}
    header = {key: value for key, value in saved.header.items() if key not in _OF_THE_MODES}
    return guesses._replace(saved=Snapshot(fields, header).kept(comm))


def _moved(field: Field, roundness: Roundness | None) -> Field:
    if field.space.is_round:
        field = Field(cartesian(field.space), to_cartesian(*field))
    return Field(*round_part(*field, roundness)) if roundness else field


def _first(stack: Field) -> Field:
    return Field(stack.space, stack.values[0])


def _alone(grid: Grid) -> Layout:
    return Layout(Group(MPI.COMM_SELF), (1,) * (len(grid.points) - 1))
