"""Complex fields as real ones with twice the components: real parts, then imaginary ones."""

import numpy as np

from .._types import Array
from .pointwise import Entries, added


def as_complex(fields: Array, axis: int = 0) -> Array:
    """2C real components along `axis` to C complex ones."""
    real, imaginary = np.split(fields, 2, axis)
    values = np.empty(real.shape, np.result_type(real, np.complex64))
    values.real, values.imag = real, imaginary
    return values


def as_real(fields: Array, axis: int = 0) -> Array:
    """The reverse."""
    return np.concatenate([fields.real, fields.imag], axis)


def times_i(fields: Array, axis: int = 0) -> Array:
    """On 2C real components along `axis`."""
    real, imaginary = np.split(fields, 2, axis)
    return np.concatenate([-imaginary, real], axis)


def real_matrix(matrix: Array) -> Array:
    """A complex C×C matrix, as it acts on the 2C real components."""
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def on_both_parts(entries: Entries, species: int) -> Entries:
    """A matrix of the complex components, for their real and imaginary parts."""
    found: Entries = {}
    for (j, k), entry in entries.items():
        found[j, k] = found[j + species, k + species] = np.real(entry)
        if np.iscomplexobj(entry):
            found[j + species, k], found[j, k + species] = entry.imag, -entry.imag
    return found


def of_species(entries: Entries, species: int) -> Entries:
    """The reverse."""
    parts = (
        {(j % species, k): e * 1j if j >= species else e}
        for (j, k), e in entries.items()
        if k < species
    )
    return added(parts)
