"""The equations with every term, for complex states, in plain NumPy and with nothing from parbdg.

Dipoles are those of a periodic box, whose kernel has a closed form.
"""

from functools import reduce

import numpy as np
import scipy.linalg
from scipy.special import erfcx, exp1

ROOT = np.sqrt(0.5)
SPIN = np.array(
    [
        [[0, ROOT, 0], [ROOT, 0, ROOT], [0, ROOT, 0]],
        [[0, -1j * ROOT, 0], [1j * ROOT, 0, -1j * ROOT], [0, 1j * ROOT, 0]],
        np.diag([1, 0, -1]),
    ]
)


def dipolar_kernel(k, odd, keys):
    """Û at wave numbers k, of which `odd` lack the Nyquist term."""
    e = np.array(keys.get("direction", [0, 0, 1]), float)
    e, square, d = e / np.linalg.norm(e), sum(each**2 for each in k), len(k)
    along = sum(
        e[a] * e[b] * (k[a] ** 2 if a == b else odd[a] * odd[b]) for a, b in np.ndindex(d, d)
    )
    along = along / np.where(square > 0, square, 1)
    if d == 3:
        return (3 * along - 1) * (square > 0)
    u = (square * keys["width"] ** 2 / 2).clip(1e-300, 600)
    share = u * np.exp(u) * exp1(u) if d == 1 else np.sqrt(np.pi * u) * erfcx(np.sqrt(u))
    return 3 * (along * share + np.sum(e[d:] ** 2) / (3 - d) * (1 - share)) - 1


class Equations:
    """Around a stationary state psi, (C, *points), of a model in the case-file layout."""

    def __init__(self, model, grid, psi, extra=0.0):
        self.model, self.psi, count = model, psi.astype(complex), len(psi)
        self.axes, self.x = tuple(range(-len(grid), 0)), np.ix_(*grid)
        waves = [2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0]) for x in grid]
        self.k = np.ix_(*waves)
        self.odd = np.ix_(*(k * (np.arange(len(k)) != len(k) // 2) for k in waves))
        self.column = (count,) + (1,) * len(grid)
        self.masses = np.broadcast_to(model.get("masses", 1.0), count).reshape(self.column)
        trap = np.broadcast_to(model.get("trap", 0), (count, len(grid)))
        squares = [reduce(np.add.outer, [(g * x) ** 2 for g, x in zip(row, grid)]) for row in trap]
        self.potential = self.masses / 2 * squares + extra
        weights = self.conserved()
        self.normals = np.array([row.reshape(self.column) * self.psi for row in weights])
        gradient = self.linear(self.psi) + self.interaction(self.psi)
        rows = self.normals.reshape(len(weights), -1)
        mu = np.linalg.lstsq(rows.T, gradient.ravel(), rcond=None)[0].real @ weights
        self.mu = mu.reshape(self.column)
        self.residual = np.linalg.norm(gradient - self.mu * self.psi) / np.linalg.norm(psi)

    def conserved(self):
        """The weights of the components in each conserved number."""
        count = len(self.psi)
        if "spinor" in self.model and np.abs(self.psi[[0, 2]]).max() > 1e-7:
            return np.array([[1, 1, 1], [1, 0, -1]])
        is_mixed = self.model.get("rabi") or "spinor" in self.model
        return np.ones((1, count)) if is_mixed else np.eye(count)

    def filtered(self, multiplier, f):
        return np.fft.ifftn(multiplier * np.fft.fftn(f, axes=self.axes), axes=self.axes)

    def mixed(self, matrix, f):
        return np.moveaxis(np.tensordot(matrix, f, (1, self.axes[0] - 1)), 0, self.axes[0] - 1)

    def linear(self, f):
        model = self.model
        image = self.filtered(sum(k**2 for k in self.k), f) / (2 * self.masses) + self.potential * f
        if len(self.psi) == 2:
            rabi, detuning = model.get("rabi", 0), model.get("detuning", 0)
            image += self.mixed(np.array([[detuning, rabi], [rabi, -detuning]]) / 2, f)
            image += model.get("spin_orbit", 0) * self.mixed(
                SPIN[2][::2, ::2], self.filtered(self.odd[0], f)
            )
        if rotation := model.get("rotation"):
            x, y, p_x, p_y = *self.x[:2], *(self.filtered(k, f) for k in self.odd[:2])
            image -= rotation * (x * p_y - y * p_x)
        if "spinor" in model:
            image += model["spinor"].get("quadratic_zeeman", 0) * self.mixed(SPIN[2] ** 2, f)
        return image

    def interaction(self, psi):
        model, n, count, index = self.model, np.abs(psi) ** 2, len(self.psi), self.axes[0] - 1
        beta = np.full(count**2, model["spinor"]["c0"]) if "spinor" in model else model["beta"]
        w = self.mixed(np.reshape(beta, (count, count)), n)
        shares = np.broadcast_to(model.get("lhy", 0), count).reshape(self.column) ** 0.4
        w = w + shares * (shares * n).sum(index, keepdims=True) ** 1.5
        if dipolar := model.get("dipolar"):
            moments = np.sqrt(np.broadcast_to(dipolar["strength"], count)).reshape(self.column)
            rho = (moments * n).sum(index, keepdims=True)
            w = w + moments * self.filtered(dipolar_kernel(self.k, self.odd, dipolar), rho).real
        image = w * psi
        for matrix in SPIN if "spinor" in model else ():
            turned = self.mixed(matrix, psi)
            image += (
                model["spinor"]["c2"] * (psi.conj() * turned).sum(index, keepdims=True) * turned
            )
        return image

    def hessian(self, f):
        """By Richardson's differences, which are exact for a cubic interaction."""
        size = np.abs(self.psi).max() / np.abs(f).max(
            axis=(self.axes[0] - 1, *self.axes), keepdims=True
        )
        model = self.model
        self.model = model | {"lhy": 0}
        first, second = (
            (self.interaction(self.psi + t * f) - self.interaction(self.psi - t * f)) / (2 * t)
            for t in (size, 2 * size)
        )
        self.model, index = model, self.axes[0] - 1
        shares = np.broadcast_to(model.get("lhy", 0), len(self.psi)).reshape(self.column) ** 0.4
        total = (shares * np.abs(self.psi) ** 2).sum(0)
        change = (shares * 2 * (self.psi.conj() * f).real).sum(index, keepdims=True)
        lhy = shares * (total**1.5 * f + 1.5 * np.sqrt(total) * change * self.psi)
        return self.linear(f) - self.mu * f + (4 * first - second) / 3 + lhy

    def mode_residual(self, omega, u, v):
        """Of δ = u exp(-iωt) + v* exp(iω*t), from 𝓗δ = Aδ + Bδ*."""

        def parts(f):
            own, turned = self.hessian(f + 1e-300), self.hessian(1j * f + 1e-300)
            return (own - 1j * turned) / 2, (own + 1j * turned) / 2

        (a_u, b_u), (a_v, b_v) = parts(u), parts(v.conj())
        errors = [a_u + b_v - omega * u, (a_v + b_u).conj() + omega * v]
        return np.linalg.norm(errors) / np.linalg.norm([u, v]) / (1 + abs(omega))

    def matrices(self):
        """A real basis off the conserved numbers and their phases, and 𝓗 and -i in it."""
        size = self.psi.size

        def real(fields):
            rows = fields.reshape(len(fields), -1)
            return np.hstack([rows.real, rows.imag])

        units = np.concatenate([np.eye(size), 1j * np.eye(size)]).reshape(-1, *self.psi.shape)
        null = real(np.concatenate([self.normals, 1j * self.normals]))
        rest = scipy.linalg.null_space(null / np.linalg.norm(null, axis=1, keepdims=True))
        hessian, turn = (
            rest.T @ real(each).T @ rest for each in (self.hessian(units), -1j * units)
        )
        return rest, (hessian + hessian.T) / 2, turn

    def spectrum(self):
        """The eigenvalues of 𝓗; and ω of positive norm, ascending; and complex ω, fastest first."""
        _, hessian, turn = self.matrices()
        energies, vectors = np.linalg.eigh(hessian)
        if energies[0] > -1e-9:
            root = vectors * np.sqrt(energies.clip(0))
            return (
                energies,
                np.linalg.svd(root.T @ turn @ root, compute_uv=False)[::-2],
                np.empty(0),
            )
        rates, vectors = np.linalg.eig(turn @ hessian)
        omega, norms = 1j * rates, np.einsum("ik,ik->k", vectors.conj(), 1j * turn @ vectors).real
        unstable = omega[(omega.imag > 1e-7) & (omega.real > -1e-7)]
        is_real = np.abs(omega.imag) <= 1e-7
        return (
            energies,
            np.sort(omega.real[is_real & (norms > 0)]),
            unstable[np.argsort(-unstable.imag)],
        )

    def turning_mode(self):
        """±ω of the mode that holds most of the state's change under a rotation, and that share."""
        rest, hessian, turn = self.matrices()
        rates, vectors = np.linalg.eig(turn @ hessian)
        (x, y), (d_x, d_y) = self.x, (self.filtered(1j * k, self.psi) for k in self.odd)
        change = (x * d_y - y * d_x).ravel()
        change = np.hstack([change.real, change.imag]) @ rest
        planes = (scipy.linalg.orth(np.transpose([mode.real, mode.imag])) for mode in vectors.T)
        shares = [np.sum((change @ plane) ** 2) / np.sum(change**2) for plane in planes]
        return 1j * rates[np.argmax(shares)], max(shares)
