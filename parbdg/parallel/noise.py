"""Random numbers that depend on the position of an entry, and not on the rank that holds it."""

import numpy as np

from .._types import Array


def noise(indices: Array, seeds: range) -> Array:
    """Uniform numbers in [-½, ½), one row per seed, by the SplitMix64 hash of each index."""
    rows = np.empty((len(seeds), indices.size))
    positions = indices.ravel().astype(np.uint64)
    for row, seed in zip(rows, seeds):
        z = (positions + np.uint64((seed + 1) << 40)) * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            z ^= z >> np.uint64(shift)
            z *= np.uint64(factor)
        np.multiply(z.view(np.int64), 2.0**-64, out=row)
    return rows
