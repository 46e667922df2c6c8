"""A spin-1 gas beyond its c₀: ∫ (c₂/2) F·F + q (n₊ + n₋), with F = ψ†Sψ and m = +1, 0, -1."""

from collections.abc import Iterator

import numpy as np

from ..._types import Array
from ...case.model import Model
from ...spaces.space import Space
from ..patterns.pattern import Cloud, Family, Pattern, Superposition
from ..pointwise import Entries, entries_of
from .term import Interaction, Term

_RAISING = np.sqrt(2) * np.eye(3, k=1)
SPIN = np.array([(_RAISING + _RAISING.T) / 2, (_RAISING - _RAISING.T) / 2j, np.diag([1, 0, -1])])
_EMPTY = 1e-9  # of the atoms


class Zeeman(Term):
    name = "quadratic_zeeman"

    @staticmethod
    def is_in(model: Model) -> bool:
        return model.spinor is not None

    def pointwise(self, coordinates: tuple[Array, ...]) -> Entries:
        assert self.model.spinor is not None
        return entries_of(self.model.spinor.quadratic_zeeman * np.diag([1, 0, 1]))

    def largest(self, space: Space) -> float:
        return abs(self.model.spinor.quadratic_zeeman) if self.model.spinor else 0


class Spin(Interaction):
    name = "spin"
    matrices = SPIN
    is_convex = False
    has_patterns = True
    is_in = staticmethod(Zeeman.is_in)

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        assert model.spinor is not None
        self._spinor, self._c2 = model.spinor, model.spinor.c2
        self.attracts = model.spinor.c0 + min(self._c2, 0) < 0
        self.spin_rotations = () if model.spinor.quadratic_zeeman else (SPIN[0], SPIN[1])

    @property
    def signs(self) -> Array:
        return np.array([1.0, 1.0, -1.0 if self._c2 > 0 else 1.0])

    def potential(self, density: Array, space: Space | None = None) -> Array:
        return self._c2 * density

    def curvature(self, density: Array) -> Entries:
        return entries_of(self._c2 * np.eye(3))

    def repulsion(self, density: Array) -> Entries:
        return self.curvature(density) if self._c2 > 0 else {}

    def patterns(self, cloud: Cloud) -> Iterator[Family]:
        yield Family.fixed(self._phases(cloud))

    def _phases(self, cloud: Cloud) -> Iterator[Pattern]:
        """Beside all three components together, the phases that leave some empty, and domains."""
        still, q = np.zeros((1, len(cloud.width))), self._spinor.quadratic_zeeman
        if not self._spinor.magnetisation:
            yield Superposition("polar", (), still, np.array([[0, 1, 0]]), cloud.middle, True)
        ends = np.array([[1, 0, 1]]) * self.signs
        yield Superposition("m = ±1 alone", (), still, ends, cloud.middle, True)
        a = int(np.argmax(cloud.width))
        wave = np.vstack([still, np.eye(len(cloud.width))[a] * 0.8 / cloud.width[a]])
        domains: dict[str, list[list[complex]]] = {}
        if self._c2 < 0 and q <= 0:
            domains["domains of m = +1 and -1"] = [[1, 0.1, 1], [-0.9j, 0, 0.9j]]
        if self._c2 > 0 and q > 0 and self._spinor.magnetisation:
            domains["m = 0 beside m = ±1"] = [[1, 1, 1], [-0.9j, 0.9j, -0.9j]]
            domains["m = 0 around m = ±1"] = [[1, 1, 1], [0.9, -0.9, 0.9]]
            domains["m = 0 within m = ±1"] = [[1, 1, 1], [-0.9, 0.9, -0.9]]
        for name, rows in domains.items():
            breaks = (a,) * bool(np.iscomplexobj(rows))
            yield Superposition(name, breaks, wave, self.signs * np.array(rows), cloud.middle, True)

    def phase(self, populations: Array) -> str:
        up, zero, down = populations > _EMPTY
        if not (up or down):
            return "polar"
        if self._c2 < 0:
            return "ferromagnetic, " + ("with broken axisymmetry" if zero else "along the axis")
        return "antiferromagnetic" + (", mixed with polar" if zero else "")
