"""The growing basis in which anomalous and unstable modes are sought."""

from functools import partial

import numpy as np

from .._types import Array
from . import tall
from .pair import PLUS, Pair, turned


class ClosedBasis:
    """Orthonormal rows, closed under J, with 𝓗 on them, and 𝓗 and J between them."""

    def __init__(self, pair: Pair, rows: Array) -> None:
        """From the `rows` of an earlier basis, or from none."""
        self._pair = pair
        self._store = np.empty((2, *rows.shape))
        self._store[0] = rows
        hessian = pair.overlaps(rows, pair.apply(PLUS, rows, self._store[1]))
        turn = pair.overlaps(rows, turned(rows))
        self.hessian, self.turn = (hessian + hessian.T) / 2, (turn - turn.T) / 2

    @property
    def rows(self) -> Array:
        return self._store[0, : len(self.turn)]

    @property
    def images(self) -> Array:
        return self._store[1, : len(self.turn)]

    def extend(self, new: Array) -> bool:
        """Say whether anything was new."""
        pair, new = self._pair, new / (norms(self._pair, new)[:, None] + 1e-300)
        for again in (False, True):
            pair.project(new)
            tall.subtract(pair.group.meter, new, pair.overlaps(new, self.rows), self.rows)
            gram = pair.overlaps(new, new) - 1j * pair.overlaps(turned(new), new)
            values, vectors = pair.group.agreed(partial(np.linalg.eigh, gram))
            mix = (vectors / np.sqrt(values.clip(1e-300)))[:, values > (0.1 if again else 1e-13)].T
            mixed = combined(pair, mix, new)
            new = mixed.real - turned(mixed.imag)
        new, old = np.vstack([new, turned(new)]), len(self.rows)
        if (size := old + len(new)) > self._store.shape[1]:  # untouched room costs no memory
            known, self._store = self._store[:, :old], np.empty((2, 2 * size + 64, new.shape[1]))
            self._store[:, :old] = known
        self._store[0, old:size] = new
        pair.apply(PLUS, new, self._store[1, old:size])
        self.hessian, self.turn = (
            np.pad(matrix, (0, len(new))) for matrix in (self.hessian, self.turn)
        )
        self.hessian[old:] = pair.overlaps(new, self.images)
        self.hessian[:, old:] = self.hessian[old:].T
        self.turn[old:, old:] = np.kron([[0, -1], [1, 0]], np.eye(len(new) // 2))
        return len(new) > 0

    def restrict(self, coefficients: list[Array]) -> Array:
        """Keep only the span of these rows and of J on them; return the new rows' coefficients."""
        size = len(self.rows)
        rows = np.vstack(
            [padded(part, size) for block in coefficients for part in (block.real, block.imag)]
        )
        rows = rows[rows.any(axis=1)]

        def orthonormal() -> Array:
            _, values, frame = np.linalg.svd(
                np.vstack([rows, rows @ self.turn.T]), full_matrices=False
            )
            return frame[: 2 * (int(np.sum(values > 1e-12 * values[0])) // 2)]

        frame = self._pair.group.agreed(orthonormal)
        for rows in self._store:
            rows[: len(frame)] = frame @ rows[:size]
        self.hessian, self.turn = (frame @ matrix @ frame.T for matrix in (self.hessian, self.turn))
        return frame


def norms(pair: Pair, rows: Array) -> Array:
    return np.sqrt(pair.group.sum(tall.dots(rows.conj(), rows).real))


def padded(rows: Array, size: int) -> Array:
    return np.pad(rows, ((0, 0), (0, size - rows.shape[1])))


def real_span(z: Array, is_real: Array) -> Array:
    """The parts of complex rows. A mode of imaginary ω is real, and has only one."""
    return np.vstack([z.real, z[~is_real].imag])


def combined(pair: Pair, coefficients: Array, rows: Array) -> Array:
    """Complex mixtures of real rows."""
    pair.group.meter.counts["flops"] += 4 * coefficients.size * rows.shape[1]
    parts = np.vstack([coefficients.real, coefficients.imag]) @ rows
    return parts[: len(coefficients)] + 1j * parts[len(coefficients) :]


def complex_overlaps(pair: Pair, z: Array, rows: Array) -> Array:
    """Of complex rows with real ones."""
    real, imaginary = np.split(pair.overlaps(np.vstack([z.real, z.imag]), rows), 2)
    return np.asarray(real + 1j * imaginary)
