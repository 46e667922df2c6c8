"""A grid in plain values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from math import ceil

from .._types import Parities, Points
from ..spaces.axes import KINDS, Axis, Roundness, in_sector, round_axes


@dataclass(frozen=True)
class Grid:
    """In plain values, one per axis."""

    points: Points
    half_width: tuple[float, ...]
    boundary: tuple[str, ...]  # the kinds
    # With one, the sectors lie on the disc within x and y, and only the result on the square.
    roundness: Roundness | None = field(default=None, compare=False)

    @classmethod
    def of(cls, axes: Iterable[Axis]) -> "Grid":
        points, half_width, boundary = zip(*((a.points, a.half_width, a.boundary) for a in axes))
        return cls(points, half_width, boundary)

    @property
    def axes(self) -> tuple[Axis, ...]:
        """Whole ones."""
        values = zip(self.points, self.half_width, self.boundary)
        return tuple(KINDS[name](points, half) for points, half, name in values)

    def sector(self, parities: Parities) -> tuple[Axis, ...]:
        axes = round_axes(self.axes, self.roundness) if self.roundness else self.axes
        return in_sector(axes, parities)

    def finer(self, factor: float) -> "Grid":
        return replace(Grid.of(a.finer(factor) for a in self.axes), roundness=self.roundness)

    def wider(self, factor: float) -> "Grid":
        """On its open axes, at the same spacing."""
        return replace(Grid.of(a.wider(factor) for a in self.axes), roundness=self.roundness)

    def in_whole_periods(self, periods: Sequence[float]) -> "Grid":
        """No smaller and no coarser, but for rounding; with the same points in every period."""
        points, half_width = list(self.points), list(self.half_width)
        for a, period in enumerate(periods):
            if period:
                cells = ceil(0.99 * half_width[a] / period)
                each = max(ceil(0.99 * period * points[a] / (2 * half_width[a])), 4)
                points[a], half_width[a] = 2 * cells * each, cells * period
        return replace(self, points=tuple(points), half_width=tuple(half_width))

    def __str__(self) -> str:
        box = ", ".join(f"{half:.6g}" for half in self.half_width)
        return f"{'×'.join(map(str, self.points))} points, half-width {box}"
