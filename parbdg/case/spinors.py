"""A spinor's keys, and its contact energy as a sum over multipoles.

With Hermitian matrices T of rank K = 0 … f, ½ Σ_S g_S P_S is ½ Σ_K c_K Σ_T (ψ†Tψ)².
"""

from functools import cache

import numpy as np

from .._types import Array
from .model import Spinor
from .schema import SpinorAtomKeys, SpinorKeys
from .values import KeyProblem

_HIGHEST = 3


@cache
def spin_matrices(spin: float) -> Array:
    """S_x, S_y and S_z, for m = f … -f."""
    m = np.arange(spin, -spin - 1, -1)
    raising = np.diag(np.sqrt(spin * (spin + 1) - m[1:] * (m[1:] + 1)), 1)
    return np.array([(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(m)])


@cache
def multipoles(spin: int, rank: int) -> Array:
    """The 2K + 1 matrices of a rank, each as large as S_z. Those of rank 0 and 1 are 1 and S."""
    s_x, s_y, s_z = spin_matrices(spin)
    if rank < 2:
        return spin_matrices(spin) if rank else np.eye(len(s_z))[None] + 0j
    raising = (s_x + 1j * s_y).real
    tensor, found = np.linalg.matrix_power(raising, rank), []
    for _ in range(rank):
        found += [tensor + tensor.T, 1j * (tensor - tensor.T)]
        tensor = raising.T @ tensor - tensor @ raising.T
    scaled = [matrix * np.linalg.norm(s_z) / np.linalg.norm(matrix) for matrix in (*found, tensor)]
    return np.array(scaled) * (np.abs(scaled) > 1e-12)


def spin_of(keys: SpinorKeys | SpinorAtomKeys, section: str) -> int:
    if (spin := keys.spin or 1) > _HIGHEST:
        raise KeyProblem(f"{section}.spinor.spin", f"may be 1, 2 or 3, not {spin}")
    return spin


def read_spinor(keys: SpinorKeys, section: str) -> Spinor:
    """Either form of the interaction gives the other. Raises KeyProblem."""
    spin, key = spin_of(keys, section), f"{section}.spinor"
    if keys.channels is not None:
        if keys.c0 is not None or keys.c2 is not None:
            raise KeyProblem(f"{key}.channels", "stands in for c0 and c2; remove one or the other")
        if np.shape(keys.channels) != (spin + 1,):
            totals = ", ".join(str(2 * s) for s in range(spin + 1))
            raise KeyProblem(f"{key}.channels", f"spin {spin} needs one g per total spin {totals}")
        couplings, channels = _couplings(spin, keys.channels), keys.channels
    elif spin == 1 and keys.c0 is not None and keys.c2 is not None:
        couplings, channels = (keys.c0, keys.c2), (keys.c0 - 2 * keys.c2, keys.c0 + keys.c2)
    else:
        missing = "channels" if spin > 1 else "c0" if keys.c0 is None else "c2"
        raise KeyProblem(f"{key}.{missing}", "is missing; add it")
    if keys.linear_zeeman is not None:
        if keys.magnetisation:
            problem = "sets the magnetisation free; remove one of the two keys"
            raise KeyProblem(f"{key}.linear_zeeman", problem)
        return Spinor(spin, couplings, channels, keys.quadratic_zeeman, keys.linear_zeeman, None)
    if not abs(keys.magnetisation) < spin:
        raise KeyProblem(
            f"{key}.magnetisation",
            f"must lie between -{spin} and {spin}; a gas that is wholly in m = ±{spin} is one "
            "component",
        )
    return Spinor(spin, couplings, channels, keys.quadratic_zeeman, 0.0, keys.magnetisation)


def _couplings(spin: int, channels: tuple[float, ...]) -> tuple[float, ...]:
    """The c_K from the g_S. Each Σ T⊗T is a number on the pairs of one total spin."""
    pairs = [sum(np.kron(t, t) for t in multipoles(spin, rank)) for rank in range(spin + 1)]
    products, vectors = np.linalg.eigh(pairs[1])  # F₁·F₂ = S(S + 1)/2 - f(f + 1)
    wanted = [s * (s + 1) / 2 - spin * (spin + 1) for s in range(0, 2 * spin + 1, 2)]
    states = [vectors[:, np.argmin(np.abs(products - value))] for value in wanted]
    values = [[np.vdot(state, pair @ state).real for pair in pairs] for state in states]
    couplings = np.linalg.solve(values, channels)
    return tuple((couplings * (np.abs(couplings) > 1e-13 * np.abs(channels).max())).tolist())
