"""What sets a sector of modes apart: a parity or a Bloch wave number on each axis."""

from typing import NamedTuple

from .._types import Parities
from .space import Space


class Symmetry(NamedTuple):
    parities: Parities  # 0 on an axis that is whole

    def of(self, space: Space) -> Space:
        """The sector on the grid of `space`."""
        return space.with_parities(self.parities)

    @property
    def title(self) -> str:
        """To be added to a line of progress."""
        signs = "".join("·+-"[parity] for parity in self.parities)
        return f", sector {signs}" if any(self.parities) else ""
