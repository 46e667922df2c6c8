"""The grid that holds all modes below a cutoff. As a rule, it is wide and coarse."""

from dataclasses import replace

import numpy as np

from ..._types import Array
from ...case.grid import Grid
from ...grids.tails import distances, wave_numbers, weights
from ...physics.condensate import State
from ...spaces.axes.axis import rounded
from ...spaces.layout import can_split
from .places import Gathered, profile_along

_TAIL = 2.5  # e-folds by which the highest modes fall within the box
_ROOM = 1.2  # of the highest wave number, over that of a free atom at the cutoff
_LEFT_OUT = 1e-8  # of the state's norm, beyond the box and beyond the wave numbers
_WIDEST = 4  # times the result's box, where the modes reach into a continuum


def mode_grid(state: State, gas: Gathered, grid: Grid, cutoff: float, threshold: float) -> Grid:
    """Collective over the state's group. `grid` is the state's own."""
    energy, space, mass = state.condensate.energy, state.space, max(state.condensate.energy.masses)
    depth = max(-float(space.group.min(state.barrier().min())), 0)
    speeds = [space.group.max(speed.max()) for speed in energy.band.speeds(space.coordinates)]
    points, half_width = list(grid.points), list(grid.half_width)
    for a, (axis, (in_space, in_k)) in enumerate(zip(space.axes, weights(space, state.phi[None]))):
        if axis.extent.is_uniform:
            continue
        own = grid.axes[a]
        k_max = _ROOM * np.sqrt(2 * mass * (cutoff + depth)) + mass * speeds[a]
        # A state that need not be the only one is left its own resolution.
        k_max = max(
            k_max, min(_end(in_k, wave_numbers(axis)), own.k_max) if energy.is_convex else own.k_max
        )
        if axis.extent.is_open:
            x = own.half_width * np.geomspace(0.05, 100 if threshold > cutoff else _WIDEST, 400)
            along = 0 if space.is_round and a == 1 else a
            ends = [
                _turning(
                    x, profile_along(gas, energy, along, s * x), min(cutoff, 0.9 * threshold), mass
                )
                for s in (1, -1)
            ]
            half_width[a] = float(
                f"{max(*ends, min(1.1 * _end(in_space, distances(axis)), own.half_width)):.3g}"
            )
            k_max += (
                mass * abs(energy.model.rotation) * half_width[a] * (a < 2 and not space.is_round)
            )
        points[a] = max(rounded(own.points_for(half_width[a], k_max) * (1 - 1e-9)), 8)
    found = replace(grid, points=tuple(points), half_width=tuple(half_width))
    found = found.in_whole_periods(energy.model.periods)
    if not can_split(tuple(axis.size for axis in found.sector(space.parities)), space.layout.ranks):
        return replace(found, points=tuple(map(max, found.points, grid.points)))
    return found


def covering(grid: Grid, earlier: Grid) -> Grid:
    """As wide and as fine as both, if they are of one kind. Popov's sums would never agree if they
    took two grids in turn."""
    if grid.roundness != earlier.roundness:
        return grid
    points, half_width = list(grid.points), np.maximum(grid.half_width, earlier.half_width)
    for a, axes in enumerate(zip(grid.axes, earlier.axes)):
        needs = (axis.points * half_width[a] / axis.half_width for axis in axes)
        points[a] = max(needs) if axes[0].is_uniform else rounded(max(needs) * (1 - 1e-9))
    return replace(grid, points=tuple(map(int, points)), half_width=tuple(half_width.tolist()))


def _end(weight: Array, places: Array) -> float:
    is_left = np.cumsum(weight[::-1])[::-1] > _LEFT_OUT * weight.sum()
    return float(places[min(is_left.sum(), len(places) - 1)])


def _turning(x: Array, heights: Array, energy: float, mass: float) -> float:
    """Where the tail of a mode with this energy has ended, by the WKB rule."""
    barrier = np.minimum.accumulate(heights[::-1])[::-1] - energy
    decay = np.cumsum(np.sqrt(2 * mass * barrier.clip(0, 1e30)) * np.gradient(x))
    return float(x[min(np.searchsorted(decay, _TAIL), len(x) - 1)])
