"""The gauge in which a constant A, of the one-body term A·p, vanishes: ψ = exp(-i m A·x) ψ₀.

Where the term is a pure gauge, the spin's symmetries are constant matrices only on ψ₀.
"""

import numpy as np

from .._types import Array
from .complex_fields import as_complex, as_real
from .condensate import Condensate
from .pointwise import stacked


def gauged(c: Condensate, fields: Array, sign: int) -> Array:
    """Fields (count, C, *local_shape), from ψ₀ to ψ if `sign` is +1, and back if it is -1.

    A is taken at the box's centre, and the axes in turn.
    """
    energy, species = c.energy, c.energy.species
    flows = energy.band.flows(np.ix_(*np.zeros((energy.dimension, 1))))
    roots = np.sqrt(energy.masses[:species])
    for a in energy.band.axes[::sign]:
        matrix = np.nan_to_num(stacked(flows[a], species), posinf=0, neginf=0)
        k, spins = np.linalg.eigh(np.outer(roots, roots) * matrix.reshape(species, species))
        along_spins = np.einsum("js,nj...->ns...", spins.conj(), as_complex(fields, 1))
        along_spins *= np.exp(-1j * sign * c.column(k) * c.space.coordinates[a])
        fields = as_real(np.einsum("js,ns...->nj...", spins, along_spins), 1)
    return fields
