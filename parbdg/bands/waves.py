"""Bloch modes as complex solutions of 𝓗(q) w = iωJw, taken from a span that holds them.

A mode is the change exp(i q·x - iωt) w + c.c. of the state's real and imaginary parts. The
solvers' real rows hold the modes of q and of -q together, and this small problem parts them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..eigen.pair import MINUS, PLUS
from ..physics.complex_fields import times_i
from .sector import BlochSector

_REAL = 1e-7  # relative to |ω|; a smaller imaginary part is rounding


class Waves(NamedTuple):
    """Those of positive norm or Im ω > 0, ascending in Re ω."""

    omega: Array
    w: Array  # (count, 2 · species, *shape)
    errors: Array  # 𝓗w - iωJw

    @property
    def residual(self) -> Array:
        return _norms(self.errors) / _norms(self.w) / (1 + np.abs(self.omega))

    def amplitudes(self, index: int) -> Array:
        """u and v, with ∫ |u|² - |v|² = 1; or if the mode grows, ∫ |u|² + |v|² = 1."""
        real, imaginary = np.split(self.w[index], 2)
        u, v = real + 1j * imaginary, real - 1j * imaginary
        norm = np.vdot(u, u) + np.vdot(v, v) * (1 if self.omega[index].imag else -1)
        peak = u.flat[np.argmax(np.abs(u).round(9))]
        return np.asarray(np.array([u, v]) / np.sqrt(norm.real) * np.exp(-1j * np.angle(peak)))


def hessian(sector: BlochSector, w: Array) -> Array:
    if sector.cell.energy.is_complex:
        return sector.product(PLUS, w)
    return _by_halves(sector.product, w)


def preconditioned(sector: BlochSector, w: Array) -> Array:
    if sector.cell.energy.is_complex:
        return sector.preconditioned(PLUS, w)
    return _by_halves(sector.preconditioned, w)


def span_of_rows(sector: BlochSector, rows: Array) -> Array:
    """Orthonormal fields, from real rows that hold a real and an imaginary half."""
    fields = sector.fields(np.linalg.qr(rows.T)[0].T).reshape(len(rows), -1, *sector.space.shape)
    return fields if sector.is_folded else orthonormal(fields, len(rows) // 2)


def orthonormal(fields: Array, count: int | None = None) -> Array:
    """The `count` strongest directions among the fields; by default, all that are distinct."""
    rows = fields.reshape(len(fields), -1) / (_norms(fields)[:, None] + 1e-300)
    for _ in range(2):
        values, vectors = np.linalg.eigh(rows.conj() @ rows.T)
        kept = slice(-count, None) if count else values > 1e-12 * max(values[-1], 1)
        rows = (vectors[:, kept] / np.sqrt(values[kept])).T @ rows
    return rows.reshape(-1, *fields.shape[1:])


def waves_in(span: Array, images: Array) -> Waves:
    """From orthonormal fields, and 𝓗 on them."""
    rows, turned = span.reshape(len(span), -1), -1j * times_i(span, 1)
    energy, norm = (rows.conj() @ fields.reshape(rows.shape).T for fields in (images, turned))
    energy, norm = ((matrix + matrix.conj().T) / 2 for matrix in (energy, norm))
    values, vectors = np.linalg.eigh(energy)
    if values[0] > 0:  # as a Hermitian problem, which keeps small and equal ω apart
        root = vectors / np.sqrt(values)
        periods, mixes = np.linalg.eigh(root.conj().T @ norm @ root)
        is_wanted = periods > 1e-13 * periods[-1].clip(0)
        omega, mixes = 1 / periods[is_wanted] + 0j, root @ mixes[:, is_wanted]
    else:
        periods, mixes = np.linalg.eig(np.linalg.solve(energy, norm))
        is_finite = np.abs(periods) > 1e-13 * np.abs(periods).max()
        omega, mixes = 1 / periods[is_finite], mixes[:, is_finite]
        size = _REAL * np.abs(omega)
        omega = omega.real * (np.abs(omega.real) > size) + 1j * omega.imag * (
            np.abs(omega.imag) > size
        )
        norms = np.sum(mixes.conj() * (norm @ mixes), axis=0).real
        is_wanted = np.where(omega.imag == 0, norms > 0, omega.imag > 0)
        omega, mixes = omega[is_wanted], mixes[:, is_wanted]
    order = np.lexsort((-omega.imag, omega.real))
    omega, mixes = omega[order], mixes.T[order]
    w, image, turn = (np.tensordot(mixes, fields, 1) for fields in (span, images, turned))
    return Waves(omega, w, image - omega.reshape(-1, *[1] * (w.ndim - 1)) * turn)


def _by_halves(action: Callable[[int, Array], Array], w: Array) -> Array:
    """Around a real state, H₊ acts on the real part and H₋ on the imaginary one."""
    images = np.zeros_like(w)
    for side, half, image in zip((PLUS, MINUS), np.split(w, 2, 1), np.split(images, 2, 1)):
        if len(occupied := np.flatnonzero(_norms(half))):
            image[occupied] = action(side, half[occupied])
    return images


def _norms(fields: Array) -> Array:
    return np.linalg.norm(fields.reshape(len(fields), np.prod(fields.shape[1:])), axis=1)
