"""What a grid shows of functions of the coordinates: their mirrors, and how fast they vary."""

from collections.abc import Iterator, Sequence

import numpy as np
from mpi4py import MPI

from ..._types import Array, Motion, Order
from ...case.entries import Profile
from ...case.grid import Grid
from ...case.potentials import Potential
from ...errors import InputError
from ...parallel.failure import together
from ...spaces.axes import Axis
from .term import Interaction, Survey

ROUNDING = 1e-14  # an asymmetry below this, relatively, is the formula's own rounding
_LARGEST = 1e15
_RESOLVED = 1.2  # the widest spacing, times the wave number with which a profile bends
_PLACES = 2000


class WithProfiles(Interaction):
    """An interaction that may vary in space."""

    @property
    def profiles(self) -> Sequence[Profile]:
        raise NotImplementedError

    @property
    def dilation(self) -> float | None:
        return None if self.profiles else super().dilation

    def survey(self, grid: Grid, comm: MPI.Comm) -> Survey:
        if not self.profiles:
            return super().survey(grid, comm)
        return survey_of(self.profiles, self.model.centre, grid, comm)

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        varying = [p for p in self.profiles if any(p.varies[a] for a in motion)]
        if len(motion) == 1 or not varying:
            return not varying
        x = scattered(grid.half_width)
        return self._is_alike(x, moved(x, motion, 0.93))

    def keeps_exchange(self, order: Order) -> bool:
        if not self.profiles:
            return True
        x = scattered([1.0] * len(order)) * np.geomspace(0.1, 100, _PLACES)
        return self._is_alike(x, x[list(order)])

    def _is_alike(self, here: Array, there: Array) -> bool:
        centre = self.model.centre
        return all(are_alike(p.at(here, centre), p.at(there, centre)) for p in self.profiles)


def survey_of(
    profiles: Sequence[Profile], centre: Sequence[float], grid: Grid, comm: MPI.Comm
) -> Survey:
    """Collective. The ranks share the grid in slabs."""
    axes = grid.axes
    uneven, bends = np.zeros((2, len(profiles), len(axes)))
    ranges = np.full((len(profiles), 2), -np.inf)
    with together(comm):
        for x in own_slabs(axes, comm) if profiles else ():
            for n, profile in enumerate(profiles):
                values = finite(profile.at(x, centre), x, profile.function)
                ranges[n] = np.maximum(ranges[n], [values.max(), -values.min()])
                for a in np.flatnonzero(profile.varies):
                    change = np.abs(values - profile.at(mirrored(x, axes, a), centre))
                    uneven[n, a] = max(uneven[n, a], np.nan_to_num(change, nan=np.inf).max())
                    bend = np.abs(np.diff(values, 2, a)).max(initial=0) / axes[a].spacing ** 2
                    bends[n, a] = max(bends[n, a], bend)
    for each in (uneven, bends, ranges):
        comm.Allreduce(MPI.IN_PLACE, each, MPI.MAX)
    is_even = uneven <= 100 * ROUNDING * np.abs(ranges).max(axis=1, keepdims=True)
    squares = (bends / (ranges.sum(axis=1, keepdims=True) + 1e-300)).max(axis=0, initial=1e-100)
    return Survey(tuple(map(int, is_even.all(axis=0))), tuple(_RESOLVED / np.sqrt(squares)))


def are_alike(a: Array, b: Array) -> bool:
    """The tail of a feature that no sample hits still counts."""
    with np.errstate(all="ignore"):
        typical = np.median(np.abs(np.nan_to_num(a)))
        return not np.any(np.abs(a - b) > 1e-10 * (np.abs(a) + np.abs(b) + typical))


def scattered(half_width: Sequence[float]) -> Array:
    """Places within a box, (dimension, count)."""
    shares = np.random.default_rng(0).uniform(-1, 1, (len(half_width), _PLACES))
    return shares * np.reshape(half_width, (-1, 1))


def moved(x: Array, motion: Motion, amount: float) -> Array:
    """Places or vectors (dimension, count), shifted along an axis or turned in a plane."""
    there = x.copy()
    if len(motion) == 1:
        there[motion[0]] += amount
    else:
        turned = (x[motion[0]] + 1j * x[motion[1]]) * np.exp(1j * amount)
        there[list(motion)] = turned.real, turned.imag
    return there


def own_slabs(axes: Sequence[Axis], comm: MPI.Comm) -> Iterator[tuple[Array, ...]]:
    """This rank's share of thin slabs, which overlap enough for second differences."""
    thickness = 6 if len(axes) == 3 else max(6, axes[0].points // 8)
    for start in range(comm.rank * thickness, axes[0].points, comm.size * thickness):
        yield np.ix_(axes[0].x[start : start + thickness + 2], *(axis.x for axis in axes[1:]))


def mirrored(coordinates: Sequence[Array], axes: Sequence[Axis], a: int) -> list[Array]:
    x = coordinates[a]
    image = np.where(axes[a].has_seam & (x == axes[a].x[0]), x, -x)
    return [*coordinates[:a], image, *coordinates[a + 1 :]]


def finite(values: Array, coordinates: Sequence[Array], of: Potential, what: str = "it") -> Array:
    """The values, or an InputError."""
    if not np.all(sound := np.abs(values) < _LARGEST):
        where = np.unravel_index(np.argmin(sound), values.shape)
        point = ", ".join(f"{n} = {x.ravel()[i]:g}" for n, x, i in zip("xyz", coordinates, where))
        raise InputError(
            f"{of.key}: {what} is {values[where]:g} at {point}; it must be finite "
            f"and below {_LARGEST:.0e} on the whole grid. Soften it, or cap it with min(…, 1e4)."
        )
    return values
