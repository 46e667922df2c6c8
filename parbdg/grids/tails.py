"""Where the state and its modes end, in space and in wave number.

A profile gives, per axis, about the error of ω that cutting a field off at each place would
cause, over the error that is allowed. The grid must reach to where it has fallen below 1.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..physics.condensate import State
from ..spaces.axes import Axis
from ..spaces.space import Space

_TRUSTED = 0.85  # of the wave numbers; aliasing distorts the rest


class Profile(NamedTuple):
    """The logarithm of that ratio at ascending places. Beyond them, it falls by `slope`."""

    places: Array
    values: Array
    slope: float

    def at(self, place: float) -> float:
        beyond = max(place - self.places[-1], 0)
        return float(np.interp(place, self.places, self.values) - self.slope * beyond)

    def reach(self, factor: float) -> float:
        """Where the ratio, times `factor`, has fallen to 1."""
        values = self.values + np.log(factor)
        if values[-1] < 0:
            return float(np.interp(0, -values, self.places))
        return float(self.places[-1] + values[-1] / self.slope)


_NOTHING = Profile(np.zeros(1), np.array([-1e3]), 1.0)  # is cut off, along an axis without that end


class Weights(NamedTuple):
    """A field's squared norm along one axis, at each of its `distances` and `wave_numbers`."""

    in_space: Array
    in_k: Array


def distances(axis: Axis) -> Array:
    """Of its points from the centre: ascending, and each once."""
    return np.unique(np.abs(axis.extent.x))


def wave_numbers(axis: Axis) -> Array:
    """|k| of its waves, likewise."""
    return np.unique(axis.extent.k)


def weights(space: Space, fields: Array, factor: float = 1) -> list[Weights]:
    """Collective. Per axis, of fields (count, C, *local_shape), and times `factor`."""
    found = [
        Weights(
            factor * np.bincount(_places(axis.x), space.marginals(fields**2, a)),
            factor * np.bincount(_places(axis.k), spectrum),
        )
        for a, (axis, spectrum) in enumerate(zip(space.axes, space.spectra(fields)))
    ]
    return [found[_measured_along(space, a)] for a in range(len(found))]


def _measured_along(space: Space, a: int) -> int:
    """On a disc, fields reach as far in y as in x."""
    return 0 if space.is_round and a == 1 else a


def _places(values: Array) -> Array:
    """Each one's place among the distinct sizes."""
    return np.unique(np.abs(values), return_inverse=True)[1]


def in_wave_number(axis: Axis, spectrum: Array, mass: float, stiffness: float = 0) -> Profile:
    """From the weights at each |k| over the allowed error. Beyond the grid, the decay goes on
    as it does in its upper half. `stiffness` is what a wave costs beside its kinetic energy."""
    if axis.extent.is_uniform:
        return _NOTHING
    k = wave_numbers(axis)
    profile = np.log(np.cumsum(((k**2 / 2 / mass + stiffness) * spectrum)[::-1])[::-1] + 1e-30)
    middle, last = int(0.5 * (len(k) - 1)), int(_TRUSTED * (len(k) - 1))
    slope = (profile[middle] - profile[last]) / max(k[last] - k[middle], 1e-30)
    return Profile(k[: last + 1], profile[: last + 1], max(slope, 1 / axis.k_max))


def decay_rates(state: State, a: int, omega: float) -> Array:
    """Collective. At each distance from the centre, the WKB κ of modes up to `omega`."""
    space, mass = state.space, state.condensate.energy.masses
    axis = space.axes[a := _measured_along(space, a)]
    local = (state.barrier() - omega) * state.condensate.column(mass)
    envelope = np.full(len(distances(axis)), np.inf)
    np.minimum.at(envelope, _places(axis.x), space.lower_envelopes(local.min(axis=0))[a])
    # Only beyond the last well, since a barrier may have more gas behind it.
    kappa = np.sqrt(2 * np.minimum.accumulate(envelope[::-1])[::-1].clip(0))
    return np.asarray(kappa.clip(max=axis.k_max))  # the grid cannot show a steeper decay


def in_space(axis: Axis, weight: Array, kappa: Array, mass: float) -> Profile:
    """From the weights at each distance over the allowed error.

    Where the modes are classically forbidden, the WKB decay bounds their tails. That sees through
    the ripples of a coarse grid, and carries on beyond the box.
    """
    if not axis.extent.is_open:
        return _NOTHING
    # An odd function vanishes at the edge, however large it is.
    inner = distances(axis) < axis.half_width - axis.spacing / 2
    weight, kappa = weight[inner], kappa[inner]
    decay = axis.spacing * (2 * np.cumsum(kappa) - kappa)
    density = np.log(np.maximum.accumulate(weight[::-1])[::-1] / axis.spacing + 1e-300)
    scale = np.log(max(kappa[-1], 1 / axis.half_width) / mass)
    profile = np.minimum.accumulate(density + decay) - decay + scale
    slope = max(2 * kappa[-1], 1 / axis.half_width)
    return Profile(distances(axis)[inner], profile, slope)
