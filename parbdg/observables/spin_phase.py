"""The name of a spinor's phase, where it has one."""

import numpy as np

from .._types import Array
from ..case.spinors import spin_matrices
from ..physics.condensate import State
from .energies import populations

_EMPTY = 1e-9  # of the atoms
_NEARLY = 1e-3


def spin_phase(state: State) -> str:
    """Collective. From the means over the gas of the spin's size and of the singlet amplitude."""
    model, group = state.condensate.energy.model, state.space.group
    assert model.spinor is not None
    f, is_occupied = model.spinor.spin, populations(state) > _EMPTY
    phi = state.condensate.energy.as_values(state.phi).reshape(2 * f + 1, -1)
    spin = np.einsum("jp,ajk,kp->ap", phi.conj(), spin_matrices(f), phi).real / f
    singlet = np.abs(np.sum((-1.0) ** model.spinor.m[:, None] * phi * phi[::-1], axis=0))
    size, paired, *total = group.sum(
        [np.linalg.norm(spin, axis=0).sum(), singlet.sum(), *spin.sum(axis=1)]
    )
    if model.dipolar and np.linalg.norm(total) < 0.95 * size and size > 0.3:
        return "spin texture"
    if is_occupied.sum() == 1 and is_occupied[f]:
        return "polar" if f % 2 else "uniaxial nematic"
    if f == 1 and (model.spinor.couplings[1] < 0 or size > 1 - _NEARLY):
        how = "with broken axisymmetry" if is_occupied[1] else "along the axis"
        return f"ferromagnetic, {how}"
    if f == 1 and is_occupied[1] and paired > 1 - _NEARLY:
        return "polar"
    if f == 1:
        return "antiferromagnetic" + (", mixed with polar" if is_occupied[1] else "")
    if size > 1 - _NEARLY:
        return "ferromagnetic"
    if f == 2 and paired > 1 - _NEARLY:
        squares = _moments(state, phi)
        return "uniaxial nematic" if np.diff(squares).min() < _NEARLY else "biaxial nematic"
    if is_occupied.sum() == 2 and np.array_equal(is_occupied, is_occupied[::-1]):
        return "antiferromagnetic"
    return "cyclic" if f == 2 and paired < 0.05 and is_occupied.sum() > 1 else ""


def _moments(state: State, phi: Array) -> Array:
    """The eigenvalues of ⟨S_a S_b⟩."""
    turned = np.tensordot(spin_matrices(len(phi) // 2), phi, 1).reshape(3, -1)
    return np.linalg.eigvalsh(state.space.group.sum((turned.conj() @ turned.T).real))
