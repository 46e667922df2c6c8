"""Round gases by their radial equations: a central vortex in a 2D trap, and a droplet."""

import numpy as np
from scipy.integrate import solve_bvp
from scipy.optimize import minimize, root
from scipy.special import eval_genlaguerre

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(300)
R, AREA = 8 * (_NODES + 1), 2 * np.pi * 8 * (_NODES + 1) * 8 * _WEIGHTS
N = np.arange(40)


def oscillator(m):
    """The levels of angular momentum m, and their functions times the root of the area."""
    rows = eval_genlaguerre(N[:, None], abs(m), R**2) * R ** abs(m) * np.exp(-(R**2) / 2)
    rows *= np.sqrt(AREA)
    return 2.0 * N + abs(m) + 1, rows / np.linalg.norm(rows, axis=1)[:, None]


def vortex(beta, charge):
    """The chemical potential, and β times the density."""
    levels, rows = oscillator(charge)

    def energy(c):
        size = np.linalg.norm(c)
        c = c / size
        field = beta * (c @ rows) ** 2 / AREA
        image = levels * c + rows @ (field * (c @ rows))
        return levels @ c**2 + field @ (c @ rows) ** 2 / 2, 2 * (image - (c @ image) * c) / size

    c = minimize(energy, 1.0 * (N == 0), jac=True).x
    c = root(lambda c: energy(c)[1] + (c @ c - 1) * c, c).x
    field = beta * (c @ rows) ** 2 / AREA
    return levels @ c**2 + field @ (c @ rows) ** 2, field


def anomalous_and_unstable(beta, charge):
    """The ω of positive norm below zero, ascending; and those with Re ω, Im ω > 0."""
    (mu, field), anomalous, unstable = vortex(beta, charge), [], []
    for m in range(-2 * charge, 0):
        (e_u, u), (e_v, v) = oscillator(charge + m), oscillator(charge - m)
        a, b = (np.diag(e - mu) + 2 * (rows * field) @ rows.T for e, rows in ((e_u, u), (e_v, v)))
        pairing = (u * field) @ v.T
        omega, vectors = np.linalg.eig(np.block([[a, pairing], [-pairing.T, -b]]))
        norms = np.repeat([1, -1], len(N)) @ np.abs(vectors) ** 2
        anomalous += list(omega[(omega.real < 0) & (norms > 1e-6)].real)
        unstable += [complex(abs(each.real), each.imag) for each in omega[omega.imag > 1e-6]]
    return sorted(anomalous), unstable


def droplet_mu(beta, lhy):
    """μ of the round 3D droplet of norm 1, as a boundary-value problem for r φ."""
    r = np.linspace(0, 60, 600)

    def density(r, y):
        return (y[0] / np.maximum(r, 1e-9)) ** 2

    def slopes(r, y, mu):
        n = density(r, y)
        return [y[1], 2 * (beta * n + lhy * n**1.5 - mu[0]) * y[0], 4 * np.pi * y[0] ** 2]

    def ends(inner, outer, mu):
        return [inner[0], inner[2], outer[0], outer[2] - 1]

    # The flat top of a large droplet leads to the dense, stable branch.
    bulk = (5 * beta / (6 * lhy)) ** 2
    u = r * np.sqrt(bulk) / np.cosh(r * (4 * bulk) ** (1 / 3))
    atoms = np.cumsum(4 * np.pi * u**2) * r[1]
    guess = np.array([u, np.gradient(u, r), atoms / np.sqrt(atoms[-1])]) / np.sqrt(atoms[-1])
    found = solve_bvp(slopes, ends, r, guess, [beta * bulk / 20], tol=1e-8, max_nodes=10**5)
    assert found.success
    return found.p[0]
