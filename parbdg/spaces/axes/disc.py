"""A round wall about z. Its gas is solved on a radial axis, and only written on the square."""

from dataclasses import dataclass

from .axis import Axis
from .bessel import bessel_zeros
from .open import OpenAxis
from .radial import AngleAxis, RadialAxis


class DiscAxis(OpenAxis):
    """x or y of the square around the wall."""

    boundary, is_open, allows_motion, has_walls = "disc", False, False, True

    def wider(self, factor: float) -> Axis:
        return self


@dataclass(frozen=True)
class WalledRadius(RadialAxis):
    """Its rim is the wall."""

    boundary, is_open, has_walls, has_nodes = "walled radius", False, True, True

    @property
    def k_max(self) -> float:
        return float(bessel_zeros(0, self.size + 1)[-1] / self.half_width)


@dataclass(frozen=True)
class WalledAngle(AngleAxis):
    boundary = "walled angle"

    @property
    def extent(self) -> Axis:
        return WalledRadius(self.points, self.half_width)

    @property
    def k_max(self) -> float:
        return self.extent.k_max
