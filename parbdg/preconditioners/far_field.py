"""A correction for the modes of a self-bound gas that reach far beyond it.

Outside the gas, u answers to k²/2m - μ - ω alone. Near the continuum and within it, that is far
smaller than any shift that suits the gas itself.
"""

from collections.abc import Sequence

import numpy as np

from .._types import Array
from ..eigen.pair import PLUS, Corrector
from ..physics.condensate import State
from ..spaces.space import Space


def with_far_field(corrector: Corrector, state: State, space: Space, shift: float) -> Corrector:
    """`shift` is about what `corrector` adds to the kinetic energy."""
    energy, single = state.condensate.energy, np.float32
    stiff = state.pointwise(PLUS, positive=True).entries
    within = np.array([np.abs(stiff[j, j] + mu) for j, mu in enumerate(state.mu)], single)
    squares = sum(k**2 for k in space.wave_numbers)
    kinetic = (squares / energy.column(2 * energy.masses)).astype(single)
    longest_wave = sum((np.pi / axis.half_width) ** 2 for axis in space.axes) / 2
    there, back = space.wave_maps(single)

    def correct(omega: Array, residuals: Sequence[Array], out: Sequence[Array]) -> None:
        corrector(omega, residuals, out)
        for row, frequency in enumerate(omega):
            gap = energy.column(np.maximum(-state.mu - frequency, longest_wave)).astype(single)
            if gap.min() < shift / 2:
                outside = 1 / np.sqrt(1 + within / gap)
                error = (residuals[0][row] + residuals[1][row]).reshape(-1, *space.local_shape)
                waves = space.forward(there, outside * error.astype(single))
                waves *= (1 / (kinetic + gap) - 1 / (kinetic + gap + shift)) / 2
                step = (outside * space.backward(back, waves)).ravel()
                out[0][row] += step
                out[1][row] += step

    return correct
