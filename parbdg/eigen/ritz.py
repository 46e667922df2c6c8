"""The modes within a small subspace, and the rule for what of their ω is mere error.

Where two modes collide, an error ε in the Hessian moves ω by √ε, and often off the real axis. So no
fixed bound will do. Instead, two values of ω count as one if a change of the Hessian within its
error can put a mode between them. A growth rate is none if that joins ω to the real axis.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._types import Array

_BETWEEN = 0.382  # of the way from one ω to another; no simple ratio, so that no third lies there
_WELL_POSED = 1e-6  # the least energy over the largest; below it, high ω lose digits in 1/ω
_MOST_DOUBLINGS = 5
_INFINITE = 1e13  # times the largest energy: the ω of a direction without a norm


class RitzModes(NamedTuple):
    """Those of positive norm or Im ω > 0, and one for each collision; ascending in Re ω."""

    omega: Array  # complex; a part that is within the error is exactly 0
    vectors: Array  # (count, size): rows of complex coefficients, of no definite length
    has_norm: Array  # a growing mode has none, nor has the one that two leave as they collide


def ritz_modes(energy: Array, norm: Array, error: float) -> RitzModes:
    """Solve energy·w = ω norm·w. LAPACK's phases may differ, so let one rank do it for all.

    energy, norm: 𝓗 and iJ between orthonormal vectors; both are Hermitian, and may be singular.
    error: how far `energy` may be from the true one, as from `hessian_error`.
    """
    values, vectors = np.linalg.eigh(energy)
    error = max(error, 4 * np.finfo(float).eps * np.abs(values).max())
    if values[0] > max(error, _WELL_POSED * values[-1]):  # then it is Hermitian, in 1/ω
        root = vectors / np.sqrt(values)
        periods, mixes = np.linalg.eigh(root.conj().T @ norm @ root)
        wanted = np.flatnonzero(periods > periods[-1].clip(0) / _INFINITE)[::-1]
        return RitzModes(1 / periods[wanted] + 0j, (root @ mixes).T[wanted], wanted >= 0)

    # An energy that lies just at the error may be taken for zero in one test and not in the next.
    count, largest = np.sum(np.linalg.eigvalsh(norm) > 1 / _INFINITE), np.abs(values).max() + error
    for doublings in range(_MOST_DOUBLINGS + 1):
        modes = _indefinite(energy, norm, error * 2**doublings, largest)
        if len(modes.omega) == count:
            break
    return modes


def _indefinite(energy: Array, norm: Array, error: float, largest: float) -> RitzModes:
    from scipy.linalg import eig

    omega, left, right = eig(energy, norm, left=True)
    is_finite = np.abs(omega) < _INFINITE * largest
    omega, left, right = omega[is_finite], left[:, is_finite], right[:, is_finite]
    lengths = np.linalg.norm(left, axis=0) * np.linalg.norm(right, axis=0)
    # Ten times what first order allows. This only spares the test for modes that lie far apart.
    reach = 10 * error * lengths / np.abs(np.sum(left.conj() * (norm @ right), axis=0)).clip(1e-99)

    def are_one(a: complex, b: complex, reach: float) -> bool:
        if abs(b - a) > reach:
            return False
        shifted = energy - (a + _BETWEEN * (b - a)) * norm
        return bool(np.linalg.svd(shifted, compute_uv=False)[-1] <= error)

    is_real = np.array([are_one(w.real, w, r) for w, r in zip(omega, reach)], bool)
    found = [
        (1j * w.imag if are_one(1j * w.imag, w, r) else w, vector, False)
        for w, r, vector in zip(omega[~is_real], reach[~is_real], right.T[~is_real])
        if w.imag > 0
    ]
    # Along the real axis, with a mark at ω = 0 that a run of joined modes may take in.
    line = sorted([(0.0, 0.0, -1), *zip(omega[is_real].real, reach[is_real], *is_real.nonzero())])
    runs = [[line[0][2]]]
    for (a, a_reach, _), (b, b_reach, index) in pairwise(line):
        if not are_one(a, b, a_reach + b_reach):
            runs.append([])
        runs[-1].append(index)
    for run in runs:
        if members := [index for index in run if index >= 0]:
            centre = 0.0 if -1 in run else float(omega[members].real.mean())
            span = right[:, members]
            if len(members) > 1 or abs(omega[members[0]] - centre) > error:
                span = _eigenspace(energy - centre * norm, len(members), error)
            found += [(centre, *mode) for mode in _of_positive_norm(norm, span, len(members))]
    found.sort(key=lambda mode: (mode[0].real, -mode[0].imag))
    return RitzModes(
        np.array([mode[0] for mode in found], complex),
        np.array([mode[1] for mode in found], complex).reshape(len(found), len(energy)),
        np.array([mode[2] for mode in found], bool),
    )


def hessian_error(known_to: float, residual: float, gap: float) -> float:
    """Of a Hessian within a subspace whose unit vectors have at most this `residual`.

    known_to: the error of the Hessian itself, from rounding and from the state's residual.
    gap: from the subspace's ω to the nearest outside it.
    """
    return known_to + min(residual, residual**2 / max(gap, 1e-300))


def _eigenspace(shifted: Array, count: int, error: float) -> Array:
    """Columns that `shifted` annuls, where `count` modes meet. Two that collide leave only one."""
    values, vectors = np.linalg.eigh(shifted)
    order = np.argsort(np.abs(values))[:count]
    annulled = int(np.sum(np.abs(values[order]) <= 2 * count * error))
    return np.asarray(vectors[:, order[: max(annulled, 1)]])


def _of_positive_norm(norm: Array, span: Array, count: int) -> list[tuple[Array, bool]]:
    """Of the columns that `count` modes have left: each vector, and whether it has a norm."""
    norms, mixes = np.linalg.eigh(span.conj().T @ norm @ span)
    has_norm = np.argsort(np.argsort(np.abs(norms))) >= count - len(norms)
    wanted = np.flatnonzero(~has_norm | (norms > 0))
    return [(span @ mixes[:, index], bool(has_norm[index])) for index in wanted]
