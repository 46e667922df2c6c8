"""A spinor beyond its c₀: ½ Σ_K c_K ∫ Σ_T (ψ†Tψ)² over the multipoles T, and ∫ (q m² - p m) n_m.

For spin 1, the first is ∫ (c₂/2) F·F.
"""

from collections.abc import Iterator

import numpy as np

from ..._types import Array
from ...case.model import Model
from ...case.spinors import multipoles, spin_matrices
from ...spaces.space import Space
from ..patterns.pattern import Cloud, Family
from ..patterns.spin_phases import phases
from ..pointwise import Entries, entries_of
from .term import Interaction, Term


class QuadraticZeeman(Term):
    name = "quadratic_zeeman"

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        assert model.spinor is not None
        self._energies = model.spinor.quadratic_zeeman * model.spinor.m**2

    @staticmethod
    def is_in(model: Model) -> bool:
        return model.spinor is not None

    def pointwise(self, coordinates: tuple[Array, ...]) -> Entries:
        return entries_of(np.diag(self._energies))

    def largest(self, space: Space) -> float:
        return float(np.abs(self._energies).max())


class LinearZeeman(QuadraticZeeman):
    name = "linear_zeeman"

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        assert model.spinor is not None
        self._energies = -model.spinor.linear_zeeman * model.spinor.m

    @staticmethod
    def is_in(model: Model) -> bool:
        return model.spinor is not None and model.spinor.magnetisation is None


class Spin(Interaction):
    name = "spin"
    is_convex = False
    has_patterns = True
    is_in = staticmethod(QuadraticZeeman.is_in)

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        assert model.spinor is not None
        self._spinor, couplings = model.spinor, model.spinor.couplings[1:]
        ranks = [multipoles(model.spinor.spin, rank) for rank in range(1, len(couplings) + 1)]
        self.matrices = np.concatenate(ranks)
        self._couplings = np.repeat(couplings, [len(matrices) for matrices in ranks])
        self.attracts = min(model.spinor.channels) < 0
        *tilts, about_z = spin_matrices(model.spinor.spin)
        if not (model.spinor.quadratic_zeeman or model.spinor.linear_zeeman or model.dipolar):
            self.spin_rotations = tuple(tilts)
        if model.spinor.magnetisation is None and not model.dipolar:
            self.spin_rotations = (*self.spin_rotations, about_z)

    @property
    def signs(self) -> Array:
        if self._spinor.spin == 1 and self._couplings[0] > 0:
            return np.array([1.0, 1.0, -1.0])
        return super().signs

    def potential(self, density: Array, space: Space | None = None) -> Array:
        return self._couplings.reshape(-1, *[1] * (density.ndim - 1)) * density

    def curvature(self, density: Array) -> Entries:
        return entries_of(np.diag(self._couplings))

    def repulsion(self, density: Array) -> Entries:
        return entries_of(np.diag(self._couplings.clip(0)))

    def patterns(self, cloud: Cloud) -> Iterator[Family]:
        yield Family.fixed(phases(self._spinor, self.signs, cloud, self.model.parts == 2))
