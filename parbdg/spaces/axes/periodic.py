"""An axis that closes into a ring, or is one cell of a crystal."""

import numpy as np

from ..._types import Array
from .axis import Axis, decayed
from .plane_waves import PlaneWaveAxis


class PeriodicAxis(PlaneWaveAxis):
    boundary, is_periodic = "periodic", True

    @property
    def padded(self) -> Axis:
        return self

    def gaussians(self, s: tuple[float, ...]) -> Array:
        k, odd, nyquist = self.signed_k.copy(), self.signed_k.copy(), self.points // 2
        k[nyquist], odd[nyquist] = self.k[nyquist], self.q or 0  # it stands for both signs of k
        return decayed(np.outer(s, k**2)) * np.array([k**0, odd, k**2])[:, None]
