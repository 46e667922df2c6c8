"""The modes that account for a Hessian's negative directions: anomalous and unstable ones.

δ = z exp(-iωt) + c.c. solves 𝓗z = iωJz. The n₋ negative directions of 𝓗 are shared out as

    n₋ = 2·anomalous + imaginary + 2·oscillatory.

The same holds in any subspace that contains those directions and is closed under J. So its Ritz
values always show which modes to follow, however high they lie, and Davidson's method converges
them. Off these modes 𝓗 is positive, so BOSP finds the rest, and no instability is left to hide.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array
from . import tall
from .biorthogonal import Block
from .closed_basis import ClosedBasis, norms, padded
from .deflation import apart_from
from .linear import solve_driven
from .pair import PLUS, Pair, turned
from .progress import Progress, Step, Steps, run

_REAL = 1e-7  # relative to |ω|; a smaller real or imaginary part is rounding
# Rows of the basis: a fixed number, and more per negative direction. One that fills up may grow.
ROWS, _ROWS_PER_DIRECTION, _GROWTH = 96, 24, 1.25
# Preconditioned steps find the modes, but converge one only when the basis holds all that lie below
# it. So after this many, an inner solve takes over (Jacobi-Davidson), which needs no basis.
_PLAIN_STEPS = 8
_REDUCTION = 1e-3, 0.1  # of its residual; restarting more often costs up to twice the products
_PATIENCE = 40  # steps without a new lowest residual


class KreinModes(NamedTuple):
    """Rows f and g give u = f + g and v* = f - g, as for any mode."""

    negative: int  # n₋
    omega: Array  # complex; the anomalous ones are real and negative
    f: Array
    g: Array
    residual: Array
    nearest: Array  # the ω of positive energy that is closest to each |ω|, as far as is known
    span: Block  # of these modes, and of the decaying partners of the unstable ones


class _Ritz(NamedTuple):
    omega: Array
    vectors: Array  # rows of complex coefficients
    wanted: Array  # indices: anomalous, growing and decaying modes, one per conjugate pair
    others: Array  # those of positive ω and energy


def krein_modes(pair: Pair, negative: Array, tolerance: float, steps: int) -> KreinModes | None:
    return run(find_krein_modes(pair, negative, tolerance, steps, Progress()))


def find_krein_modes(
    pair: Pair, negative: Array, tolerance: float, max_steps: int, progress: Progress
) -> Steps[KreinModes | None]:
    """From rows that span the negative directions. None if the modes did not converge."""
    if not len(negative):
        none = np.empty(0)
        return KreinModes(
            0, none + 0j, negative, negative, none, none, Block(negative, negative, 1)
        )
    if "krein" not in progress.numbers:
        yield from _davidson(pair, negative, tolerance, max_steps, progress)
    if not (found := progress.numbers["krein"]):
        return None
    real, imaginary = np.split(progress.rows["modes"], 2)
    omega = np.array(found["real"]) + 1j * np.array(found["imaginary"])
    return _finished(pair, len(negative), omega, real + 1j * imaginary, np.array(found["others"]))


def _davidson(
    pair: Pair, negative: Array, tolerance: float, max_steps: int, progress: Progress
) -> Steps[None]:
    """Leaves the modes in `progress`, if they converge.

    A round corrects every mode once. One that was interrupted counts in part, and is not taken up
    again: the next begins with its corrections, and with the mode that is then the worst.
    """
    limit = ROWS + _ROWS_PER_DIRECTION * len(negative)
    first = {"rounds": 0.0, "limit": limit, "lowest": np.inf, "lowest_at": 0.0}
    record = progress.numbers.setdefault("davidson", first)
    basis = ClosedBasis(pair, progress.held("basis", pair.local_size))
    basis.extend(progress.rows.get("corrections", negative))
    kept, before = pair.overlaps(negative, basis.rows), np.empty((0, 0))
    kept /= np.linalg.norm(kept, axis=1)[:, None]
    enough = max(tolerance / 20, 2 * pair.floor)
    while True:
        ritz = pair.group.agreed(lambda: _solve_small(basis.hessian, basis.turn))
        omega, wanted = ritz.omega[ritz.wanted], ritz.vectors[ritz.wanted]
        z, images = (_combined(pair, wanted, rows) for rows in (basis.rows, basis.images))
        errors = images - 1j * omega[:, None] * turned(z)
        errors -= _along_null_space(pair, errors)
        residual = norms(pair, errors) / norms(pair, z) / (1 + np.abs(omega))
        excess, rounds = residual * (1 + np.abs(omega)) / enough, record["rounds"]
        if excess.max(initial=0) < record["lowest"]:
            record |= {"lowest": float(excess.max(initial=0)), "lowest_at": rounds}
        active = excess > 1
        if not active.any() or rounds > min(record["lowest_at"] + _PATIENCE, max_steps):
            break
        if len(basis.rows) + 4 * active.sum() > record["limit"]:
            distance = np.abs(ritz.omega[ritz.others, None] - np.abs(omega.real)).min(axis=1)
            near = ritz.vectors[ritz.others[np.argsort(distance)[: record["limit"] // 10]]]
            frame = basis.restrict([kept, wanted, before, near])
            kept, before = padded(kept, frame.shape[1]) @ frame.T, wanted @ frame.T
            record["limit"] = int(record["limit"] * _GROWTH)
        else:
            before = wanted
        is_driven = active & (omega.real != 0) & (rounds >= _PLAIN_STEPS)
        plain = active & ~is_driven
        new = pair.precondition(PLUS, _real_span(errors[plain], omega[plain]))
        driven = [row for row in np.argsort(-excess) if is_driven[row]]
        step = Step("unstable modes", int(np.sum(~active)), len(omega), float(residual.max()))
        for done, row in enumerate(driven or [None], 1):
            if row is not None:
                reduction = float(np.clip(0.2 / excess[row], *_REDUCTION))
                rest = apart_from(pair, turned(_real_span(z, omega)))
                t = solve_driven(rest, omega[row].real, errors[row], reduction)
                new = np.vstack([new, t.real, t.imag])
            record["rounds"] = rounds + done / max(len(driven), 1)
            progress.hold(basis=basis.rows, corrections=new)
            yield step
        if not basis.extend(new):
            break
    del progress.numbers["davidson"]
    progress.hold(basis=None, corrections=None, modes=np.vstack([z.real, z.imag]))
    others = ritz.omega[ritz.others].real.tolist()
    found = {"real": omega.real.tolist(), "imaginary": omega.imag.tolist(), "others": others}
    has_converged = np.all(residual < tolerance) and _count(omega) == len(negative)
    progress.numbers["krein"] = found if has_converged else None


def _real_span(z: Array, omega: Array) -> Array:
    """A mode of imaginary ω is real, and any other has two parts."""
    return np.vstack([z.real, z[omega.real != 0].imag])


def _solve_small(hessian: Array, turn: Array) -> _Ritz:
    rates, vectors = np.linalg.eig(np.linalg.solve(turn, hessian))
    omega, vectors = -1j * rates, vectors.T.astype(complex)
    size = _REAL * np.abs(omega)
    omega = omega.real * (np.abs(omega.real) > size) + 1j * omega.imag * (np.abs(omega.imag) > size)
    is_real, energies = omega.imag == 0, np.sum(vectors.conj() * (vectors @ hessian), axis=1).real
    is_alike = is_real & (np.abs(omega - omega[:, None]) < size[:, None])
    for index in np.flatnonzero(is_real & (is_alike.sum(axis=1) > 1)):
        level = np.flatnonzero(is_alike[index])
        if level[0] == index:  # a degenerate level may hold modes of either sign of the energy
            frame = np.linalg.qr(vectors[level].T)[0]
            energies[level], mix = np.linalg.eigh(frame.conj().T @ hessian @ frame)
            vectors[level] = (frame @ mix).T
    for index in np.flatnonzero((omega.real == 0) & (rates.imag != 0)):  # split by rounding alone
        vectors[index] = vectors[index].real if rates[index].imag > 0 else vectors[index].imag
    is_anomalous = is_real & (omega.real < 0) & (energies < 0)
    wanted = np.flatnonzero(is_anomalous | (~is_real & (omega.real >= 0)))
    return _Ritz(omega, vectors, wanted, np.flatnonzero((omega.real > 0) & (energies > 0)))


def _count(omega: Array) -> int:
    """Growing and decaying modes are both in the list."""
    return int(np.where(omega.imag == 0, 2, np.where(omega.real == 0, 0.5, 1)).sum())


def _finished(
    pair: Pair, negative: int, omega: Array, z: Array, others: Array
) -> KreinModes | None:
    """From converged complex rows z, (count, local size): the modes that do not decay, normalised,
    with residuals from new products. `others` are the Ritz values of positive energy."""
    span = _real_span(z, omega)
    dual = np.linalg.solve(pair.overlaps(turned(span), span), turned(span))
    omega, z = omega[omega.imag >= 0], z[omega.imag >= 0]

    def hessian(rows: Array) -> Array:
        return pair.apply(PLUS, rows.real.copy()) + 1j * pair.apply(PLUS, rows.imag.copy())

    # The part along the phases follows from the equation's part along the constraints.
    z = z - turned(_along_null_space(pair, hessian(z))) / (1j * omega[:, None])
    size = norms(pair, z)
    residual = (
        norms(pair, hessian(z) - 1j * omega[:, None] * turned(z)) / size / (1 + np.abs(omega))
    )
    f, g = z.real, -turned(z.imag)
    norm = np.where(omega.imag == 0, 4 * pair.group.sum(tall.dots(f, g)), 2 * size**2)[:, None]
    if np.any(norm <= 0):  # as on a coarse level, around a state that is not stationary there
        return None
    nearest = np.array(
        [min(others, key=lambda w: abs(w - abs(mode.real)), default=np.inf) for mode in omega]
    )
    return KreinModes(
        negative,
        omega,
        f / np.sqrt(norm),
        g / np.sqrt(norm),
        residual,
        nearest,
        Block(span, dual, 1),
    )


def _combined(pair: Pair, coefficients: Array, rows: Array) -> Array:
    pair.group.meter.counts["flops"] += 4 * coefficients.size * rows.shape[1]
    parts = np.vstack([coefficients.real, coefficients.imag]) @ rows
    return parts[: len(coefficients)] + 1j * parts[len(coefficients) :]


def _along_null_space(pair: Pair, rows: Array) -> Array:
    real, imaginary = np.split(pair.overlaps(np.vstack([rows.real, rows.imag]), pair.nullspace), 2)
    return _combined(pair, real + 1j * imaginary, pair.nullspace)
