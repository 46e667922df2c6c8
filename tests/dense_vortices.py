"""Multiple vortices in the trap [aspect, 1], in a basis of the oscillator's states, without parbdg.

The states keep both mirrors, each with a complex conjugation. Their coefficients are then real,
and a quarter of the plane is enough for the integrals.
"""

import numpy as np
from scipy.ndimage import binary_fill_holes, gaussian_filter
from scipy.special import roots_hermite


def oscillator_states(x, count):
    rows = [np.zeros_like(x), np.pi**-0.25 * np.exp(-(x**2) / 2)]
    for n in range(1, count):
        rows.append(np.sqrt(2 / n) * x * rows[-1] - np.sqrt(1 - 1 / n) * rows[-2])
    return np.array(rows[1:])


class Oblong:
    """A point holds the coefficients, μ and the aspect. x counts in its own oscillator length."""

    def __init__(self, winding, beta, quanta=34):
        self.winding, self.beta, self.count = winding, beta, quanta + 1
        nx, ny = np.indices((self.count, self.count))
        is_kept = (nx + ny <= quanta) & ((nx + ny - winding) % 2 == 0)
        self.nx, self.ny = nx[is_kept], ny[is_kept]
        roots, weights = (half[self.count :] for half in roots_hermite(2 * self.count))
        self.x, weights = roots / np.sqrt(2), np.sqrt(2) * weights * np.exp(roots**2)
        self.weights, self.basis = np.outer(weights, weights).ravel(), self.basis_at(self.x, self.x)

    def basis_at(self, x, y):
        along_x, along_y = (oscillator_states(each, self.count) for each in (x, y))
        products = along_x[self.nx, :, None] * along_y[self.ny, None, :]
        return 1j ** (self.ny % 2)[:, None] * products.reshape(len(self.nx), -1)

    def equations(self, point):
        """What they leave, and their slopes."""
        c, (mu, aspect) = point[:-2], point[-2:]
        psi, is_odd = c @ self.basis, self.ny % 2 == 1
        parts = self.basis.real + self.basis.imag
        weights = self.beta * np.sqrt(aspect) * self.weights
        own = parts * np.where(is_odd[:, None], psi.imag, psi.real)
        mean = (parts * weights * abs(psi) ** 2) @ parts.T * np.equal.outer(is_odd, is_odd)
        linear = np.diag(aspect * (self.nx + 0.5) + self.ny + 0.5 - mu)
        hessian = linear + mean + 2 * (own * weights) @ own.T
        by_aspect = (self.nx + 0.5) * c + mean @ c / (2 * aspect)
        slopes = np.vstack([np.column_stack([hessian, -c, by_aspect]), [*c, 0, 0]])
        return np.append((linear + mean) @ c, (c @ c - 1) / 2), slopes

    def converged(self, point, held=None, steps=25):
        """By Newton's method across the direction `held`, by default the aspect; or None."""
        held = np.eye(len(point))[-1] if held is None else held
        for _ in range(steps):
            left, slopes = self.equations(point)
            if np.linalg.norm(left) < 1e-9:
                return point
            step = np.linalg.solve(np.vstack([slopes, held]), np.append(left, 0))
            point = point - step * min(1, 0.2 / np.linalg.norm(step[:-2]))
            if point[-1] <= 0:
                break
        return None

    def start(self, psi, aspect):
        """From a function of x and y."""
        c = (self.basis.conj() @ (self.weights * psi(*np.ix_(self.x, self.x)).ravel())).real
        point = np.append(c / np.linalg.norm(c), [0, aspect])
        point[-2] = self.equations(point)[0][:-1] @ point[:-2]
        return point

    def cloud(self, x, y):
        mu = np.sqrt(self.beta / np.pi) + self.winding / 2 + 0.5
        return np.sqrt(np.logaddexp(0, 2 * mu - x**2 - y**2))

    def round_vortex(self):
        def psi(x, y):
            z, core = x + 1j * y, self.winding / (1 + np.sqrt(self.beta / np.pi) / 2)
            return self.cloud(x, y) * (z / np.sqrt(abs(z) ** 2 + core)) ** self.winding

        return self.converged(self.start(psi, 1.0))

    def branch(self, aspect, most=40):
        """The points from the round trap on, by arclength, until it has reached the aspect."""
        point, length = self.round_vortex(), 0.02
        tangent = np.eye(len(point))[-1]
        for _ in range(most):
            yield point
            slopes = np.vstack([self.equations(point)[1], tangent])
            tangent = np.linalg.solve(slopes, np.eye(len(point))[-1])
            tangent /= np.linalg.norm(np.delete(tangent, -2))
            across = tangent * (np.arange(len(point)) != len(point) - 2)
            while True:
                new = self.converged(guess := point + length * tangent, across, 5)
                if new is not None and np.linalg.norm((new - guess)[:-2]) < 0.3 * length:
                    break
                if (length := length / 2) < 1e-5:
                    return
            if new[-1] > aspect:
                share = (aspect - point[-1]) / (new[-1] - point[-1])
                if (new := self.converged(point + share * (new - point))) is not None:
                    yield new
                return
            if new[-1] < 1:
                return
            point, length, tangent = new, min(1.5 * length, 0.1), across

    def energy(self, point):
        density = abs(point[:-2] @ self.basis) ** 2
        return point[-2] - self.beta * np.sqrt(point[-1]) * self.weights @ density**2 / 2

    def charges(self, point, edge):
        """Of the vortices that lie where the smoothed density is above this share of its peak."""
        x = np.linspace(-7, 7, 100) + 0.013
        psi = (point[:-2] @ self.basis_at(x, x)).reshape(len(x), -1)
        if abs(np.sum(psi**2)) > (1 - 1e-8) * np.sum(abs(psi) ** 2):
            return np.empty(0)
        corners = psi[:-1, :-1], psi[1:, :-1], psi[1:, 1:], psi[:-1, 1:]
        turns = sum(np.angle(b * a.conj()) for a, b in zip(corners, corners[1:] + corners[:1]))
        smooth = gaussian_filter(abs(psi) ** 2, 3)
        return np.rint(turns / (2 * np.pi))[binary_fill_holes(smooth > edge * smooth.max())[1:, 1:]]

    def energies(self, aspect, rng, starts=8):
        """Of the states with this winding: on the round one's branch, or from random starts."""
        *_, last = self.branch(aspect)
        points = [last] * bool(abs(last[-1] - aspect) < 0.01)
        points += [self.start(self.random_vortices(rng), aspect) for _ in range(starts)]
        for point in points:
            if (point := self.converged(np.append(point[:-1], aspect))) is not None:
                views = (self.charges(point, edge) for edge in (0.03, 0.1))  # the edge is vague
                if any(abs(each.sum()) == abs(each).sum() == self.winding for each in views):
                    yield self.energy(point)

    def random_vortices(self, rng):
        """A row along the long axis, of which two may lie beside the middle instead."""
        places = 1j * rng.uniform(0.3, 1.4) * (np.arange(self.winding) - (self.winding - 1) / 2)
        if self.winding == 4 and rng.random() < 0.5:
            places[1:3] *= 1j
        squeeze, core = np.exp(rng.uniform(-1.2, 0.3)), rng.uniform(0.2, 1.2)

        def psi(x, y):
            zs = [squeeze * (x - place.real) + 1j * (y - place.imag) for place in places]
            return self.cloud(x, y) * np.prod([z / np.sqrt(abs(z) ** 2 + core) for z in zs], 0)

        return psi
