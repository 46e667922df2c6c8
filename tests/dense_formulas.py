"""The dense equations with formulas, a moving frame and any spin, and their response."""

import dense_complex
import numpy as np
from dense_couplings import all_modes


def spin_matrices(f):
    m = np.arange(f, -f - 1, -1)
    raising = np.diag(np.sqrt(f * (f + 1) - m[1:] * (m[1:] + 1)), 1)
    return np.array([(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(m)])


def pair_interaction(channels):
    """Σ g_S P_S, with the projectors from the eigenvectors of the pair's squared spin."""
    size = 2 * len(channels) - 1
    one = np.eye(size)
    total = [np.kron(each, one) + np.kron(one, each) for each in spin_matrices(size // 2)]
    squares, vectors = np.linalg.eigh(sum(each @ each for each in total))
    spins = np.rint(np.sqrt(squares + 0.25) - 0.5).astype(int)
    g = np.where(spins % 2, 0, np.array(channels)[spins // 2])
    return ((vectors * g) @ vectors.conj().T).reshape((size,) * 4)


class Formulas(dense_complex.Equations):
    """`powers` holds (a, weights, p) for each a (weights·n)^p in the energy density."""

    def __init__(self, model, grid, psi, extra=0.0, powers=()):
        self.powers = powers
        super().__init__(model, grid, psi, extra)

    def linear(self, f):
        drift = sum(v * k for v, k in zip(self.model.get("velocity", [0]), self.odd))
        return super().linear(f) - self.filtered(drift, f)

    def interaction(self, psi):
        image, index = super().interaction(psi), self.axes[0] - 1
        if "kernel" in self.model:
            names = {"k": np.sqrt(sum(k**2 for k in self.k)), "exp": np.exp, "cos": np.cos}
            n = (np.abs(psi) ** 2).sum(index, keepdims=True)
            image = image + self.filtered(eval(self.model["kernel"], names), n).real * psi
        for a, weights, p in self.powers:
            w = np.reshape(weights, self.column)
            n = (w * np.abs(psi) ** 2).sum(index, keepdims=True)
            image = image + a * p * w * n ** (p - 1) * psi
        return image

    def hessian(self, f):
        powers, self.powers = self.powers, ()
        image, self.powers = super().hessian(f), powers
        for a, weights, p in powers:
            w = np.reshape(weights, self.column)
            n = (w * np.abs(self.psi) ** 2).sum(0) + 1e-300
            change = (w * 2 * (self.psi.conj() * f).real).sum(self.axes[0] - 1, keepdims=True)
            image = image + a * p * w * n ** (p - 1) * (f + (p - 1) * change / n * self.psi)
        return image


class Spinor(dense_complex.Equations):
    """In 1D."""

    def __init__(self, model, grid, psi, extra=0.0):
        self.keys, self.spin = model["spinor"], spin_matrices(len(psi) // 2)
        self.pairs = pair_interaction(self.keys["channels"])
        super().__init__({k: v for k, v in model.items() if k != "spinor"}, grid, psi, extra)

    def conserved(self):
        m, is_there = self.spin[2].diagonal().real, np.abs(self.psi).max(1) > 1e-7
        return np.array(
            [m**0, m] if "magnetisation" in self.keys and is_there.sum() > 1 else [m**0]
        )

    def linear(self, f):
        q, p = (self.keys.get(f"{kind}_zeeman", 0) for kind in ("quadratic", "linear"))
        return super().linear(f) + self.mixed(q * self.spin[2] ** 2 - p * self.spin[2], f)

    def interaction(self, psi):
        pairs = np.einsum("abcd,...cx,...dx->...abx", self.pairs, psi, psi, optimize=True)
        image = np.einsum("...abx,...bx->...ax", pairs, psi.conj())
        for axis, matrix in enumerate(self.spin if "dipolar" in self.model else ()):
            keys, is_free = self.model["dipolar"], "linear_zeeman" in self.keys
            direction = {"direction": np.eye(3)[axis if is_free else 2]}
            kernel = dense_complex.dipolar_kernel(self.k, self.odd, keys | direction)
            kernel = kernel * keys["strength"] * (1 if is_free or axis == 2 else -0.5)
            turned = self.mixed(matrix / (len(matrix) // 2), psi)
            s = (psi.conj() * turned).sum(-2, keepdims=True).real
            image = image + self.filtered(kernel, s).real * turned
        return image


def probe_weights(equations, probe):
    """ω_n and w_n of all modes of a stable state."""
    omega, u, v = all_modes(equations)
    u, v = (each.reshape(-1, len(omega)) for each in (u, v))
    cell = np.prod([np.diff(x.ravel())[0] for x in equations.x])
    psi, p = equations.psi.ravel(), np.broadcast_to(probe, equations.psi.shape).ravel().conj()
    return omega, cell * np.abs((p * psi.conj()) @ u + (p * psi) @ v) ** 2


def response(equations, probe, omega, width):
    """Σ_n w_n times a Gaussian, from all modes of a stable state."""
    values, weights = probe_weights(equations, probe)
    distances = (omega[:, None] - values) / width
    return np.exp(-(distances**2) / 2) @ weights / (np.sqrt(2 * np.pi) * width)
