"""Steps and kinks in a potential, at which a spectral grid converges only slowly."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..case.entries import Entry
from ..case.grid import Grid
from ..case.model import Model
from ..case.potentials import Potential

_SAMPLES, _ZOOMS = 401, 4  # each zoom is tenfold; a wall still sharp after them counts as hard


class Wall(NamedTuple):
    order: int  # of the grid's error in the spacing: 1 for a step, 2 for a kink
    axis: int
    place: float
    size: float  # the step's height, or the change of slope
    name: str = "the potential"
    is_at_the_ends: bool = False  # of a periodic axis


def find_wall(model: Model, grid: Grid, highest: Sequence[float]) -> Wall | None:
    """The worst wall on some lines through the box.

    One of a potential counts only if its foot is below that component's `highest`. The value of a
    coupling or of β does not show whether the gas gets there, so all of theirs count.
    """
    walls = list[Wall]()
    for potential, ceiling in zip(model.potentials, highest):
        if potential and not potential.tabulated:
            walls += _walls_of(potential, model, grid, ceiling)
    for profile in model.profiles_of_entries:
        name = profile.function.key.split()[-1]
        walls += [wall._replace(name=name) for wall in _walls_of(profile.function, model, grid)]
    return min(walls, key=lambda wall: (wall.order, -wall.size), default=None)


def _walls_of(
    potential: Potential, model: Model, grid: Grid, ceiling: float = np.inf
) -> Iterator[Wall]:
    """Within the box; and a step where the ends of a ring meet."""
    repeated = _around_rings(potential, model, grid)
    for a, line in _lines(model, grid):
        half_width = grid.half_width[a]
        if wall := _wall_on(potential, line, a, half_width, ceiling):
            yield wall
        if a in model.cell_axes:
            end = line + half_width * (np.arange(len(line)) == a)
            wall = _wall_on(repeated, end, a, half_width / 50, ceiling)
            if wall and wall.order == 1:
                yield wall._replace(is_at_the_ends=True)


def _around_rings(potential: Potential, model: Model, grid: Grid) -> Potential:
    """Repeated along each periodic axis."""

    def repeated(*x: Array) -> Array:
        inside = list(x)
        for a in model.cell_axes:
            start = model.centre[a] - grid.half_width[a] * (1 + 1e-12)
            inside[a] = start + (x[a] - start) % (2 * grid.half_width[a])
        return potential(*inside)

    return potential if potential.tabulated else replace(potential, function=repeated)


def _lines(model: Model, grid: Grid) -> Iterator[tuple[int, Array]]:
    for a in range(model.dimension):
        for share in (0, 0.23, -0.47) if model.dimension > 1 else (0,):
            offset = share * np.array(grid.half_width)
            offset[a] = 0
            yield a, model.centre + offset


def _wall_on(
    potential: Potential, place: Array, a: int, half_width: float, ceiling: float
) -> Wall | None:
    """Zoom in on the sharpest bend: its second difference falls as the spacing to the power 0, 1
    or 2, at a step, a kink or a smooth place."""
    middle, count, bends = place[a], _SAMPLES, []
    for _ in range(_ZOOMS + 1):
        x = middle + np.linspace(-half_width, half_width, count)
        values = potential(*np.ix_(*place[:a, None], x, *place[a + 1 :, None])).ravel()
        foot = np.minimum(values[:-2], values[2:])
        second = np.abs(np.diff(values, 2)) * (foot < ceiling)
        index, spacing = int(np.argmax(second)), x[1] - x[0]
        if not second[index] > 1e-11 * np.abs(values[index : index + 3]).max():
            return None
        bends.append(second[index])
        middle, half_width, count = x[index + 1], 2 * spacing, 41
    order = round(np.log10(bends[-3] / bends[-1]) / 2) + 1
    size = bends[-1] / spacing ** (order - 1)
    return Wall(order, a, float(middle), float(size)) if order in (1, 2) else None


def with_walls_misplaced(model: Model, grid: Grid, order: int) -> Model:
    """Each step (order 1) or kink (2) changed by as much as the grid can get it wrong.

    A finer grid alone does not show that error: by chance, it may miss a wall by the same amount.
    """
    spacings = [axis.spacing for axis in grid.axes]
    change = _with_steps_moved if order == 1 else _with_kinks_raised

    def changed(potential: Potential) -> Potential:
        potential = _around_rings(potential, model, grid) if order == 1 else potential
        return replace(potential, function=partial(change, potential, spacings))

    def changed_entry(entry: Entry) -> Entry:
        if not (profile := entry.profile):
            return entry
        return entry._replace(profile=replace(profile, function=changed(profile.function)))

    if beta := model.varying_beta:
        beta = replace(beta, entries=tuple(map(changed_entry, beta.entries)))
    coupling = tuple(map(changed_entry, model.coupling))
    potentials = tuple(potential and changed(potential) for potential in model.potentials)
    return replace(model, potentials=potentials, coupling=coupling, varying_beta=beta)


def _with_steps_moved(potential: Potential, spacings: list[float], *x: Array) -> Array:
    """Uphill, by a cell."""
    lowest = here = potential(*x)
    for a, spacing in enumerate(spacings):
        sides = _along(potential, x, a, [-spacing, spacing])
        for side, other in (sides, sides[::-1]):
            is_step = here - side > 3 * np.abs(other - here)
            lowest = np.where(is_step, np.minimum(lowest, side), lowest)
    return lowest


def _with_kinks_raised(potential: Potential, spacings: list[float], *x: Array) -> Array:
    """By the most that a sum over points errs at a kink: the change of slope times h²/12."""
    raised = potential(*x)
    for a, spacing in enumerate(spacings):
        bends = np.diff(_along(potential, x, a, spacing * np.arange(-3, 4)), 2, axis=0)[::2]
        # A kink bends only the two points beside it, so the median is the smooth part.
        raised = raised + np.nan_to_num(np.abs(bends[1] - np.median(bends, axis=0))) / 12
    return raised


def _along(
    potential: Potential, x: tuple[Array, ...], a: int, offsets: Iterable[float]
) -> list[Array]:
    return [potential(*x[:a], x[a] + offset, *x[a + 1 :]) for offset in offsets]
