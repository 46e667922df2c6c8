"""The equations again, in plain NumPy and with nothing from parbdg: the tests' yardstick."""

from functools import reduce

import h5py
import numpy as np
import scipy.linalg


class Equations:
    """H± around a given real state, for a model in the case-file layout with numbers only."""

    def __init__(self, model, grid, phi, extra=0.0):
        self.phi, count, dimension = phi, len(phi), len(grid)
        column = (count,) + (1,) * dimension
        self.beta = np.reshape(model["beta"], (count, count)).astype(float)
        self.masses = np.broadcast_to(model.get("masses", 1.0), count).reshape(column)
        self.rabi, detuning = model.get("rabi", 0), model.get("detuning", 0)
        trap = np.broadcast_to(model.get("trap", 0), (count, dimension))
        self.cell = np.prod([x[1] - x[0] for x in grid])
        self.axes = tuple(range(-dimension, 0))
        waves = [(2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0])) ** 2 for x in grid]
        self.k2 = reduce(np.add.outer, waves)
        squares = [reduce(np.add.outer, [(g * x) ** 2 for g, x in zip(row, grid)]) for row in trap]
        self.local = self.masses / 2 * squares + extra + np.tensordot(self.beta, phi**2, 1)
        if detuning:
            self.local += np.reshape([detuning / 2, -detuning / 2], column)
        image = self.minus(phi)
        axes = None if self.rabi else self.axes
        self.mu = (phi * image).sum(axes, keepdims=True) / (phi**2).sum(axes, keepdims=True)
        self.local = self.local - self.mu

    def minus(self, f):
        laplacian = np.fft.ifftn(self.k2 * np.fft.fftn(f, axes=self.axes), axes=self.axes).real
        other = np.flip(f, -len(self.axes) - 1)
        return laplacian / (2 * self.masses) + self.local * f + self.rabi / 2 * other

    def plus(self, f):
        mixed = np.moveaxis(
            np.tensordot(self.beta, self.phi * f, (1, f.ndim - self.phi.ndim)),
            0,
            f.ndim - self.phi.ndim,
        )
        return self.minus(f) + 2 * self.phi * mixed

    def spectrum(self):
        """All ω, and the lowest eigenvalue of H₊ and H₋ off the null space, by dense LAPACK."""
        size, count = self.phi.size, len(self.phi)
        units = np.eye(size).reshape(size, *self.phi.shape)
        own = np.eye(count)[:, :, None] * self.phi.reshape(count, -1)
        null = self.phi.reshape(1, -1) if self.rabi else own.reshape(count, -1)
        rest = scipy.linalg.null_space(null / np.linalg.norm(null, axis=1, keepdims=True))
        roots, lowest = [], np.inf
        for operator in (self.plus, self.minus):
            values, vectors = np.linalg.eigh(rest.T @ operator(units).reshape(size, size) @ rest)
            roots.append(vectors * np.sqrt(values.clip(0)))
            lowest = min(lowest, values[0])
        return np.linalg.svd(roots[0].T @ roots[1], compute_uv=False)[::-1], lowest


def check_file(path, model, tolerance=1e-9, extra=0.0):
    """Recompute from a file alone the residuals, the bi-orthogonality and the zero modes."""
    with h5py.File(path, "r") as file:
        grid = [file["grid"][name][()] for name in "xyz" if name in file["grid"]]
        u, v, omega = (file[name][()] for name in ("u", "v", "omega"))
        phi, mu = file["ground_state/phi"][()], file["ground_state/mu"][()]
        zero = {name: each[()] for name, each in file["zero_modes"].items()}
        assert file.attrs["converged"] and np.all(file["residual"][()] <= tolerance)
    h, norm = Equations(model, grid, phi, extra), np.linalg.norm
    assert np.all(np.diff(omega) >= 0)
    assert abs(np.sum(phi**2) * h.cell - 1) < 1e-12
    assert np.abs(h.mu.ravel() - mu).max() < 1e-10
    assert norm(h.minus(phi)) < 1e-10 * norm(phi)
    f, g = (u + v) / 2, (u - v) / 2
    for w, a, b in zip(omega, f, g):
        residual = np.hypot(norm(h.plus(a) - w * b), norm(h.minus(b) - w * a))
        assert residual <= tolerance * (1 + w) * np.hypot(norm(a), norm(b))
    overlaps = 4 * h.cell * f.reshape(len(f), -1) @ g.reshape(len(g), -1).T
    assert np.abs(overlaps - np.eye(len(f))).max() < 1e-10
    assert np.allclose(zero["phi"].sum(axis=0), phi, rtol=0, atol=1e-12)
    if "phi_hat" in zero:
        assert norm(h.plus(zero["phi_hat"]) - zero["phi"]) < 1e-8 * norm(zero["phi"])
    return omega
