"""An axis along which nothing varies."""

import numpy as np

from ..._types import Array
from ..maps import AxisMap, LineFunction
from .axis import Axis, cached, decayed


class UniformAxis(Axis):
    """One point, which stands for a unit of length, and one wave, exp(iqx)."""

    boundary, is_periodic, is_uniform, allows_motion = "uniform", True, True, True

    @property
    def x(self) -> Array:
        return np.zeros(1)

    @property
    def k(self) -> Array:
        return np.abs(self.signed_k)

    @property
    def signed_k(self) -> Array:
        return np.array([self.q or 0.0])

    def analysed(self, lines: Array) -> Array:
        return lines

    def synthesised(self, coefficients: Array) -> Array:
        return coefficients

    def complex_waves(self) -> tuple[LineFunction, LineFunction]:
        return (lambda lines: lines + 0j), self.synthesised

    @cached
    def spectrum(self, only_tail: bool) -> AxisMap:
        return np.full((1, 1), 0.0 if only_tail else 1.0)

    @cached
    def derivative(self) -> AxisMap:
        return np.real_if_close(1j * self.signed_k[None])

    def resampling(self, target: Axis) -> AxisMap:
        if target.points == 1:
            return None
        return target.fold(np.sqrt(target.whole.weight / self.spacing)[None, :, None])[0]

    def finer(self, factor: float) -> Axis:
        return self

    def coarser(self) -> Axis:
        return self

    @property
    def padded(self) -> Axis:
        return self

    def gaussians(self, s: tuple[float, ...]) -> Array:
        k = self.signed_k
        return decayed(np.outer(s, k**2)) * np.array([k**0, k, k**2])[:, None]
