"""The waves of a uniform gas, and the directions over which they are summed."""

from contextlib import closing
from math import gamma, pi

import numpy as np
from mpi4py import MPI

from ..._types import Array
from ...parallel.group import Group
from ...physics.terms.term import Interaction
from ...spaces.axes import UniformAxis
from ...spaces.layout import Layout
from ...spaces.space import Space


def bogoliubov(ahead: Array, behind: Array, pairing: Array) -> list[tuple[Array, Array, Array]]:
    """From A(k), A(-k) and B: the waves along k, and along -k. One that is not stable gets ω = 0,
    and so is left to the modes."""
    count = ahead.shape[-1]
    if count == 1:
        mean, doppler = (ahead + behind).real / 2, (ahead - behind).real[..., 0] / 2
        rest = np.sqrt((mean.clip(0) ** 2 - np.abs(pairing) ** 2).clip(1e-200))
        v = np.abs(pairing) ** 2 / (2 * rest * (np.abs(mean) + rest))
        is_stable = rest[..., 0] > 1e-50
        v *= is_stable[..., None]
        return [(is_stable * (rest[..., 0] + sign * doppler), 1 + v, v) for sign in (1, -1)]
    energy = np.block([[ahead, pairing], [pairing.conj(), behind.conj()]])
    values, vectors = np.linalg.eigh(energy if energy.imag.any() else energy.real)
    root = vectors * np.sqrt(values.clip(0))[..., None, :]
    signs = np.repeat([1.0, -1.0], count)[:, None]
    omega, mixes = np.linalg.eigh(root.conj().swapaxes(-1, -2) @ (signs * root))
    squares = np.abs(root @ mixes) ** 2 / (np.abs(omega[..., None, :]) + 1e-100)
    first, second = squares[..., :count, :], squares[..., count:, :]
    return [
        (omega[..., count:], first[..., count:], second[..., count:]),
        (-omega[..., :count], second[..., :count], first[..., :count]),
    ]


def symbols_of(term: Interaction, densities: int, waves: Array) -> Array:
    """A non-local term's curvature at some wave vectors, (waves, densities, densities)."""
    d = waves.shape[1]
    unit = np.eye(densities, dtype=complex).reshape(densities, densities, *[1] * d)
    with closing(Layout(Group(MPI.COMM_SELF), (1,) * (d - 1))) as alone:
        spaces = (Space(alone, tuple(UniformAxis(1, 0.5, q=q) for q in k)) for k in waves.tolist())
        return np.reshape(
            [term.response(space, unit) for space in spaces], (-1, densities, densities)
        ).real


def half_of_the_directions(d: int) -> list[tuple[Array, float]]:
    """With their shares: Gauss's rule in cos θ, and even steps in φ."""
    if d < 3:
        count = 8 if d == 2 else 1
        angles = pi * (np.arange(count) + (d - 1) / 2) / count
        return [(np.array([np.cos(angle), np.sin(angle)][:d]), 1 / count) for angle in angles]
    cosines, shares = (half[3:] for half in np.polynomial.legendre.leggauss(6))
    return [
        (
            np.array([np.sqrt(1 - c**2) * np.cos(angle), np.sqrt(1 - c**2) * np.sin(angle), c]),
            share / 7,
        )
        for c, share in zip(cosines, shares)
        for angle in 2 * pi * np.arange(7) / 7
    ]


def sphere(d: int) -> float:
    """The surface of the unit sphere in d dimensions."""
    return float(2 * pi ** (d / 2) / gamma(d / 2))
