"""One component's potential, sampled finely about a place and ever more coarsely far from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from .._types import Array

REACH = 2e4  # how far wells are looked for, in the model's lengths
FIRST_LOOK = 10.0  # the half-width that is sampled evenly at first
POINTS = {1: 4000, 2: 300, 3: 64}  # per axis: a few hundredths of a second for a formula

Function = Callable[..., Array]
Span = tuple[float, float] | None  # of an axis whose box is given; None where it is to be found


@dataclass(frozen=True)
class Lattice:
    axes: list[Array]
    values: Array
    is_unbounded: list[bool]  # per axis: its ends stand for infinity

    @classmethod
    def about(
        cls, function: Function, spans: Sequence[Span], centre: Array, inner: Array, count: int
    ) -> "Lattice":
        """Half of each axis's `count` points lie within `inner` of the centre."""
        axes, steps = [], np.arange(1, count // 4 + 1) / (count // 4)
        for span, middle, width in zip(spans, centre, inner):
            far = width * max(REACH / width, 8) ** (0.15 * steps + 0.85 * steps**3)
            offsets = np.concatenate([width * steps, far])
            whole = middle + np.concatenate([-offsets[::-1], [0], offsets])
            axes.append(np.linspace(*span, count + 1) if span else whole)
        return cls(axes, function(*np.ix_(*axes)), [not span for span in spans])

    @cached_property
    def volumes(self) -> Array:
        return reduce(np.multiply.outer, [np.gradient(x) for x in self.axes])

    @cached_property
    def is_far(self) -> Array:
        ends = [
            np.isin(x, x[[0, -1]]) & is_open for x, is_open in zip(self.axes, self.is_unbounded)
        ]
        return reduce(np.logical_or.outer, ends)

    def index(self, place: Array) -> tuple[int, ...]:
        return tuple(int(np.abs(x - at).argmin()) for x, at in zip(self.axes, place))

    def places(self, mask: Array) -> Array:
        """(points, dimension)."""
        return np.array([x[index] for x, index in zip(self.axes, np.nonzero(mask))]).T

    def bounds(self, mask: Array) -> tuple[Array, Array]:
        """The corners of the box that holds the masked points' cells."""
        ends = []
        for a, x in enumerate(self.axes):
            used = np.flatnonzero(mask.any(axis=tuple(b for b in range(mask.ndim) if b != a)))
            cells = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
            ends.append(cells[[used[0], used[-1] + 1]])
        low, high = np.transpose(ends)
        return low, high

    def minima(self) -> Array:
        """Where the values are lower than some neighbour's, and higher than none's."""
        lowest, sloped = ~self.is_far, np.zeros(self.values.shape, bool)
        for a in range(self.values.ndim):
            line = np.moveaxis(self.values, a, 0)
            padded = np.concatenate([line[:1], line, line[-1:]])
            for neighbour in (padded[:-2], padded[2:]):
                lowest &= np.moveaxis(line <= neighbour, 0, a)
                sloped |= np.moveaxis(line < neighbour, 0, a)
        return self.places(lowest & sloped)

    def basin(self, place: Array, height: float) -> Array:
        """The points below `height` that are connected to `place`."""
        from scipy.ndimage import label

        below, start = self.values < height, self.index(place)
        below[start] = True
        labels = label(below, np.ones((3,) * below.ndim))[0]
        return np.asarray(labels == labels[start])

    def rim(self, place: Array, escapes: Array) -> float:
        """The highest height at which the basin of `place` holds none of the masked points."""
        heights = np.unique(self.values[self.values > self.values[self.index(place)]])
        low, high = 0, len(heights)
        while high - low > 1:
            middle = (low + high) // 2
            leaks = np.any(self.basin(place, heights[middle]) & escapes)
            low, high = (low, middle) if leaks else (middle, high)
        return float(heights[low]) if len(heights) else np.inf


def descend(function: Function, spans: Sequence[Span], place: Array) -> Array:
    """The minimum near a place, by a pattern search, which needs no smooth function."""
    offsets, step = np.array([0, -1, 1, -2, 2, -3, 3]), 0.03 * (1 + np.abs(place))
    for _ in range(150):
        axes = [at + size * offsets for at, size in zip(place, step)]
        axes = [x.clip(*span) if span else x for x, span in zip(axes, spans)]
        values = function(*np.ix_(*axes))
        index = np.array(np.unravel_index(np.argmin(values), values.shape))
        place = np.array([x[i] for x, i in zip(axes, index)])
        step = step * np.where(index > 4, 1.5, 0.4 if index.max() <= 4 else 1)
        if step.max() < 1e-4 or np.abs(place).max() > REACH:
            break
    return place
