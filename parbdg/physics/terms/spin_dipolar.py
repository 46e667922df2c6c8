"""The dipoles of a spinor, with s = ψ†Sψ/f and the strength g of a fully polarised gas.

With a free magnetisation: ½ g ∫dk Σ_ab (3 k_a k_b/k² - δ_ab) s_a* s_b. With a fixed one, its
average over the Larmor precession: ½ g ∫dk Û (|s_z|² - ½|s_x|² - ½|s_y|²), with z along the field.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from ..._types import Array, Motion, Order
from ...case.grid import Grid
from ...case.model import Model
from ...case.spinors import spin_matrices
from ...spaces.blocks import Block
from ...spaces.space import Space
from ..patterns.pattern import Cloud, Family
from ..patterns.spin_phases import textures
from .convolved import Convolved
from .dipolar_kernel import multiplier

_PAIRS = list(combinations_with_replacement(range(3), 2))


class AveragedSpinDipolar(Convolved):
    name, dilation = "dipolar", None
    is_convex = False
    has_patterns = True
    matrices: Array

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        assert model.dipolar is not None and model.spinor is not None
        self._dipoles, self._spinor = model.dipolar, model.spinor
        self._g = model.dipolar.strength[0]
        self._frame = _frame(np.array(model.dipolar.direction))
        self.matrices = spin_matrices(model.spinor.spin) / model.spinor.spin
        e = self._frame[2, : model.dimension]
        self.tilted = tuple(np.flatnonzero(e).tolist()) if np.count_nonzero(e) > 1 else ()
        self.attracts = self._g > model.spinor.channels[-1]  # in a fully polarised gas

    @staticmethod
    def is_in(model: Model) -> bool:
        return _has_dipoles(model) and not SpinDipolar.is_in(model)

    def multiplier(self, space: Space, block: Block) -> Array:
        e = self._frame[2]
        return self._g * multiplier(space, block, np.outer(e, e), self._dipoles.width)

    def response(self, space: Space, change: Array) -> Array:
        shares = np.reshape([-0.5, -0.5, 1], (3, *[1] * len(space.axes)))
        return shares * self.convolved(space, change)

    @property
    def least_curvature(self) -> float:
        return -self._g

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        return len(motion) == 1 or not self._frame[2, list(motion)].any()

    def keeps_exchange(self, order: Order) -> bool:
        return False

    def patterns(self, cloud: Cloud) -> Iterator[Family]:
        yield Family.fixed(textures(self._spinor, self._frame, cloud))
        if self.attracts:
            yield from super().patterns(cloud)


class SpinDipolar(AveragedSpinDipolar):
    """Its densities are s along x, y and z of the box. A rotation must turn the spin too."""

    mixes_parts = True

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.matrices = np.tensordot(self._frame.T, self.matrices, 1)
        self.matrices *= np.abs(self.matrices) > 1e-14
        varying = [a for a in range(model.dimension) if a not in model.uniform]
        self.tilted = tuple(varying) if model.dimension > 1 else ()

    @staticmethod
    def is_in(model: Model) -> bool:
        return _has_dipoles(model) and bool(model.spinor and model.spinor.magnetisation is None)

    def multiplier(self, space: Space, block: Block) -> Array:
        halves = (np.outer(*np.eye(3)[list(pair)]) / 2 for pair in _PAIRS)
        widths = self._dipoles.width
        return self._g * np.array([multiplier(space, block, t + t.T, widths) for t in halves])

    def multiply(self, spectra: Array, multiplier: Array) -> None:
        xx, xy, xz, yy, yz, zz = multiplier
        for s in spectra.reshape(-1, 3, *spectra.shape[1:]):
            for i in range(s.shape[1]) if s.ndim > 3 else [slice(None)]:  # a plane stays in cache
                x, y, z = s[:, i].copy()
                s[0, i] = xx[i] * x + xy[i] * y + xz[i] * z
                s[1, i] = xy[i] * x + yy[i] * y + yz[i] * z
                s[2, i] = xz[i] * x + yz[i] * y + zz[i] * z

    def response(self, space: Space, change: Array) -> Array:
        return self.convolved(space, change)

    def keeps_motion(self, motion: Motion, grid: Grid) -> bool:
        has_field = self._spinor.linear_zeeman or self._spinor.quadratic_zeeman
        return not has_field or super().keeps_motion(motion, grid)

    def spin_turned_with(self, motion: Motion) -> Array | None:
        if len(motion) == 1:
            return None
        sign = -1 if motion == (0, 2) else 1
        return np.asarray(sign * self._spinor.spin * self.matrices[3 - sum(motion)])


def _has_dipoles(model: Model) -> bool:
    return bool(model.spinor and model.dipolar and any(model.dipolar.strength))


def _frame(field: Array) -> Array:
    """Right-handed axes as rows, the last along the field; x, y and z if that is along z."""
    first = np.eye(3)[np.argmin(np.abs(field))]
    first = first - (first @ field) * field
    first /= np.linalg.norm(first)
    return np.array([first, np.cross(field, first), field])
