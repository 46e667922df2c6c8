"""What sets a sector of modes apart: parities or m, and a Bloch wave number on each axis."""

from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

from .._types import Parities
from .space import Space


class Symmetry(NamedTuple):
    parities: Parities  # 0 on an axis that is whole
    q: tuple[float | None, ...] = ()  # None on an open axis

    def of(self, space: Space) -> Space:
        """The sector on the grid of `space`."""
        kinds = zip_longest(space.with_parities(self.parities).axes, self.q)
        return Space(space.layout, tuple(replace(axis, q=q) for axis, q in kinds))

    @property
    def letters(self) -> str:
        """For names in a checkpoint: whole, even or odd along each axis; or a larger m."""
        return "".join("weo"[p] if abs(p) < 2 else str(p) for p in self.parities)
