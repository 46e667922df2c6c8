"""How a grid is solved: in which groups of ranks, how split, and by way of which coarser grids."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, log2, prod

from .._types import Parities, Points
from ..case.model import Grid, Model
from ..case.schema import Keys
from ..physics.starts import can_separate
from ..physics.survey import Survey
from ..spaces.axis import Axis
from ..spaces.layout import can_split

_FEWEST_POINTS = 16  # per axis of a coarse grid
_NOT_WORTH_COARSENING = 4096  # points; Python's overhead is the cost of such a grid
_CHEAP = 2**18  # points; up to here, repeated searches are affordable
_GROUND_STATE_COST = 0.6  # of one sector; every group finds the ground state for itself
_TRANSPOSE_COST = 1.35
_LATENCY = 2000  # points' worth of work that messages cost, per doubling of a group


@dataclass(frozen=True)
class Plan:
    grid: Grid
    mirrors: Parities
    groups: int
    ranks: tuple[int, ...]  # of one group, per split axis
    levels: tuple[Points, ...]  # ascending; the last is the grid's own

    @property
    def working(self) -> int:
        return self.groups * prod(self.ranks)

    @property
    def cheap_level(self) -> Points:
        """The finest level on which several starts can be tried."""
        return max(
            [self.levels[0], *(each for each in self.levels if prod(each) <= _CHEAP)], key=prod
        )

    def describe(self) -> str:
        sectors, split = 2 ** sum(self.mirrors), [n for n in self.ranks if n > 1]
        each = "1 rank" if not split else f"{prod(split)} ranks as a slab"
        if len(self.ranks) == 2 and self.ranks[1] > 1:
            each = f"{self.ranks[0]}×{self.ranks[1]} ranks as a pencil"
        where = f"up to {sectors} mirror sectors" if sectors > 1 else "the whole grid"
        return f"{self.grid}; {where} on {self.groups} group{'s' * (self.groups > 1)} of {each}"


def stored_shape(points: Points, mirrors: Parities) -> tuple[int, ...]:
    return tuple(Axis(n, 1, parity).size for n, parity in zip(points, mirrors))


def make_plan(model: Model, grid: Grid, survey: Survey, keys: Keys, available: int) -> Plan:
    mirrors = survey.mirrors if keys.solver.symmetry else (0,) * model.dimension
    shape = stored_shape(grid.points, mirrors)
    # A state that separates drops mirrors, and would leave groups without a sector.
    sectors = 1 if can_separate(model) else 2 ** sum(mirrors)
    ladder = list(_ladder(model, grid, survey, keys.solver.modes))[::-1]
    shapes = [stored_shape(points, mirrors) for points in ladder]

    def cost(choice: tuple[int, tuple[int, ...]]) -> tuple[float, int, int]:
        groups, ranks = choice
        size = prod(ranks)
        each = prod(shape) / size * (_TRANSPOSE_COST if size > 1 else 1) + _LATENCY * log2(size)
        lost_levels = sum(not can_split(level, ranks) for level in shapes)
        messages = sum(ranks) + 8 * (min(ranks, default=1) > 1)  # a pencil transposes twice
        return each * (ceil(sectors / groups) + _GROUND_STATE_COST), lost_levels, messages

    for working in range(available, 0, -1):
        choices = [
            (groups, ranks)
            for groups in range(1, sectors + 1)
            if working % groups == 0
            for ranks in _rank_grids(
                working // groups, model.dimension, keys.parallel.decomposition
            )
            if can_split(shape, ranks)
        ]
        if choices:
            break
    groups, ranks = min(choices, key=cost)
    levels = tuple(points for points, each in zip(ladder, shapes) if can_split(each, ranks))
    return Plan(grid, mirrors, groups, ranks, levels)


def _rank_grids(size: int, dimension: int, decomposition: str) -> list[tuple[int, ...]]:
    if dimension < 3:
        return [(size,)] if dimension == 2 else [()] * (size == 1)
    if decomposition == "slab":
        return [(size, 1)]
    grids = [(size // q, q) for q in range(1, size + 1) if size % q == 0]
    if decomposition == "pencil" and size > 1:
        return [grid for grid in grids if min(grid) > 1] or [(1, size)]
    return list(grids)


def _ladder(model: Model, grid: Grid, survey: Survey, modes: int) -> Iterator[Points]:
    """The grid, and ever coarser ones for as long as they still see the potentials."""
    points = grid.points
    yield points
    # An attractive gas may collapse on a coarse grid although it is stable on a fine one.
    while prod(points) > _NOT_WORTH_COARSENING and not model.attracts:
        coarser = []
        for n, half_width, widest in zip(points, grid.half_width, survey.widest):
            half = 2 * ceil(n / 4)
            # Beside the trap, potentials were checked, or are known, only on the grid's points.
            nested = 2 * half == n or not model.extra_potentials
            allowed = nested and half >= _FEWEST_POINTS and 2 * half_width / half <= widest
            coarser.append(half if allowed else n)
        if tuple(coarser) == points or prod(coarser) < 16 * modes:
            return
        between = tuple(2 * ceil((n + half) / 4) for n, half in zip(points, coarser))
        if prod(between) > 2 * _NOT_WORTH_COARSENING and not model.extra_potentials:
            yield between
        points = tuple(coarser)
        yield points
