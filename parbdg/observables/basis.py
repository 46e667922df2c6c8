"""A definite basis and sign for the modes, the same on any number of ranks."""

from functools import partial

import numpy as np

from .._types import Array, Motion
from ..eigen import tall
from ..eigen.eigenpairs import Modes
from ..physics.complex_fields import as_complex, as_real
from ..physics.symmetries import rotated
from ..spaces.space import Space
from .labels import Labeller


def multiplets(omega: Array, gap: Array | float) -> list[slice]:
    """The runs of an ascending ω whose neighbours are no further apart than `gap`."""
    starts = np.flatnonzero(np.diff(omega, prepend=-np.inf) > gap).tolist()
    return list(map(slice, starts, [*starts[1:], len(omega)]))


def fix_basis(space: Space, modes: Modes, labeller: Labeller, tolerance: float) -> None:
    """In place, turn each multiplet to the eigenvectors of a fixed observable.

    Angular momentum comes first, then a weighted Σ|x_σ| that lines modes up with the axes, then
    a trace of noise that settles whatever is left. Multiplets that are split by enough to show in
    the residual stay as they are.
    """
    if not len(modes.omega):
        return
    group, components = space.group, modes.f.shape[1] // int(np.prod(space.local_shape))
    probe = space.random(components, range(1))[0]
    if labeller.is_complex:
        _fix_complex_basis(space, modes, labeller, probe, tolerance)
        return
    for multiplet in multiplets(modes.omega, tolerance / 5 * (1 + modes.omega)):
        f, g = modes.f[multiplet], modes.g[multiplet]
        if len(f) > 1:
            fields = f.reshape(-1, *probe.shape)
            rotations = labeller.rotations if labeller.mixes_momenta(space, fields) else []
            observable = _observable(space, fields, probe, rotations)
            if labeller.only_m is not None:
                observable += 100 * group.sum((f + g) * _m_of_entries(probe) @ (f + g).T)
            norms = group.sum(tall.gram(group.meter, f, f))
            turn = group.agreed(partial(_diagonalising_turn, observable, norms))
            tall.recombine(group.meter, f, turn)
            tall.recombine(group.meter, g, turn)
    for row in np.flatnonzero(group.sum(modes.f @ probe.ravel()) < 0):
        modes.f[row] *= -1
        modes.g[row] *= -1


def _fix_complex_basis(
    space: Space, modes: Modes, labeller: Labeller, noise: Array, tolerance: float
) -> None:
    """The same with complex coefficients, and a phase that makes the modes of a real state real."""

    def overlaps(a: Array, b: Array) -> Array:
        return as_complex(space.group.sum(as_real(a.conj() @ b.T)))

    probe = noise[: len(noise) // 2]
    for multiplet in multiplets(modes.omega, tolerance / 5 * (1 + modes.omega)):
        f, g = modes.f[multiplet], modes.g[multiplet]
        u, v_bar, turn = as_complex(f + g, 1), as_complex(f - g, 1), np.ones((1, 1))
        if len(f) > 1:
            fields = (f + g).reshape(-1, *noise.shape)
            observable = overlaps(u, u * _weight(space, probe).ravel())
            if labeller.only_m is not None:
                observable += 1000 * overlaps(u, u * _m_of_entries(probe))
            if labeller.has_signs:
                spun = labeller.relative_momentum(space, fields).reshape(f.shape)
                observable += 100 * overlaps(u, as_complex(spun, 1))
            for turned in rotated(space, [] if labeller.has_signs else labeller.rotations, fields):
                spun = as_complex(turned.reshape(f.shape), 1)
                observable += 100 * overlaps(spun, spun)
            turn = space.group.agreed(partial(_diagonalising_turn, observable, overlaps(u, u)))
        turn = turn * np.exp(-1j * np.angle(turn @ overlaps(probe.reshape(1, -1), u).T))
        u, v_bar = turn @ u, turn.conj() @ v_bar
        f[...], g[...] = as_real(u + v_bar, 1) / 2, as_real(u - v_bar, 1) / 2


def _weight(space: Space, noise: Array) -> Array:
    weight = 0.01 * noise
    for x, axis, factor in zip(space.coordinates, space.axes, (-3.0, -1.3, -0.4)):
        weight = weight + factor * np.abs(x) / axis.half_width
    weight[0] += 0.1
    return weight


def _observable(space: Space, f: Array, noise: Array, rotations: list[Motion]) -> Array:
    group, rows = space.group, f.reshape(len(f), -1)
    total = tall.gram(group.meter, rows, rows * _weight(space, noise).ravel())
    for fields in rotated(space, rotations, f):
        turned = fields.reshape(len(f), -1)
        total += 100 * tall.gram(group.meter, turned, turned)
    return group.sum(total)


def _m_of_entries(spinor: Array) -> Array:
    """Of a field (2f + 1, *local_shape), as a flat row."""
    return np.repeat(len(spinor) // 2 - np.arange(len(spinor)), spinor[0].size)


def _diagonalising_turn(observable: Array, norms: Array) -> Array:
    """A unitary matrix, which keeps f and g bi-orthogonal."""
    values, vectors = np.linalg.eigh(norms)
    root = vectors / np.sqrt(values) @ vectors.conj().T
    return np.linalg.eigh(root @ observable @ root)[1].T
