"""Where the state of a sweep jumps, from the results of its points alone."""

from collections.abc import Iterable, Sequence
from itertools import pairwise, permutations

import numpy as np

from .._types import Array
from ..storage.result import Result

# Angles between the states of neighbouring points, in radians.
_LEAST, _UNRELATED = 0.1, 1.1  # a jump is at least the first, and the second is always one
# Between those, it is this many times the steps on either side. A continuous transition sets in as
# a square root, whose first step is at most 2.4 times the second.
_ABRUPT = 3.0


def number_the_states(values: Sequence[float] | Array, points: Iterable[Result]) -> Array:
    """Per point, from 0; -1 for one that failed. A new state has another phase or number of
    vortices, or has changed far more than in the steps before and after."""
    numbers, last = np.full(len(values), -1), None
    solved, angles, differs = [], [], []
    for index, point in enumerate(points):
        if point.converged:
            if last is not None:
                angles.append(_angle(last, point))
                differs.append(_kind(last) != _kind(point))
            last = point
            solved.append(index)
    steps = np.array(angles)
    is_abrupt = abrupt_steps(np.array(values)[solved], steps)
    jumps = is_abrupt | (steps > _UNRELATED) | np.array(differs, bool)
    numbers[solved] = np.append(0, np.cumsum(jumps))[: len(solved)]
    return numbers


def jumps_in(states: Array) -> list[tuple[int, int]]:
    """The points on either side of each jump, from the numbers of the states."""
    solved = np.flatnonzero(states >= 0).tolist()
    return [(a, b) for a, b in pairwise(solved) if states[a] != states[b]]


def abrupt_steps(values: Array, steps: Array) -> Array:
    """Which of the `steps` between the states at some values far exceed their neighbours."""
    widths = np.abs(np.diff(values)).clip(1e-100)
    return np.asarray((steps > _LEAST) & _stands_out(steps) & _stands_out(steps / widths))


def _stands_out(steps: Array) -> Array:
    if len(steps) < 2:
        return np.zeros(len(steps), bool)
    padded = np.pad(steps, 1, "reflect")
    for end, beside, beyond in ((0, 1, 2), (-1, -2, -3)) if len(steps) > 2 else ():
        # Steps that grow toward an end, as those of 1/x do, go on growing.
        padded[end] *= np.clip(steps[beside] / (steps[beyond] + 1e-100), 1, _ABRUPT)
    return np.asarray(steps > _ABRUPT * np.maximum(padded[:-2], padded[2:]))


def _kind(point: Result) -> tuple[str, int]:
    return point.get("ground_state/phase", ""), len(point.get("ground_state/vortices", ()))


def _angle(old: Result, new: Result) -> float:
    """Whatever each component's phase. Cells are compared as if they had one size."""
    before, after = old.phi, new.phi
    if before.ndim != after.ndim or len(before) != len(after):
        return np.pi / 2
    kept = 1.0  # the share of the old state that lies within the new box
    for a, (x, target) in enumerate(zip(old.grid, new.grid)):
        is_ring = "grid/periodic" in new and bool(new["grid/periodic"][a])
        if is_ring or len(x) == 1:
            places = np.arange(len(target)) * len(x) / len(target)
        else:
            places = (target - x[0]) / (x[1] - x[0])
            line = np.moveaxis(np.abs(before) ** 2, a + 1, 0).reshape(len(x), -1).sum(axis=1)
            kept *= line[(x >= target[0]) & (x <= target[-1])].sum() / (line.sum() + 1e-300)
        before = _interpolated(before, a + 1, places, is_ring)
    overlap = sum(abs(np.vdot(*pair)) for pair in zip(before, after)) * np.sqrt(kept)
    overlap /= np.linalg.norm(before) * np.linalg.norm(after) + 1e-300
    return float(np.arccos(min(overlap, 1)))


def _interpolated(values: Array, axis: int, places: Array, is_ring: bool) -> Array:
    """By cubics, at places that are counted in points. Beyond an open axis, all is zero."""
    nodes = np.floor(places).astype(int) + np.arange(-1, 3)[:, None]
    weights = 1.0 * (is_ring | ((nodes >= 0) & (nodes < values.shape[axis])))
    for i, k in permutations(range(4), 2):
        weights[i] *= (places - nodes[k]) / (i - k)
    lines = np.moveaxis(values, axis, -1)
    total = sum(lines.take(at, -1, mode="wrap") * weight for at, weight in zip(nodes, weights))
    return np.moveaxis(np.asarray(total), -1, axis)
