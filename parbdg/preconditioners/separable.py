"""Σ_σ h_σ, a stand-in for H₋ that is inverted exactly in the product of its axes' eigenvectors.

h_σ is the kinetic term of one axis plus the lower envelope, along that axis, of the pointwise
term. The change of basis costs no more than a Fourier transform by matrix products.
"""

from functools import reduce

import numpy as np

from .._types import Array
from ..spaces import maps
from ..spaces.axes import AngleAxis, Axis, RadialAxis
from ..spaces.maps import AxisMap
from ..spaces.space import Space

# On longer axes h_σ is the kinetic term alone, inverted by FFT: its eigenvectors would take longer
# to find than they save.
_LONGEST = 300
_BAND_GAP = 6  # of two neighbouring energies above the lowest; in one well their ratio is 4 at most
_ABSENT = 1e12  # the energy of a point that an odd function lacks; its eigenvector is zero


class Separable:
    def __init__(self, space: Space, potential: Array) -> None:
        self._group, envelopes = space.group, space.lower_envelopes(potential)
        self.bottom = float(envelopes[0].min())
        self.has_long_axis = max(space.shape) > _LONGEST
        self._profiles = [
            np.minimum(envelope - self.bottom, 1e3 * axis.k_max**2) * (axis.size <= _LONGEST)
            for envelope, axis in zip(envelopes, space.axes)
        ]
        self.potential = sum(space.local(self._profiles), np.zeros(1)).astype(np.float32)
        self._bases: dict[tuple[int, Axis], tuple[Array, AxisMap, AxisMap]] = {}
        self._lowest = [np.sort(self._basis(a, axis)[0])[:64] for a, axis in enumerate(space.axes)]
        self.zero_point = float(sum(on_axis[0] for on_axis in self._lowest))

    @property
    def has_wells(self) -> bool:
        """Whether the lowest energies of an axis are split by tunnelling alone."""
        spans = (on_axis[1:] - on_axis[0] for on_axis in self._lowest)
        return any(np.any(span[1:] > _BAND_GAP * span[:-1]) for span in spans)

    def gap(self, count: int) -> float:
        """From the lowest energy of the even sector to the one above its first `count`."""
        sums = reduce(np.add.outer, [on_axis[: count + 2] for on_axis in self._lowest])
        energies = np.sort(sums, None)
        return float(energies[: count + 2][-1] - energies[0]) or 1.0  # a uniform gas has one energy

    def diagonalised(self, space: Space) -> tuple[Array, list[AxisMap], list[AxisMap]]:
        """A sector's energies above the zero point, in the transposed layout; and the maps there
        and back, for `Space.forward` and `Space.backward`."""
        axes = space.without_bloch_waves().axes
        values, forward, backward = zip(*map(self._basis, range(len(axes)), axes))
        local = [e[part] for e, part in zip(values, space.layout.transposed_block(space.shape))]
        local[0] = local[0] - self.zero_point + space.bloch_energy
        energies = reduce(np.add.outer, [on_axis.astype(np.float32) for on_axis in local])
        return energies, list(forward), list(backward)

    def _basis(self, a: int, axis: Axis) -> tuple[Array, AxisMap, AxisMap]:
        if axis.size > _LONGEST or isinstance(axis, AngleAxis):
            return axis.k**2 / 2, *axis.wave_maps(np.float32)
        if (a, axis) not in self._bases:
            self._bases[a, axis] = (
                self._radial_basis(axis)
                if isinstance(axis, RadialAxis)
                else self._group.agreed(lambda: self._diagonalised(a, axis, axis.kinetic()))
            )
        return self._bases[a, axis]

    def _radial_basis(self, axis: RadialAxis) -> tuple[Array, AxisMap, AxisMap]:
        """Each order has its own eigenvectors, and all share their mean energies."""
        orders = np.abs(axis.orders).ravel().tolist()
        bases = {n: self._diagonalised(0, axis, axis.kinetic_of(n)) for n in set(orders)}
        forward = axis.by_order(lambda order: bases[order][1])
        backward = axis.by_order(lambda order: bases[order][2])
        return np.mean([bases[n][0] for n in orders], axis=0), forward, backward

    def _diagonalised(self, a: int, axis: Axis, kinetic: AxisMap) -> tuple[Array, Array, Array]:
        h = maps.as_matrix(kinetic, axis.size) + np.diag(self._profiles[a])
        free = np.ix_(axis.free, axis.free)
        values, vectors = np.full(axis.size, _ABSENT), np.zeros(h.shape, np.float32)
        values[axis.free], vectors[free] = np.linalg.eigh(h[free])
        vectors[np.abs(vectors) < 1e-15] = 0  # their products would be denormal, and slow
        return values, np.ascontiguousarray(vectors.T), vectors
