"""`experiment.lhy`: the form of the Lee-Huang-Yang term that suits a gas, and its numbers."""

import numpy as np

from .._types import Array
from .model import Fluctuations
from .values import KeyProblem

_KEY = "experiment.lhy"
_OR_PETROV = "; `lhy: petrov` takes Petrov's form as an approximation"


def petrov_strengths(a: Array, a_dd: Array, atoms: float, m: Array, widths: Array) -> Array:
    """γ = (128√π/3) a^(5/2) N^(3/2) Re Q₅(a_dd/a)/m, averaged over the frozen axes."""
    if a.min() < 0:
        raise KeyProblem(_KEY, "needs each component's own scattering length to be positive")
    # a^(5/2) Q₅ = ∫ (a - a_dd + 3 a_dd u²)^(5/2) du, whose real part begins where the base is 0.
    # For negative a_dd, it ends there.
    zero = np.sqrt(((a_dd - a) / (3 * a_dd + 1e-300)).clip(0, 1))
    start, stop = np.where(a_dd > 0, zero, 0), np.where(a_dd < 0, zero, 1)
    nodes, weights = np.polynomial.legendre.leggauss(200)
    u = start + (stop - start) * (nodes[:, None] + 1) / 2
    integral = (stop - start) / 2 * (weights @ (a - a_dd + 3 * a_dd * u**2).clip(0) ** 2.5)
    frozen = np.prod(np.sqrt(2 / 5) * (np.sqrt(np.pi) * widths) ** -1.5, axis=1)
    return np.asarray(128 * np.sqrt(np.pi) / 3 * integral * atoms**1.5 / m * frozen)


def check_drive(a: Array, a_dd: Array, m: Array, has_spin_orbit: bool) -> None:
    """A drive changes the spin waves, whose fluctuations vanish only if all atoms scatter alike."""
    if has_spin_orbit or np.ptp(a) or np.ptp(a_dd) or np.ptp(m):
        raise KeyProblem(_KEY, f"its form for a mixture does not hold in a Rabi drive{_OR_PETROV}")


def fluctuations(
    a: Array, a_dd: Array, atoms: float, m: Array, widths: Array
) -> Fluctuations | None:
    """From the matrix of scattering lengths. None where Petrov's form is exact."""
    contact = 2 * np.pi * atoms * a * (1 / m[:, None] + 1 / m)
    dipolar = 4 * np.pi * atoms * a_dd / m
    if not dipolar.any():  # beyond this bound, the soft branch is imaginary and is left out
        bound = np.sqrt(np.outer(np.diag(contact), np.diag(contact)))
        contact = contact.clip(-bound, bound)
    are_alike = not np.ptp(m) and not np.ptp(widths, axis=0).any()
    branches = np.linalg.matrix_rank(np.column_stack([contact, np.sqrt(np.abs(dipolar))]))
    if are_alike and branches <= 1:
        return None
    if len(m) > 2 and not are_alike:
        problem = "for more than two components, it needs one mass and one confinement"
        raise KeyProblem(_KEY, problem + _OR_PETROV)
    return Fluctuations(
        tuple(map(tuple, contact.tolist())),
        tuple(dipolar.tolist()),
        tuple(map(tuple, widths.tolist())),
        atoms,
    )
