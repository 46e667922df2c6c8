"""Davidson's method for the modes that are anomalous, unstable, or too soft to tell.

The Krein count holds in any subspace that contains the negative directions and is closed under J.
So its Ritz values always show which modes to follow, however high they lie.

Near a collision, at ω = 0 or elsewhere, two modes are nearly parallel and each is ill defined, as
it is in a multiplet. Their span is not, so such fragile modes converge as its Schur vectors.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .closed_basis import ClosedBasis, combined, complex_overlaps, norms, padded, real_span
from .deflation import apart_from
from .driven import solve_side_by_side
from .linear import solve_driven
from .pair import PLUS, Pair, turned
from .progress import SearchState, Step, Steps

# Rows of the basis: a fixed number, and more per negative direction. One that fills up may grow.
ROWS, _ROWS_PER_DIRECTION, _GROWTH = 96, 24, 1.25
# Preconditioned steps find the modes, but converge one only when the basis holds all that lie below
# it. So after this many, an inner solve takes over (Jacobi-Davidson), which needs no basis.
_PLAIN_ROUNDS = 8
# The reduction of its residual; restarting more often costs up to twice the products. The solve
# leaves out Im ω, so for a growing mode it begins shallow, and deepens after each poor round.
_DEEPEST, _SHALLOWEST = 1e-3, 0.1
_POOR_ROUND, _DEEPENING = 1.5, 2  # what a round should gain, and by how much a solve deepens
# The small problem costs the cube of the basis. So with this many growing and decaying modes, the
# early rounds keep little more than those, and correct that many at a time by short inner solves.
_MANY = 16
_PATIENCE = 40  # rounds without a new lowest residual
_ALIKE = 1e-7  # relative to |ω|: modes this close form a multiplet
_PARALLEL = 1e-3  # the angle between two modes below which they are fragile


class Followed(NamedTuple):
    """What has converged. All rows lie off the null space."""

    omega: Array  # of the modes that are not fragile: anomalous, growing and decaying ones
    z: Array  # their complex rows, one of each conjugate pair
    fragile: Array  # orthonormal real rows that span the others, whatever their kind
    residual: float  # the largest of those rows
    others: Array  # the Ritz values of positive energy
    negative: int  # directions of the last basis that are not soft


class _Ritz(NamedTuple):
    """Rows z = vectors·basis, which solve 𝓗z = iJ(frequencies·z) once they have converged."""

    frequencies: Array  # diagonal, but for a triangle among the last rows, which are fragile
    vectors: Array
    firm: int  # the rows that are not fragile
    fragile_span: Array  # real orthonormal coefficients
    others: Array  # the ω of positive energy
    other_vectors: Array
    negative: int


def follow_modes(
    pair: Pair, low: Array, soft: float, tolerance: float, max_rounds: int, progress: SearchState
) -> Steps[Followed | None]:
    """From rows that span the Hessian's directions below `soft`. None if they did not converge."""
    if "followed" not in progress.numbers:
        yield from _iterate(pair, low, soft, tolerance, max_rounds, progress)
    if not (found := progress.numbers["followed"]):
        return None
    real, imaginary = np.split(progress.held("modes", pair.local_size), 2)
    return Followed(
        np.array(found["real"]) + 1j * np.array(found["imaginary"]),
        real + 1j * imaginary,
        progress.held("fragile", pair.local_size),
        found["residual"],
        np.array(found["others"]),
        found["negative"],
    )


def _iterate(
    pair: Pair, low: Array, soft: float, tolerance: float, max_rounds: int, progress: SearchState
) -> Steps[None]:
    """Leaves the outcome in `progress`.

    A round corrects every mode once. One that was interrupted counts in part, and is not taken up
    again: the next begins with its corrections, and with the mode that is then the worst.
    """
    limit = ROWS + _ROWS_PER_DIRECTION * len(low)
    first = {"rounds": 0.0, "limit": limit, "lowest": np.inf, "lowest_at": 0.0}
    first["depth"] = _SHALLOWEST
    record = progress.numbers.setdefault("davidson", first)
    basis = ClosedBasis(pair, progress.held("basis", pair.local_size))
    basis.extend(progress.rows.get("corrections", low))
    kept = pair.overlaps(low, basis.rows)
    kept /= np.linalg.norm(kept, axis=1)[:, None]
    before: Array = np.empty((0, 0))  # the last round's modes
    enough, slow = max(tolerance / 20, 2 * pair.floor), np.sqrt(soft)
    while True:
        ritz = pair.group.agreed(lambda: _solve_small(basis.hessian, basis.turn, soft))
        omega, rounds = np.diagonal(ritz.frequencies), record["rounds"]
        z, images = (combined(pair, ritz.vectors, rows) for rows in (basis.rows, basis.images))
        errors = images - 1j * turned(ritz.frequencies @ z)
        errors -= combined(pair, complex_overlaps(pair, errors, pair.nullspace), pair.nullspace)
        residual = norms(pair, errors) / norms(pair, z)
        worst, active = float(residual.max(initial=0)), residual > enough
        if rounds > _PLAIN_ROUNDS and _POOR_ROUND * worst > record["lowest"]:
            record["depth"] = max(record["depth"] / _DEEPENING, _DEEPEST)
        if worst < record["lowest"]:
            record |= {"lowest": worst, "lowest_at": rounds}
        if not active.any() or rounds > min(record["lowest_at"] + _PATIENCE, max_rounds):
            break

        is_crowded = 0 < rounds < _PLAIN_ROUNDS and np.sum(np.abs(omega.imag) > slow) >= _MANY
        if is_crowded:
            frame = basis.restrict([kept, ritz.vectors])
            kept, before = padded(kept, frame.shape[1]) @ frame.T, ritz.vectors @ frame.T
        elif len(basis.rows) + 4 * active.sum() > record["limit"]:
            distance = np.abs(ritz.others[:, None] - np.abs(omega.real)).min(axis=1)
            near = ritz.other_vectors[np.argsort(distance)[: record["limit"] // 10]]
            frame = basis.restrict([kept, ritz.vectors, before, near])
            kept, before = padded(kept, frame.shape[1]) @ frame.T, ritz.vectors @ frame.T
            record["limit"] = int(record["limit"] * _GROWTH)
        else:
            before = ritz.vectors

        is_driven = active & (is_crowded | (np.abs(omega.real) > slow) & (rounds >= _PLAIN_ROUNDS))
        is_plain, is_real = active & ~is_driven, ~np.any(ritz.vectors.imag != 0, axis=1)
        new = pair.precondition(PLUS, real_span(errors[is_plain], is_real[is_plain]))
        driven = [row for row in np.argsort(-residual) if is_driven[row]]
        rest = apart_from(pair, turned(real_span(z, is_real))) if driven else pair
        batches = _batches(driven, is_real) if is_crowded else [[row] for row in driven]
        reductions = np.clip(0.2 * enough / (residual + 1e-300), _DEEPEST, _SHALLOWEST)
        for done, rows in enumerate(batches or [[]], 1):
            if is_crowded:
                b = errors[rows].real.copy() if is_real[rows[0]] else errors[rows]
                t = solve_side_by_side(rest, omega[rows], b, reductions[rows])
                new = np.vstack([new, real_span(t, is_real[rows])])
            elif rows:
                [row] = rows
                least = record["depth"] if abs(omega[row].imag) > slow else 0
                t = solve_driven(rest, omega[row].real, errors[row], max(reductions[row], least))
                new = np.vstack([new, t.real, t.imag])
            record["rounds"] = rounds + done / max(len(batches), 1)
            progress.hold(basis=basis.rows, corrections=new)
            yield Step("unstable modes", int(np.sum(~active)), len(omega), worst)
        if not basis.extend(new):
            break

    firm, fragile = slice(ritz.firm), ritz.fragile_span @ basis.rows[: ritz.vectors.shape[1]]
    modes = np.vstack([z[firm].real, z[firm].imag])
    progress.hold(basis=None, corrections=None, modes=modes, fragile=fragile)
    found = {
        "real": omega[firm].real.tolist(),
        "imaginary": omega[firm].imag.tolist(),
        "residual": float(residual[ritz.firm :].max(initial=0)),
        "others": ritz.others.tolist(),
        "negative": ritz.negative,
    }
    has_converged = np.all(residual < tolerance * (1 + np.abs(omega)))
    progress.numbers["followed"] = found if has_converged else None
    del progress.numbers["davidson"]


def _batches(rows: list[int], is_real: Array) -> list[list[int]]:
    """Each of real modes alone, or of complex ones."""
    kinds = ([row for row in rows if is_real[row] == kind] for kind in (True, False))
    return [kind[start : start + _MANY] for kind in kinds for start in range(0, len(kind), _MANY)]


def _solve_small(hessian: Array, turn: Array, soft: float) -> _Ritz:
    motion = np.linalg.solve(turn, hessian)
    rates, vectors = np.linalg.eig(motion)
    omega, vectors = -1j * rates, vectors.T.astype(complex)
    stiffness, directions = np.linalg.eigh(hessian)
    is_soft = np.linalg.norm(vectors @ directions[:, np.abs(stiffness) < 2 * soft], axis=1) > 0.5
    energies = np.sum(vectors.conj() * (vectors @ hessian), axis=1).real
    size = _ALIKE * np.abs(omega) + soft
    is_alike = np.abs(omega - omega[:, None]) < 2 * size[:, None]
    for index in np.flatnonzero((is_alike.sum(axis=1) > 1) & (np.abs(omega.imag) <= size)):
        multiplet = vectors[is_alike[index]]  # its vectors may mix both signs of the energy
        energies[index] = np.linalg.eigvalsh(multiplet.conj() @ hessian @ multiplet.T)[0]
    is_unusual = is_soft | (energies < 0) | (np.abs(omega.imag) > size)
    is_fragile = _are_fragile(omega, vectors, is_unusual, is_soft, size)
    triangle, schur_vectors, span = _schur(motion, omega, is_fragile)

    omega, vectors, energies, size = (a[~is_fragile] for a in (omega, vectors, energies, size))
    is_real, is_imaginary = np.abs(omega.imag) <= size, np.abs(omega.real) <= size
    for index in np.flatnonzero(is_imaginary & (omega.real != 0)):  # split by rounding alone
        vectors[index] = vectors[index].real if omega[index].real > 0 else vectors[index].imag
    omega = omega.real * ~is_imaginary + 1j * omega.imag * ~is_real
    is_wanted = np.where(is_real, (omega.real < 0) & (energies < 0), omega.real >= 0)
    is_other, firm = is_real & (omega.real > 0) & (energies > 0), int(is_wanted.sum())
    frequencies = np.pad(triangle, (firm, 0)) + np.diag(
        np.pad(omega[is_wanted], (0, len(triangle)))
    )
    wanted, others = np.vstack([vectors[is_wanted], schur_vectors]), omega[is_other].real
    negative = int(np.sum(stiffness < -2 * soft))
    return _Ritz(frequencies, wanted, firm, span, others, vectors[is_other], negative)


def _are_fragile(
    omega: Array, vectors: Array, is_unusual: Array, is_soft: Array, size: Array
) -> Array:
    """The soft modes; unusual ones, with any that are parallel to them or share their real ω; and
    all others of the same ±ω or ±ω*."""
    unusual = np.flatnonzero(is_unusual)
    are_close = np.abs(vectors[unusual].conj() @ vectors.T) ** 2 > 1 - _PARALLEL**2
    are_close |= (np.abs(omega[unusual, None] - omega) < 2 * size) & (np.abs(omega.imag) <= size)
    are_close[np.arange(len(unusual)), unusual] = False
    is_fragile = is_soft | are_close.any(axis=0)
    is_fragile[unusual] |= are_close.any(axis=1)
    folded = np.abs(omega.real) + 1j * np.abs(omega.imag)
    return np.asarray(np.any(np.abs(folded - folded[is_fragile, None]) < 10 * size, axis=0))


def _schur(motion: Array, omega: Array, is_fragile: Array) -> tuple[Array, Array, Array]:
    """The fragile modes' triangle of ω and their Schur vectors, as rows; and their real span."""
    if not is_fragile.any():
        return np.empty((0, 0)), np.empty((0, len(motion))), np.empty((0, len(motion)))
    from scipy.linalg import schur

    def is_chosen(value: complex) -> bool:
        return bool(is_fragile[np.argmin(np.abs(omega - value))])

    block, frame, count = schur(motion, sort=lambda x, y: is_chosen(y - 1j * x))
    triangle, mix = schur(-1j * block[:count, :count], "complex")
    return triangle.T, (frame[:, :count] @ mix).T, frame[:, :count].T
