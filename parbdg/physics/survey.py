"""A look at the potentials before anything is solved: finite? even? how coarse may a grid be?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from .._types import Array, Parities
from ..case.model import Grid, Model
from ..case.potentials import Potential
from ..errors import InputError
from ..parallel.failure import together
from ..spaces.axis import Axis

_ROUNDING = 1e-14  # an asymmetry below this, relatively, is the formula's own rounding
_LARGEST = 1e15
# A spacing h resolves a potential while m V'' h⁴ stays below this: a trap's width is then about h.
_CURVATURE = 1.5


@dataclass(frozen=True)
class Survey:
    mirrors: Parities  # +1 for each axis in which every sampled potential is even, else 0
    widest: tuple[float, ...]  # per axis, the largest spacing that still sees the potentials


def survey(model: Model, grid: Grid, comm: MPI.Comm) -> Survey:
    axes = list(map(Axis, grid.points, grid.half_width))
    mass = max(model.masses)
    stiffness = (np.array(model.masses)[:, None] * model.trap).max(axis=0) ** 2
    uneven = np.zeros(len(axes), bool)
    with together(comm):
        for potential in model.extra_potentials:
            for coordinates in _own_slabs(axes, comm):
                values = _finite_values(potential, coordinates)
                for a, axis in enumerate(axes):
                    mirrored = list(coordinates)
                    mirrored[a] = np.where(coordinates[a] == axis.x[0], axis.x[0], -coordinates[a])
                    image = _finite_values(potential, mirrored)
                    scale = np.abs(values) + np.abs(image) + 1
                    uneven[a] |= np.any(np.abs(values - image) > _ROUNDING * scale)
                    curvature = _curvature(values, a, axis.spacing, mass)
                    stiffness[a] = max(stiffness[a], curvature)
    worst = np.concatenate([uneven, stiffness])
    comm.Allreduce(MPI.IN_PLACE, worst, MPI.MAX)
    widest = (_CURVATURE / worst[len(axes) :].clip(1e-100)) ** 0.25
    return Survey(tuple(int(not each) for each in worst[: len(axes)]), tuple(widest))


def _own_slabs(axes: list[Axis], comm: MPI.Comm) -> Iterator[tuple[Array, ...]]:
    """This rank's share of thin slabs, which overlap enough for second differences."""
    thickness = 6 if len(axes) == 3 else max(6, axes[0].points // 8)
    for start in range(comm.rank * thickness, axes[0].points, comm.size * thickness):
        yield np.ix_(axes[0].x[start : start + thickness + 2], *(axis.x for axis in axes[1:]))


def _finite_values(potential: Potential, coordinates: Sequence[Array]) -> Array:
    values = potential(*coordinates)
    if not np.all(sound := np.abs(values) < _LARGEST):
        where = np.unravel_index(np.argmin(sound), values.shape)
        point = ", ".join(f"{n} = {x.ravel()[i]:g}" for n, x, i in zip("xyz", coordinates, where))
        raise InputError(
            f"{potential.key}: the potential is {values[where]:g} at {point}; it must be finite "
            f"and below {_LARGEST:.0e} on the whole grid. Soften it, or cap it with min(…, 1e4)."
        )
    return values


def _curvature(values: Array, a: int, spacing: float, mass: float) -> float:
    """The largest m V'' along an axis, discounted high up on walls, where no mode goes."""
    line = np.moveaxis(values, a, 0)
    second = mass * np.abs(np.diff(line, 2, axis=0)) / spacing**2
    height = np.minimum(np.minimum(line[:-2], line[2:]), line[1:-1]).clip(0)
    # A wall may bend as much as it likes on spacings over which it changes by under half itself.
    gentle = np.minimum(second, _CURVATURE * (2 * second / (mass * height + 1e-30)) ** 2)
    return float(gentle.max(initial=0))


def continuous_symmetries(model: Model, grid: Grid) -> list[tuple[int, ...]]:
    """The translations (a,) and rotations (a, b) that leave every potential as it is."""
    if any(each.tabulated for each in model.extra_potentials):
        return []
    rng, dimension = np.random.default_rng(0), model.dimension
    x = list(np.ix_(*(rng.uniform(-0.6, 0.6, 9) * min(grid.half_width) for _ in grid.points)))

    def unchanged(moved: list[Array]) -> bool:
        pairs = ((each(*x), each(*moved)) for each in model.extra_potentials)
        return all(np.allclose(a, b, rtol=1e-12, atol=1e-12) for a, b in pairs)

    found: list[tuple[int, ...]] = []
    for a in range(dimension):
        if not any(gamma[a] for gamma in model.trap) and unchanged(
            [*x[:a], 0.61 * x[a], *x[a + 1 :]]
        ):
            found.append((a,))
        for b in range(a):
            turned = list(x)
            turned[a], turned[b] = 0.6 * x[a] + 0.8 * x[b], 0.6 * x[b] - 0.8 * x[a]
            if all(gamma[a] == gamma[b] for gamma in model.trap) and unchanged(turned):
                found.append((b, a))
    return found
