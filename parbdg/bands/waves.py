"""Bloch modes as complex solutions of 𝓗(q) w = iωJw, taken from a span that holds them.

A mode is the change exp(i q·x - iωt) w + c.c. of the state's real and imaginary parts. The
solvers' real rows hold the modes of q and of -q together, and a small problem parts them.
Fields are (count, 2 · species, *local_shape), and all functions are collective over their group.
"""

from collections.abc import Callable
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..eigen.pair import MINUS, PLUS
from ..eigen.ritz import ritz_modes
from ..parallel.group import Group
from ..physics.complex_fields import times_i
from .sector import BlochSector


class BlochModes(NamedTuple):
    """Those of positive norm or Im ω > 0, and one for each zero mode; ascending in Re ω."""

    omega: Array
    w: Array
    errors: Array  # 𝓗w - iωJw
    residual: Array
    has_norm: Array  # a growing mode has none, nor as a rule has one of ω = 0
    is_exact: bool = False  # they are zero modes by a symmetry


def modes_of_rows(sector: BlochSector, rows: Array, null: Array | None, error: float) -> BlochModes:
    """The modes in the span of real rows, each with a half for either part of the state.

    null: at q = 0, the orthonormal rows of the null space, which the others lie off.
    error: of the Hessian within the span.
    """
    group, shape = sector.space.group, (len(rows), -1, *sector.space.local_shape)
    rows = orthonormal(rows, len(rows), group)
    if null is not None:
        span = rows.reshape(shape) + 0j
    elif sector.is_folded:
        span = sector.fields(rows).reshape(shape)
    else:  # with a field, the rows as a rule hold i times it
        span = sector.fields(rows).reshape(shape)
        values, vectors = group.agreed(partial(np.linalg.eigh, overlaps(group, span, span)))
        span = np.tensordot((vectors / np.sqrt(values.clip(0.5)))[:, values > 0.5].T, span, 1)
    group.count("operator_applications", len(span))
    modes = waves_in(span, hessian(sector, span), group, error)
    if null is None or not len(null):
        return modes
    # A mode's part along the phases follows from the equation's part along the constraints.
    null = null.reshape(len(null), *span.shape[1:])
    along = np.tensordot(overlaps(group, null, modes.errors).T, null, 1)
    period = np.divide(1, modes.omega, out=0 * modes.omega, where=modes.omega != 0)
    w = modes.w + _per_field(period, along) * _turned(along)
    return _with_residuals(group, modes.omega, w, modes.errors - along, modes.has_norm)


def zero_modes_of_rows(sector: BlochSector, rows: Array) -> BlochModes:
    """From real rows at q = 0 that span free motions and their partners: the softer half."""
    group = sector.space.group
    span = orthonormal(rows, len(rows), group).reshape(len(rows), -1, *sector.space.local_shape)
    energy = overlaps(group, span, hessian(sector, span + 0j)).real
    values, vectors = group.agreed(partial(np.linalg.eigh, energy))
    w = np.tensordot(vectors.T[np.argsort(np.abs(values))[: len(rows) // 2]], span, 1) + 0j
    zeros = np.zeros(len(w))
    return BlochModes(zeros + 0j, w, 0 * w, zeros, zeros > 0, is_exact=True)


def hessian(sector: BlochSector, w: Array) -> Array:
    if sector.cell.energy.is_complex:
        return sector.product(PLUS, w)
    return _by_halves(sector.product, w, sector.space.group)


def preconditioned(sector: BlochSector, w: Array) -> Array:
    if sector.cell.energy.is_complex:
        return sector.preconditioned(PLUS, w)
    return _by_halves(sector.preconditioned, w, sector.space.group)


def summed(group: Group, values: Array) -> Array:
    """Over the ranks, for values that may be complex."""
    if not np.iscomplexobj(values):
        return group.sum(values)
    real, imaginary = group.sum([values.real, values.imag])
    return np.asarray(real + 1j * imaginary)


def overlaps(group: Group, a: Array, b: Array) -> Array:
    """⟨a_i, b_k⟩, with a conjugated."""
    return summed(group, _flat(a).conj() @ _flat(b).T)


def orthonormal(fields: Array, count: int | None, group: Group) -> Array:
    """The `count` strongest directions among the fields; by default, all that are distinct."""
    rows = _flat(fields) / (_norms(group, fields)[:, None] + 1e-300)
    for _ in range(2):
        values, vectors = group.agreed(partial(np.linalg.eigh, overlaps(group, rows, rows)))
        kept = slice(-count, None) if count else values > 1e-12 * max(values[-1], 1)
        rows = (vectors[:, kept] / np.sqrt(values[kept].clip(1e-16))).T @ rows
    return rows.reshape(-1, *fields.shape[1:])


def waves_in(span: Array, images: Array, group: Group, error: float = 0.0) -> BlochModes:
    """From orthonormal fields, and 𝓗 on them, which has this `error`."""
    turned = _turned(span)
    energy, norm = (overlaps(group, span, fields) for fields in (images, turned))
    energy, norm = ((matrix + matrix.conj().T) / 2 for matrix in (energy, norm))
    omega, mixes, has_norm = group.agreed(partial(ritz_modes, energy, norm, error))
    w, image, turn = (np.tensordot(mixes, fields, 1) for fields in (span, images, turned))
    return _with_residuals(group, omega, w, image - _per_field(omega, w) * turn, has_norm)


def _with_residuals(
    group: Group, omega: Array, w: Array, errors: Array, has_norm: Array
) -> BlochModes:
    residual = _norms(group, errors) / _norms(group, w) / (1 + np.abs(omega))
    return BlochModes(omega, w, errors, residual, has_norm)


def _by_halves(action: Callable[[int, Array], Array], w: Array, group: Group) -> Array:
    """Around a real state, H₊ acts on the real part and H₋ on the imaginary one."""
    images = np.zeros_like(w)
    for side, half, image in zip((PLUS, MINUS), np.split(w, 2, 1), np.split(images, 2, 1)):
        if len(occupied := np.flatnonzero(_norms(group, half))):
            image[occupied] = action(side, half[occupied])
    return images


def _turned(fields: Array) -> Array:
    """iJ, which is its own inverse."""
    return -1j * times_i(fields, 1)


def _per_field(values: Array, fields: Array) -> Array:
    return values.reshape(-1, *[1] * (fields.ndim - 1))


def _flat(fields: Array) -> Array:
    return fields.reshape(len(fields), prod(fields.shape[1:]))


def _norms(group: Group, fields: Array) -> Array:
    return np.sqrt(group.sum(np.linalg.norm(_flat(fields), axis=1) ** 2))
