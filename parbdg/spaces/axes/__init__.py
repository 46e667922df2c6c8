"""The kinds of axis. Importing them starts no MPI, so that a case can hold them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..._types import Parities
from .axis import Axis
from .disc import DiscAxis, WalledAngle, WalledRadius
from .open import OpenAxis
from .periodic import PeriodicAxis
from .radial import AngleAxis, RadialAxis, Roundness
from .uniform import UniformAxis
from .walls import NeumannAxis, WallAxis

__all__ = [
    "KINDS",
    "AngleAxis",
    "Axis",
    "DiscAxis",
    "OpenAxis",
    "PeriodicAxis",
    "RadialAxis",
    "Roundness",
    "UniformAxis",
    "axis_from",
    "in_sector",
    "round_axes",
]

KINDS: dict[str, type[Axis]] = {
    kind.boundary: kind
    for kind in (OpenAxis, PeriodicAxis, UniformAxis, WallAxis, NeumannAxis, DiscAxis)
}
_RADII = {kind.boundary: kind for kind in (RadialAxis, WalledRadius)}
_ANGLES = {kind.boundary: kind for kind in (AngleAxis, WalledAngle)}


def axis_from(plain: Sequence[Any]) -> Axis:
    """The inverse of `Axis.plain`."""
    points, half_width, parity, boundary, *more = plain
    if boundary in _RADII:
        return _RADII[boundary](points, half_width, m=more[0], roundness=Roundness.of(more[1]))
    if boundary in _ANGLES:
        return _ANGLES[boundary](points, half_width, parity, is_chiral=more[0])
    return KINDS[boundary](points, half_width, parity)


def round_axes(axes: Sequence[Axis], roundness: Roundness) -> tuple[Axis, ...]:
    """With a disc in place of x and y, in the sector m = 0."""
    points, radius = axes[0].points, axes[0].half_width
    radial, angle = (WalledRadius, WalledAngle) if axes[0].has_walls else (RadialAxis, AngleAxis)
    disc = radial(points, radius, roundness=roundness)
    return disc, angle(points, radius, is_chiral=roundness.is_chiral), *axes[2:]


def in_sector(axes: Sequence[Axis], parities: Parities) -> tuple[Axis, ...]:
    """On a disc, the second of the `parities` is m, which the radius must know too."""
    first, *others = (replace(axis, parity=parity) for axis, parity in zip(axes, parities))
    if isinstance(first, RadialAxis):
        first = replace(first, parity=0, m=abs(parities[1]))
    return first, *others
