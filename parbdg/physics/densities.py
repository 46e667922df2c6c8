"""An interaction's densities ρ_a = ψ†M_aψ, and the matrices that the chain rule makes of them.

gradient:  Σ w_a M_a ψ
Hessian:   Σ w_a M_a δ + Σ_ab (δw_a/δρ_b · 2 Re ψ†M_bδ) M_a ψ
"""

import numpy as np

from .._types import Array
from ..eigen.pair import PLUS
from .complex_fields import real_matrix
from .pointwise import Entries, added

Vector = dict[int, Array]  # the components that are not zero


class Densities:
    def __init__(self, matrices: Array, is_complex: bool) -> None:
        """H₋ acts on g, which stands for the change -i g. So its vectors are i M_a ψ."""
        if is_complex:
            plus = [real_matrix(matrix) for matrix in matrices]
            minus = [real_matrix(1j * matrix) for matrix in matrices]
        else:
            plus, minus = list(matrices.real), list(matrices.imag)
        self._forms = [list(map(_nonzeros, side)) for side in (plus, minus)]

    def of(self, psi: Array) -> Array:
        """(A, *shape) from plain values."""
        density = np.zeros((len(self._forms[PLUS]), *psi.shape[1:]))
        for rho, form in zip(density, self._forms[PLUS]):
            for j, k, factor in form:
                rho += _times(factor, psi[j] * psi[k])
        return density

    def field(self, potential: Array) -> Entries:
        """Σ w_a M_a."""
        return added(
            {(j, k): _times(factor, w)}
            for w, form in zip(potential, self._forms[PLUS])
            for j, k, factor in form
        )

    def vectors(self, psi: Array, side: int) -> list[Vector]:
        """The directions in which each density changes, for H₊ or H₋."""
        vectors: list[Vector] = [{} for _ in self._forms[side]]
        for vector, form in zip(vectors, self._forms[side]):
            for j, k, factor in form:
                term = _times(factor, psi[k])
                vector[j] = vector[j] + term if j in vector else term
        return vectors

    def kernel(self, psi: Array, side: int, curvature: Entries) -> Entries:
        """The lower triangle of the Hessian's second part, for a local interaction."""
        vectors = self.vectors(psi, side)
        return added(
            {(j, k): 2 * entry * first * second}
            for (a, b), entry in curvature.items()
            for j, first in vectors[a].items()
            for k, second in vectors[b].items()
            if j >= k
        )


def _nonzeros(matrix: Array) -> list[tuple[int, int, float]]:
    return [(int(j), int(k), matrix[j, k]) for j, k in np.argwhere(matrix)]


def _times(factor: float, field: Array) -> Array:
    return field if factor == 1 else factor * field
