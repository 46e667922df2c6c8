"""The kinds of axis. Importing them starts no MPI, so that a case can hold them."""

from collections.abc import Sequence
from typing import Any

from .axis import Axis
from .open import OpenAxis
from .periodic import PeriodicAxis
from .uniform import UniformAxis

__all__ = ["KINDS", "Axis", "OpenAxis", "PeriodicAxis", "UniformAxis", "axis_from"]

KINDS: dict[str, type[Axis]] = {
    kind.boundary: kind for kind in (OpenAxis, PeriodicAxis, UniformAxis)
}


def axis_from(plain: Sequence[Any]) -> Axis:
    """The inverse of `Axis.plain`."""
    points, half_width, parity, boundary = plain
    return KINDS[boundary](points, half_width, parity)
