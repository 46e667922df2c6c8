"""Whether a band moves the density or the spin."""

from itertools import combinations

import numpy as np

from .._types import Array
from ..observables.labels import character_by_phase
from ..observables.spin_labels import spin_character
from ..physics.condensate import State
from .request import Band


def character_of(state: State, band: Band, mode: Array) -> str:
    """Collective. As for a mode's label. `mode` has u and v, as `amplitudes_of` gives them."""
    energy, space, (u, v) = state.condensate.energy, band.sector.space, mode
    if energy.species == 1:
        return ""
    phi = energy.as_values(state.phi)
    if energy.model.spinor:
        other = v.conj() * band.waves.has_norm[band.row]  # without a norm to share, u stands for it
        return spin_character(space, phi, u + other, u - other, None)[0]
    # n δθ of each component, to which its current along the wave is proportional.
    flows = (phi.conj() * u - phi * v) / np.sqrt(space.weight)
    pairs = list(combinations(flows, 2))
    signed, total, flowing = space.group.sum(
        [
            sum(np.vdot(a, b).real for a, b in pairs),
            sum(np.vdot(np.abs(a), np.abs(b)) for a, b in pairs),
            np.vdot(flows, flows).real,
        ]
    )
    return character_by_phase(signed / total if total > 1e-6 * flowing else np.nan)
