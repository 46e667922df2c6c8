"""The plane wave and the spin in which a coupling lets a gas rest, for excited states' starts."""

import numpy as np

from .._types import Array
from ..physics.complex_fields import as_real
from ..physics.condensate import Condensate, normalised_state

_FILLED = 0.01  # an entry of a spinor that can be scaled
# Which of the band's minima, and whether a formula has that wave already, and lacks only its spin.
_READINGS = (0, False), (0, True), (-1, True)


class RestingWaves:
    """On one space. Rings are left alone."""

    def __init__(self, c: Condensate) -> None:
        band, model = c.energy.band, c.energy.model
        self._c, self._factors = c, list[Array]()
        if not (axes := [a for a in band.axes if not model.periodic[a]]):
            return
        bands = band.at(np.zeros(model.dimension))
        for n, has_phase in _READINGS:
            of_species: dict[int, Array] = {}
            for group, waves in zip(band.groups, bands):
                k = waves.minima[0][n]
                resting, in_motion = waves.lowest(np.array([0 * k, k]))[1]
                turn = np.where(np.abs(resting) > _FILLED, in_motion / (resting + 1e-300), 1)
                phase = sum(k[a] * c.space.coordinates[a] for a in axes) * (not has_phase)
                of_species |= zip(group, c.column(turn) * np.exp(1j * phase))
            self._factors.append(np.array([of_species[j] for j in range(model.components)]))

    def put_on(self, values: Array) -> Array:
        """Collective. Complex stored values, (species, *local_shape), in their lowest reading."""
        if not self._factors:
            return values
        readings = [values + 0j, *(values * factor for factor in self._factors)]
        energies = [normalised_state(self._c, as_real(each)).energy for each in readings]
        return readings[self._c.group.agreed(lambda: int(np.argmin(np.round(energies, 9))))]
