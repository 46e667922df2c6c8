"""How high a gas and its modes fill a potential, by the Thomas-Fermi and semiclassical counts."""

from collections.abc import Callable
from math import gamma, pi

import numpy as np

from .._types import Array
from ..physics.energy import Energy
from .liquid import Liquid

_DENSITIES = np.geomspace(1e-14, 1e8, 490)


class Filling:
    """For a component of `mass`, which is taken to feel the whole gas in its mean proportions."""

    def __init__(self, energy: Energy, mass: float, modes: int, norm: float) -> None:
        shares, self.mass = energy.constraints.shares, mass
        density = np.outer(shares, _DENSITIES)
        terms = [term for term, _ in energy.interactions if term.matrices is None]
        potential = shares @ sum((term.potential(density) for term in terms), 0 * density)
        self._repulsion = np.maximum.accumulate(np.nan_to_num(potential).clip(0))
        self._norm, self._mu = norm, max(energy.model.chemical_potential, default=None)
        # A liquid fills the potential to a height above its μ, if that is the state with this μ.
        liquid = Liquid.of(energy) if self._mu is not None and energy.attracts else None
        self._binding = -liquid.mu if liquid else 0.0
        self._dimension, self._states = energy.dimension, modes + 1

    def energies(self, values: Array, volumes: Array) -> tuple[float, float]:
        """About μ, and μ plus the highest ω, over cells with these potentials and volumes."""
        order = np.argsort(values)
        starts = np.unique(np.geomspace(1, len(values), 600).astype(int) - 1)
        bottom, volumes = values[order[0]], np.add.reduceat(volumes[order], starts)
        heights, d = values[order[starts]] - bottom, self._dimension

        def atoms(energy: float) -> float:
            return float(volumes @ np.interp(energy - heights, self._repulsion, _DENSITIES, left=0))

        def states(energy: float) -> float:
            momenta = np.sqrt(2 * self.mass * (energy - heights).clip(0))
            return volumes @ momenta**d / (4 * pi) ** (d / 2) / gamma(d / 2 + 1)

        mu = _reaching(atoms, self._norm) if self._repulsion[-1] > 0 else 0
        if self._mu is not None:
            mu = self._mu - bottom + self._binding
        lowest, highest = _reaching(states, 0.5), _reaching(states, self._states)
        return bottom + max(mu, lowest), bottom + max(mu + 0.7 * highest, highest)


def _reaching(count: Callable[[float], float], target: float) -> float:
    low, high = 1e-9, 1e12
    for _ in range(18):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if count(middle) < target else (low, middle)
    return float(high)
