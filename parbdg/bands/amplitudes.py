"""u and v of the bands at a wave vector, in a definite basis, and their weights in S(k)."""

import numpy as np

from .._types import Array
from ..eigen.goal import DEGENERATE
from ..physics.condensate import State
from ..spaces.space import Space
from .request import Band, grouped
from .waves import overlaps, summed

_UNFELT = 1e-6


def amplitudes_of(
    state: State, bands: list[Band], order: Array, tolerance: float
) -> tuple[list[Array], Array]:
    """Collective. Each band's (2, species, *local_shape) in stored values, and its weights.

    They are |∫ exp(-ik·x) δn|² and the same for the spin density, as (bands, 2).

    ∫ |u|² - |v|² is 1. A mode that has no such norm has ∫ |u|² + |v|² = 1, and no weight.
    order: how many zones k lies beyond the bands' q, along each axis of the cell.
    tolerance: of the residuals. Bands that it cannot tell apart form a multiplet, whose first
        member gets all its weight, and whose first two get all that of the spin.
    """
    omega = np.array([band.omega for band in bands])
    unseen = np.minimum(tolerance * (1 + np.abs(omega)) / 2, DEGENERATE * np.abs(omega))
    is_apart = np.abs(np.diff(omega, prepend=omega[:1])) > unseen
    keys = [
        (number, id(band.waves), band.waves.has_norm[band.row])
        for number, band in zip(np.cumsum(is_apart), bands)
    ]
    modes, weights = dict[int, Array](), np.zeros((len(bands), 2))
    for indices in grouped(keys):
        multiplet, weights[indices] = _multiplet(state, [bands[i] for i in indices], order)
        modes |= dict(zip(indices, multiplet))
    return [_phased(band.sector.space, modes[i]) for i, band in enumerate(bands)], weights


def _multiplet(state: State, bands: list[Band], order: Array) -> tuple[Array, Array]:
    space = bands[0].sector.space
    real, imaginary = np.split(np.array([band.waves.w[band.row] for band in bands]), 2, 1)
    u, v = real + 1j * imaginary, real - 1j * imaginary
    modes, (uu, vv) = np.stack([u, v], 1), (overlaps(space.group, part, part) for part in (u, v))
    sizes = np.sqrt(np.diagonal(uu + vv).real)
    norms = (uu - vv) / np.outer(sizes, sizes)
    modes /= sizes.reshape(-1, *[1] * (modes.ndim - 1))
    if not bands[0].waves.has_norm[bands[0].row]:
        return modes, np.zeros((len(modes), 2))
    felt = _felt(state, space, modes, order)

    def basis() -> tuple[Array, Array]:
        values, vectors = np.linalg.eigh(norms)
        if values[0] <= 0:  # within rounding of a collision
            return np.eye(len(norms)), np.zeros((len(norms), 2))
        normalised = (vectors / np.sqrt(values)) @ vectors.conj().T
        bright = (felt @ normalised).conj().T
        strengths = np.linalg.norm(bright, axis=0)
        # Where the density feels only rounding, the spin decides alone.
        leading = bright[:, int(strengths[0] < _UNFELT * strengths[1]) :]
        mixes = normalised @ np.linalg.qr(leading, "complete")[0]
        weights = np.abs(felt @ mixes).T ** 2
        weights[:, 0] = strengths[0] ** 2 * (np.arange(len(norms)) == 0)
        return mixes.T, weights

    mixes, weight = space.group.agreed(basis)
    return np.tensordot(mixes, modes, 1), weight


def _felt(state: State, space: Space, modes: Array, order: Array) -> Array:
    """∫ exp(-ik·x) δn of each mode, and below it the same of the density of sz or Fz."""
    if min(space.parities) < 0 or space.m:
        return np.zeros((2, len(modes)))
    energy = state.condensate.energy
    phi = energy.as_values(state.phi)
    change = phi.conj() * modes[:, 0] + phi * modes[:, 1]
    for a, n in zip(energy.model.cell_axes, order):
        change = change * np.exp(-1j * n * np.pi / space.axes[a].half_width * space.coordinates[a])
    count = energy.species
    spin = ((count - 1) / 2 - np.arange(count)) * (2 if count == 2 else 1)
    each = change.reshape(len(modes), count, -1).sum(axis=2)
    return summed(space.group, np.array([each.sum(axis=1), each @ spin]))


def _phased(space: Space, mode: Array) -> Array:
    """With u real and positive at the first of its largest entries."""
    u, group = mode[0], space.group
    sizes = np.abs(u).round(9)
    local = np.ix_(range(len(u)), *(range(part.start, part.stop) for part in space.block))
    places = np.ravel_multi_index(local, (len(u), *space.shape))
    first = group.min(np.where(sizes == group.max(sizes.max()), places, np.inf).min())
    return np.asarray(mode * np.exp(-1j * np.angle(summed(group, u[places == first].sum()))))
