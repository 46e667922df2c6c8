"""The modes that account for a Hessian's negative directions: anomalous and unstable ones.

δ = z exp(-iωt) + c.c. solves 𝓗z = iωJz. The n₋ negative directions of 𝓗 are shared out as

    n₋ = 2·anomalous + imaginary + 2·oscillatory + free,

where the last are the motions of negative inertia whose ω is zero within its error. Off these modes
𝓗 is positive, so BOSP finds the rest, and no instability is left to hide.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array
from . import tall
from .biorthogonal import Block
from .closed_basis import combined, complex_overlaps, norms, real_span
from .davidson import Followed
from .eigenpairs import null_parts
from .pair import MINUS, PLUS, Pair, turned
from .ritz import RitzModes, hessian_error, ritz_modes


class KreinModes(NamedTuple):
    """Rows f and g give u = f + g and v* = f - g, as for any mode."""

    negative: int  # n₋
    omega: Array  # complex; the anomalous ones are real and negative
    f: Array
    g: Array
    residual: Array
    nearest: Array  # the ω of positive energy that is closest to each |ω|, as far as is known
    span: Block  # of these modes, the decaying partners of the unstable ones, and the free motions
    free: int = 0

    @classmethod
    def none(cls, local_size: int) -> "KreinModes":
        numbers, rows = np.empty(0), np.empty((0, local_size))
        return cls(0, numbers + 0j, rows, rows, numbers, numbers, Block(rows, rows, 1))


def krein_modes_from(
    pair: Pair, followed: Followed, known_to: float, with_soft: bool
) -> KreinModes | None:
    """The modes that do not decay, normalised, with residuals from new products.

    `known_to` is the error of the Hessian. `with_soft` keeps all fragile modes in the span.
    None if the modes do not account for n₋.
    """
    is_kept = followed.omega.imag >= 0
    omega, z = followed.omega[is_kept], followed.z[is_kept]
    span = real_span(followed.z, followed.omega.real == 0)
    negative, has_norm, others = _count(omega), omega.imag == 0, followed.others
    if len(rows := followed.fragile):
        energy, turn = (pair.overlaps(rows, x) for x in (pair.apply(PLUS, rows), turned(rows)))
        error = hessian_error(known_to, followed.residual, others.min(initial=np.inf))
        modes, frame, more = pair.group.agreed(lambda: _resolve(energy, turn, error, pair.floor))
        is_listed = (modes.omega.real < 0) & (modes.omega.imag == 0)
        is_listed |= (modes.omega.real >= 0) & (modes.omega.imag > 0)
        omega, negative = np.append(omega, modes.omega[is_listed]), negative + more
        z = np.vstack([z, combined(pair, modes.vectors[is_listed], rows)])
        has_norm = np.append(has_norm, modes.has_norm[is_listed])
        span = np.vstack([span, rows if with_soft else frame @ rows])
        is_ordinary = (modes.omega.real > 0) & (modes.omega.imag == 0)
        others = np.append(others, modes.omega.real[is_ordinary])
    if negative < max(followed.negative, _count(omega)):
        return None
    if not len(span):
        return KreinModes.none(pair.local_size)
    dual = np.linalg.solve(pair.overlaps(turned(span), span), turned(span))

    def hessian(rows: Array) -> Array:
        return pair.apply(PLUS, rows.real.copy()) + 1j * pair.apply(PLUS, rows.imag.copy())

    # The part along the phases follows from the equation's part along the constraints.
    along = complex_overlaps(pair, hessian(z), pair.nullspace)
    parts = null_parts(pair, pair.apply(MINUS, pair.nullspace), along, omega)
    z = z + 1j * turned(combined(pair, parts, pair.nullspace))
    size = norms(pair, z)
    residual = norms(pair, hessian(z) - 1j * omega[:, None] * turned(z)) / size / (1 + abs(omega))
    f, g = z.real, -turned(z.imag)
    norm = np.where(has_norm, 4 * pair.group.sum(tall.dots(f, g)), 2 * size**2)[:, None]
    if np.any(norm <= 0):  # as on a coarse level, around a state that is not stationary there
        return None
    nearest = [min(others, key=lambda w: abs(w - abs(mode.real)), default=np.inf) for mode in omega]
    f, g, free = f / np.sqrt(norm), g / np.sqrt(norm), negative - _count(omega)
    return KreinModes(
        negative, omega, f, g, residual, np.array(nearest), Block(span, dual, 1), free
    )


def _count(omega: Array) -> int:
    """The negative directions that these anomalous and growing modes account for."""
    return int(np.where(omega.real == 0, 1, 2).sum())


def _resolve(
    energy: Array, turn: Array, error: float, floor: float
) -> tuple[RitzModes, Array, int]:
    """Of a span of fragile modes: the modes, the rows to set apart, and their share of n₋.

    Ordinary modes are left to the search for those, and so is all of a span that is not negative.
    """
    energy = (energy + energy.T) / 2
    modes = ritz_modes(energy, 0.5j * (turn - turn.T), error)
    for row in np.flatnonzero((modes.omega.real == 0) & (modes.omega.imag > 0)):  # these are real
        vector = modes.vectors[row]
        modes.vectors[row] = (vector * np.exp(-0.5j * np.angle(vector @ vector))).real
    ordinary = modes.vectors[(modes.omega.real > 0) & modes.has_norm]
    duals = np.vstack([ordinary.real, ordinary.imag]) @ turn
    frame = np.linalg.qr(duals.T, "complete")[0].T[len(duals) :]
    values = np.linalg.eigvalsh(frame @ energy @ frame.T)
    negative = int(np.sum(np.linalg.eigvalsh(energy) < -error))
    return modes, frame if negative or np.any(values < -floor) else frame[:0], negative
