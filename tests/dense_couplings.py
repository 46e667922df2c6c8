"""The dense equations with walls, twists, any coupling and a β that varies; and sums over modes."""

from functools import reduce

import dense_complex
import numpy as np
from scipy.sparse.csgraph import connected_components


def axis_matrices(x, boundary, twist=0.0):
    """The kinetic energy and the momentum, from the axis's waves at its points."""
    count, length = len(x), len(x) * (x[1] - x[0])
    if boundary in ("wall", "neumann"):
        k = np.pi / length * (np.arange(count) + (boundary == "wall"))
        waves = (np.sin if boundary == "wall" else np.cos)(np.outer(x + length / 2, k))
        return waves * k**2 / 2 @ np.linalg.inv(waves), None
    k = 2 * np.pi * np.fft.fftfreq(count, length / count)
    waves, odd = np.exp(1j * np.outer(x, k)), k * (np.arange(count) != count // 2)
    kinetic, momentum = k**2 / 2 + twist * odd + twist**2 / 2, odd + twist
    return tuple(waves * each @ waves.conj().T / count for each in (kinetic, momentum))


class Coupled(dense_complex.Equations):
    """`terms` holds (f, a, matrix) for each f(x) p_a matrix, where a may be None."""

    def __init__(self, model, result, boundary, terms, shape=lambda x: 1):
        grid, psi = result.grid, result.phi
        twist = np.zeros(len(grid))
        twist[np.equal(boundary, "periodic")] = result.get("ground_state/twist", 0)
        parts = [axis_matrices(*each) for each in zip(grid, boundary, twist, strict=True)]
        x = np.meshgrid(*grid, indexing="ij")[0]

        def along(a, matrix):
            return reduce(
                np.kron, [matrix if b == a else np.eye(len(grid[b])) for b in range(len(grid))]
            )

        kinetic = sum(along(a, each[0]) for a, each in enumerate(parts))
        self.h, self.shape = np.kron(np.eye(len(psi)), kinetic), shape(x)
        self.joins = sum((np.abs(matrix) for *_, matrix in terms), np.eye(len(psi)))
        for function, a, matrix in terms:
            f = np.diag(np.broadcast_to(function(x), x.shape).ravel())
            p = np.eye(x.size) if a is None else along(a, parts[a][1])
            self.h = self.h + np.kron(matrix, (f @ p + p @ f) / 2)
        super().__init__(model, grid, psi)

    def conserved(self):
        count, labels = connected_components(self.joins > 0)
        return np.equal.outer(np.arange(count), labels).astype(float)

    def linear(self, f):
        return (f.reshape(-1, self.psi.size) @ self.h.T).reshape(f.shape) + self.potential * f

    def interaction(self, psi):
        return self.shape * super().interaction(psi)


def all_modes(equations):
    """Of a stable state: ω, and u and v as (C, points, modes), with Σ |u|² − |v|² = 1."""
    rest, hessian, turn = equations.matrices()
    root = np.linalg.cholesky(hessian)  # a Hermitian form keeps degenerate modes orthogonal
    values, vectors = np.linalg.eigh(1j * root.T @ turn @ root)
    real, imaginary = np.split(rest @ np.linalg.solve(root.T, vectors[:, values > 0]), 2)
    u, v = real + 1j * imaginary, real - 1j * imaginary
    norms = np.sqrt((np.abs(u) ** 2 - np.abs(v) ** 2).sum(0))
    shape = len(equations.psi), -1, len(norms)
    return values[values > 0], (u / norms).reshape(shape), (v / norms).reshape(shape)


def depletion(equations, temperature):
    """The quantum and the thermal atoms at each point, (C, points)."""
    omega, u, v = all_modes(equations)
    occupied = 1 / np.expm1((omega / temperature).clip(max=700)) if temperature else 0 * omega
    return (np.abs(v) ** 2).sum(-1), (np.abs(u) ** 2 + np.abs(v) ** 2) @ occupied
