"""What sets a sector of modes apart: a parity or a Bloch wave number on each axis."""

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
        kinds = zip_longest(space.axes, self.parities, self.q)
        return Space(space.layout, tuple(replace(axis, parity=p, q=q) for axis, p, q in kinds))

    @property
    def letters(self) -> str:
        """For names in a checkpoint: whole, even or odd along each axis."""
        return "".join("weo"[parity] for parity in self.parities)

    @property
    def title(self) -> str:
        """To be added to a line of progress."""
        signs = "".join("·+-"[parity] for parity in self.parities)
        return f", sector {signs}" if any(self.parities) else ""
