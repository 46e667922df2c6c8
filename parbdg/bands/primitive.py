"""The bands of the primitive cell, among those of a cell that holds several."""

from functools import partial

import numpy as np

from .._types import Array
from ..eigen.goal import DEGENERATE
from .periods import Periods
from .request import Band, grouped


def own_bands(periods: Periods, bands: list[Band], order: Array, tolerance: float) -> list[Band]:
    """Collective. Those that are not folded in from another wave vector, in their order.

    A band may mix with a folded one of the same frequency. Such modes are parted again, in place.
    order: how many zones the wave vector lies beyond the bands' q, along each axis of the cell.
    """
    omega = np.array([band.omega for band in bands])
    gaps = np.abs(np.diff(omega, prepend=omega[:1]))
    numbers = np.cumsum(gaps > DEGENERATE * np.abs(omega) + tolerance)
    keys = [(number, id(band.waves)) for number, band in zip(numbers, bands)]
    kept = []
    for indices in grouped(keys):
        sector, waves, *_ = bands[indices[0]]
        rows = [bands[n].row for n in indices]
        real, imaginary = np.split(waves.w[rows], 2, 1)
        grams = periods.own_overlaps(sector.space, real + 1j * imaginary, order)
        chosen, mixes = sector.space.group.agreed(partial(_parted, *grams))
        if len(rows) > 1:
            waves.w[np.array(rows)[chosen]] = np.tensordot(mixes, waves.w[rows], 1)
        kept += [indices[n] for n in chosen]
    return [bands[n] for n in sorted(kept)]


def _parted(own: Array, whole: Array) -> tuple[Array, Array]:
    """The modes that have most of their own waves, and the mixtures that have only those."""
    values, vectors = np.linalg.eigh(whole)
    root = vectors / np.sqrt(values.clip(1e-14 * values[-1])) @ vectors.conj().T
    shares, turn = np.linalg.eigh(root @ own @ root)
    basis = turn[:, shares > 0.5]
    chosen = np.sort(np.argsort(-np.linalg.norm(basis, axis=1), kind="stable")[: basis.shape[1]])
    # The nearest to each chosen mode, which then keeps its ω.
    left, _, right = np.linalg.svd(basis[chosen].conj().T) if len(chosen) else [np.eye(0)] * 3
    return chosen, (root @ basis @ left @ right).T
