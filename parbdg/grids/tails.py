"""Where the state and its modes end, in space and in wave number.

A profile gives, per axis, about the error of ω that cutting the fields off at each place would
cause, over the error that is allowed. The grid must reach to where it has fallen below 1.
"""

import numpy as np

from .._types import Array
from ..physics.condensate import State
from ..spaces.axis import Axis
from ..spaces.space import Space

_TRUSTED = 0.85  # of the wave numbers; aliasing distorts the rest


def weights(space: Space, fields: Array) -> list[Array]:
    """Per axis, the squared norm at each distance from the centre, and at each |k|: (2, N/2 + 1).

    Fields are (count, C, *local_shape).
    """
    found = []
    for a, (axis, spectrum) in enumerate(zip(space.axes, space.spectra(fields))):
        half = axis.points // 2
        distance = np.abs(np.arange(axis.size) - half)
        in_space = np.bincount(distance, space.marginals(fields**2, a))
        found.append(np.array([in_space, np.bincount(half - distance, spectrum)]))
    return found


def needed_wave_number(axis: Axis, spectrum: Array, mass: float) -> float:
    """From the weights at each |k| over the allowed error. Beyond the grid, the decay goes on
    as it does in its upper half."""
    k = axis.k[: len(spectrum)]
    profile = np.log(np.cumsum((k**2 / 2 / mass * spectrum)[::-1])[::-1] + 1e-30)
    middle, last = int(0.5 * (len(k) - 1)), int(_TRUSTED * (len(k) - 1))
    if profile[last] < 0:
        return float(np.interp(0, -profile, k))
    slope = (profile[middle] - profile[last]) / max(k[last] - k[middle], 1e-30)
    return float(k[last] + profile[last] / max(slope, 1 / axis.k_max))


def needed_half_width(state: State, a: int, weight: Array, omega: float) -> float:
    """From the weights at each distance over the allowed error, of modes up to `omega`.

    Where the modes are classically forbidden, the WKB decay bounds their tails. That sees through
    the ripples of a coarse grid, and carries on beyond the box.
    """
    space, mass = state.space, state.condensate.energy.masses
    axis = space.axes[a]
    local = (state.barrier() - omega) * state.condensate.column(mass)
    envelope = np.full(axis.points // 2 + 1, np.inf)
    distance = np.abs(np.arange(axis.size) - axis.points // 2)
    np.minimum.at(envelope, distance, space.lower_envelopes(local.min(axis=0))[a])
    # Only beyond the last well, since a barrier may have more gas behind it.
    kappa = np.sqrt(2 * np.minimum.accumulate(envelope[::-1])[::-1].clip(0))
    # The grid cannot show a steeper decay than about this.
    kappa = kappa.clip(max=axis.k_max)
    decay = axis.spacing * (2 * np.cumsum(kappa) - kappa)
    density = np.log(np.maximum.accumulate(weight[::-1])[::-1] / axis.spacing + 1e-300)
    scale = np.log(max(kappa[-1], 1 / axis.half_width) / mass.min())
    profile = np.minimum.accumulate(density + decay) - decay + scale
    if profile[-1] < 0:
        return float(np.interp(0, -profile, axis.spacing * np.arange(len(profile))))
    return float(axis.half_width + profile[-1] / max(2 * kappa[-1], 1 / axis.half_width))
