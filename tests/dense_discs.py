"""A mixture within a round wall, by Galerkin's method in Jacobi's polynomials."""

import numpy as np
from scipy.optimize import minimize, root
from scipy.special import eval_jacobi

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(160)
S, N = (_NODES + 1) / 2, np.arange(28)[:, None]  # r over the radius; the polynomials' degrees


class Disc:
    """The lowest state with given windings, of a model in the case-file layout."""

    def __init__(self, model, radius, windings, potential):
        self.radius, self.windings, self.model = radius, windings, model
        self.beta, self.area = np.array(model["beta"]), np.pi * radius**2 * S * _WEIGHTS
        self.potential = potential(radius * S)
        count = len(windings)
        groups = np.ones((1, count)) if "rabi" in model else np.eye(count)
        shares = np.array(model.get("fractions", [1.0]))
        rows, linear = self.one_body(windings)

        def normalised(c):
            scales = np.sqrt(shares / (groups @ (c.reshape(count, -1) ** 2).sum(1))) @ groups
            return np.repeat(scales, len(N)), np.repeat(scales, len(N)) * c

        def energy(c):
            scales, c = normalised(c)
            self.psi = np.einsum("jn,jnr->jr", c.reshape(count, -1), rows) / np.sqrt(self.area)
            field = self.beta @ self.psi**2
            image = linear @ c + (rows @ (field * self.psi * np.sqrt(self.area))[..., None]).ravel()
            self.mu = groups @ (c * image).reshape(count, -1).sum(1) / shares @ groups
            self.energy = c @ linear @ c + np.sum(field * self.psi**2 * self.area) / 2
            return self.energy, 2 * scales * (image - np.repeat(self.mu, len(N)) * c)

        first = np.tile(N.ravel() == 0, count) * np.repeat([1.0, -1.0][:count], len(N))
        c = normalised(minimize(energy, first, jac=True).x)[1]
        energy(root(lambda c: energy(c)[1] + c - normalised(c)[1], c, tol=1e-13).x)

    def one_body(self, orders):
        """Each component's functions times the root of the area, and the matrix between all."""
        rows, blocks = zip(*map(self.basis, orders, np.broadcast_to(self.model["masses"], 2)))
        size, matrix = len(N), np.zeros((len(N) * len(orders),) * 2)
        for j, block in enumerate(blocks):
            matrix[j * size : (j + 1) * size, j * size : (j + 1) * size] = block
        if "rabi" in self.model:
            matrix += self.model["rabi"] / 2 * np.kron([[0, 1], [1, 0]], np.eye(size))
        return np.array(rows), matrix

    def basis(self, order, mass):
        """Ordered by their kinetic energy."""
        m, t = abs(order), 2 * S**2 - 1
        front, jacobi = S**m * (1 - S**2), eval_jacobi(N, 2, m, t)
        steep = 2 * S * (N + m + 3) * eval_jacobi((N - 1).clip(0), 3, m + 1, t) * (N > 0)
        slopes = front * steep + S**m * (m / S * (1 - S**2) - 2 * S) * jacobi
        rows, slopes = front * jacobi * np.sqrt(self.area), slopes * np.sqrt(self.area)
        rows, slopes = (each / np.linalg.norm(rows, axis=1)[:, None] for each in (rows, slopes))
        levels, mixes = np.linalg.eigh(slopes @ slopes.T + m**2 * (rows / S**2) @ rows.T)
        rows = (mixes * np.sign(mixes[:1])).T @ rows
        levels = levels / (2 * mass * self.radius**2) - self.model.get("rotation", 0) * order
        return rows, np.diag(levels) + (rows * self.potential) @ rows.T

    def modes(self, m):
        """All ω of u ~ exp(imθ) that are not zero, their norms, and ∫|u|² + |v|² per component."""
        count, size = len(self.windings), len(N)
        (u, on_u), (v, on_v) = (self.one_body(self.windings + s * m) for s in (1, -1))
        pairing = self.beta[..., None] * self.psi * self.psi[:, None]
        local = pairing + np.eye(count)[..., None] * (self.beta @ self.psi**2 - self.mu[:, None])

        def between(left, values, right):
            return np.block(
                [[(a * w) @ b.T for w, b in zip(row, right)] for a, row in zip(left, values)]
            )

        a, b, c = on_u + between(u, local, u), on_v + between(v, local, v), between(u, pairing, v)
        omega, vectors = np.linalg.eig(np.block([[a, c], [-c.T, -b]]))
        squares = (np.abs(vectors) ** 2).reshape(2, count, size, -1).sum(2)
        kept = np.abs(omega) > 1e-3 * (m == 0)
        return omega[kept], (squares[0] - squares[1]).sum(0)[kept], squares.sum(0).T[kept]
