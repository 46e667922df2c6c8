"""What a Bragg experiment sees: each mode's weight in S(k, ω)."""

import numpy as np

from .._types import Array
from ..physics.condensate import State
from ..spaces.polar import plane_phases
from ..spaces.space import Space


def weights(state: State, space: Space, f: Array, g: Array, waves: Array) -> Array:
    """Collective. |∫ exp(-ik·x) δn|² for one mode, (C, *local_shape), at wave vectors (K, d).

    δn = Σ_j φ_j* u_j + φ_j v_j. The grid holds nothing of it beyond its own wave numbers.
    """
    change = state.density_change(f, g).sum(axis=0)
    factors = [
        axis.phases(k)[part] * (np.abs(k) <= axis.k_max)
        for k, axis, part in zip(waves.T, space.axes, space.block)
    ]
    if space.is_round:
        factors[:2] = plane_phases(space, waves[:, :2])
    sums = change.reshape(-1, change.shape[-1]) @ factors[-1]
    for phases in factors[-2::-1]:
        sums = np.einsum("ijk,jk->ik", sums.reshape(-1, *phases.shape), phases)
    return (space.group.sum([sums[0].real, sums[0].imag]) ** 2).sum(axis=0)
