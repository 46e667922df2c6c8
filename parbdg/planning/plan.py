"""How a grid is solved: in which groups of ranks, how split, and by way of which coarser grids."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import product
from math import ceil, prod

import numpy as np

from .._types import Parities, Points
from ..case.grid import Grid
from ..case.problem import Problem
from ..case.schema import ParallelKeys
from ..physics.energy import Energy
from ..physics.terms.term import Survey
from ..spaces.layout import can_split
from ..tasks.dealing import Arrangement, arrange, arrange_tasks, step_cost

_FEWEST_POINTS = 16  # per axis of a coarse grid
_NOT_WORTH_COARSENING = 4096  # points; Python's overhead is the cost of such a grid
_FOR_CORES = 64  # times that for a complex state, whose vortices a coarse grid would pin or lose
_NOT_WORTH_MOVING = 1.1  # the least gain for which a state goes to a group of another size
_STATE_WORK = 0.3  # of a plain state's step for each message, over that of a sector's
_CHEAP = 2**18  # points; up to here, repeated searches take a second or two
_TOO_SMALL = 1.25  # a state whose step would seem to take so much longer than on one rank
# In modes: a sector's own cost, that of its guards in a random search, and that of Φ̂.
_SECTOR_LOAD, _GUARDS_LOAD, PHI_HAT_LOAD = 0.5, 4.5, 0.8


@dataclass(frozen=True)
class Plan:
    grid: Grid
    mirrors: Parities
    widest: tuple[float, ...]  # see `Survey`
    parallel: ParallelKeys
    groups: int
    ranks: tuple[int, ...]  # of one group, per split axis
    levels: tuple[Points, ...]  # ascending; the last is the grid's own
    expected: dict[Parities, int] = field(default_factory=dict)  # modes, in sectors not yet solved
    state_work: float = _STATE_WORK

    @property
    def arrangement(self) -> Arrangement:
        return Arrangement(self.groups, self.ranks)

    @property
    def working(self) -> int:
        return self.arrangement.working

    @property
    def cheap_level(self) -> Points:
        """The finest level on which several starts can be tried."""
        return max(
            [self.levels[0], *(level for level in self.levels if prod(level) <= _CHEAP)], key=prod
        )

    def level_for(self, points: Points) -> Points:
        """The coarsest level that loses nothing of a state on `points`."""
        return next(
            (level for level in self.levels if prod(level) >= prod(points)), self.levels[-1]
        )

    def for_states(self, points: Points, count: int) -> Arrangement:
        """The quickest groups for `count` ground states on a level, even if some ranks idle."""
        shape = stored_shape(replace(self.grid, points=points), self.mirrors)
        work, split = self.state_work, self.parallel.decomposition
        best = arrange_tasks(shape, 0, count, self.working, split, np.inf, work)
        moved, in_place = (step_cost(shape, ranks, work) for ranks in (best.ranks, self.ranks))
        if count > 1 or _NOT_WORTH_MOVING * moved < in_place:
            return best
        return Arrangement(1, self.ranks)

    def for_last_states(self, count: int) -> Arrangement:
        """The same on the result's own grid, which all ranks share unless it is too small."""
        shape, groups = stored_shape(self.grid, self.mirrors), min(count, self.working)
        split = "pencil" if self.parallel.decomposition == "pencil" else "slab"
        ranks = arrange([shape], [1.0], self.working // groups, split).ranks
        quickest, spread = self.for_states(self.grid.points, count), Arrangement(groups, ranks)
        is_too_small = step_cost(shape, ranks) > _TOO_SMALL * step_cost(shape, (1,) * len(ranks))
        return quickest if is_too_small or spread.working <= quickest.working else spread

    def describe(self) -> str:
        sectors, split = 2 ** sum(self.mirrors), [n for n in self.ranks if n > 1]
        group = "1 rank" if not split else f"{prod(split)} ranks as a slab"
        if len(self.ranks) == 2 and self.ranks[1] > 1:
            group = f"{self.ranks[0]}×{self.ranks[1]} ranks as a pencil"
        where = f"up to {sectors} mirror sectors" if sectors > 1 else "the whole grid"
        where = "sectors in m on a radial axis," if self.grid.roundness else where
        return f"{self.grid}; {where} on {self.groups} group{'s' * (self.groups > 1)} of {group}"


def stored_shape(grid: Grid, mirrors: Parities) -> tuple[int, ...]:
    return tuple(axis.size for axis in grid.sector(mirrors))


def all_parities(mirrors: Parities) -> list[Parities]:
    return list(product(*((1, -1) if mirror else (0,) for mirror in mirrors)))


def counts_carry(energy: Energy) -> bool:
    """Whether a count of the modes on one grid is likely to spare a finer one its random search.

    It serves only to share the work; `search.completeness` decides.
    """
    return not (energy.attracts or energy.is_excited)


def sector_load(modes: float, is_searched: bool) -> float:
    """A sector's work on one level, in modes."""
    return _SECTOR_LOAD + _GUARDS_LOAD * is_searched + modes


def make_plan(
    problem: Problem, grid: Grid, survey: Survey, available: int, counts: Sequence[int] = ()
) -> Plan:
    """`counts` are the sectors' numbers of modes, where a solve on another grid has shown them.

    Such a solve also stands in for the coarse levels.
    """
    energy, solver, parallel = Energy(problem.model), problem.keys.solver, problem.keys.parallel
    mirrors = survey.mirrors if solver.symmetry else (0,) * energy.dimension
    ladder = [grid.points] if counts else list(_ladder(problem, grid, survey, available))[::-1]
    is_searched = not counts_carry(energy) or (len(ladder) == 1 and not counts)
    expected = {}
    if not counts:  # a state that separates drops mirrors, and would leave groups without a sector
        usable = (0,) * energy.dimension if energy.separates else mirrors
        counts = _estimated_counts(grid, survey, usable, solver.modes, energy.species)
        expected = dict(zip(all_parities(usable), counts))
    shapes = [stored_shape(replace(grid, points=points), mirrors) for points in ladder]
    loads = [sector_load(count, is_searched) for count in counts]
    groups, ranks = arrange(shapes, loads, available, parallel.decomposition, PHI_HAT_LOAD)
    levels = tuple(points for points, shape in zip(ladder, shapes) if can_split(shape, ranks))
    work = _state_work(energy)
    return Plan(grid, mirrors, survey.widest, parallel, groups, ranks, levels, expected, work)


def _state_work(energy: Energy) -> float:
    """Convolutions and flows double the work on each real field."""
    is_local = all(term.is_local for term, _ in energy.interactions)
    is_plain = is_local and all(term.is_real for term in energy.terms)
    return _STATE_WORK * max(1, energy.components / 2 if is_plain else energy.components)


def _estimated_counts(
    grid: Grid, survey: Survey, mirrors: Parities, modes: int, components: int
) -> list[int]:
    """Per sector, from the sound waves of a strong gas: ω² ≈ Σ γ² n (n + 1)/2."""
    n = np.arange(min(modes, 40) + 2)
    lengths = np.minimum(survey.widest, grid.half_width)
    squares = reduce(np.add.outer, [n * (n + 1) / length**4 for length in lengths])
    highest = np.sort(squares, None)[: ceil(modes / components) + 1][-1]
    quanta = np.argwhere((squares > 0) & (squares <= highest * 1.001))
    signs = (1 - 2 * (quanta % 2)) * mirrors
    return [
        components * int((signs == parities).all(axis=1).sum())
        for parities in all_parities(mirrors)
    ]


def _ladder(problem: Problem, grid: Grid, survey: Survey, ranks: int) -> Iterator[Points]:
    """The grid, and ever coarser ones for as long as they still see the potentials."""
    points, is_sampled = grid.points, bool(problem.model.extra_potentials)
    yield points
    # On a coarse grid, an attractive gas may collapse or lose its peaks. So only the axes that are
    # finer than the others are coarsened, and none if it could collapse.
    energy, spacings = Energy(problem.model), 2 * np.divide(grid.half_width, points)
    limits = np.minimum(
        survey.widest, np.sort(spacings)[len(points) // 2] if energy.attracts else np.inf
    )
    least = _NOT_WORTH_COARSENING * (_FOR_CORES if energy.has_cores else 1)
    # A level between two others saves work and costs steps, which is a loss on small blocks. Where
    # starts compete on the levels, those must not depend on the ranks.
    least_between = _NOT_WORTH_COARSENING * max(2, ranks * energy.is_convex)
    while prod(points) > least and not energy.may_collapse:
        coarser = []
        for axis, widest in zip(replace(grid, points=points).axes, limits):
            n, half = axis.points, axis.coarser().points
            # Beside the trap, potentials were checked, or are known, only on the grid's points.
            nested = 2 * half == n or not is_sampled
            allowed = nested and half >= _FEWEST_POINTS and axis.coarser().spacing <= widest
            coarser.append(half if allowed else n)
        if tuple(coarser) == points or prod(coarser) < 16 * problem.keys.solver.modes:
            return
        between = tuple(2 * ceil((n + half) / 4) for n, half in zip(points, coarser))
        if prod(between) > least_between and not is_sampled:
            yield between
        points = tuple(coarser)
        yield points
