"""How much a mode of some frequency counts."""

from typing import NamedTuple

import numpy as np

from ..._types import Array

# Of the cutoff. A smooth edge makes the error fall steadily, where a sharp one would follow the
# single levels.
_MIDDLE, _WIDTH = 2 / 3, 0.145
_NOTHING = 0.1  # below this share of the cutoff, the local gas has no part


class Occupation(NamedTuple):
    temperature: float
    threshold: float  # an atom with more energy leaves the gas

    def of(self, omega: Array) -> Array:
        if not self.temperature:
            return np.zeros(omega.shape)
        ratio = (omega / self.temperature).clip(1e-300, 200)
        return np.asarray((omega < self.threshold) / np.expm1(ratio))


def share_of_modes(omega: Array, cutoff: float) -> Array:
    """From 1 for the lowest to 0 at the cutoff. The local gas has the rest."""
    from scipy.special import erfc

    if not cutoff:
        return np.zeros(omega.shape)
    first, last = erfc((np.array([_NOTHING, 1]) - _MIDDLE) / _WIDTH)
    edge = erfc((omega / cutoff - _MIDDLE) / _WIDTH)
    return np.asarray((edge - last) / (first - last)).clip(0, 1)
