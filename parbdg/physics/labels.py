"""Which mode is which: density or spin, angular momentum, and a name where one is certain."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..spaces.space import Space
from .condensate import State
from .generators import Motion, moved

_CERTAIN = 0.9  # the share of an operator's f-sum rule that earns a mode the operator's name
Polynomial = dict[tuple[int, ...], float]  # powers of the coordinates → coefficient


class Label(NamedTuple):
    character: str  # density, spin, mixed; empty for one component
    in_phase: float  # from +1, where the components move together, to -1
    angular_momentum: int  # l, or |m| about the one axis of symmetry; -1 if there is none
    name: str


class Labeller:
    """Labels need few digits, so they are taken on `coarse`, the least grid that will do."""

    def __init__(self, state: State, coarse: Space, rotations: list[Motion]) -> None:
        c = state.condensate
        self._coarse, self._masses = coarse, np.array(c.model.masses)
        self._phi = c.space.resample(state.phi, coarse)
        self.rotations = [
            plane for plane in rotations if _squared_norm(*moved(coarse, plane, self._phi)) < 1e-3
        ]
        self._density = np.tensordot(1 / self._masses, _moments(coarse, self._phi**2), 1)

    def label(self, space: Space, f: Array, omega: float) -> Label:
        """For one mode's f, (C, *local_shape)."""
        coarse = self._coarse.with_parities(space.parities)
        f = space.resample(f, coarse)
        in_phase, character = self._in_phase(f), ""
        if not np.isnan(in_phase):
            character = "density" if in_phase > 0.5 else "spin" if in_phase < -0.5 else "mixed"
        moments = _moments(coarse, 2 * self._phi * f).sum(axis=0)  # of the total δn
        names = [
            name
            for name, family in _families(len(space.axes)).items()
            if omega * sum(self._strength(q, moments) for q in family) > _CERTAIN
        ]
        return Label(character, in_phase, self._angular_momentum(coarse, f), "".join(names[:1]))

    def mixes_momenta(self, space: Space, fields: Array) -> bool:
        """Whether the span of some modes holds more than one angular momentum."""
        if not self.rotations:
            return False
        coarse = self._coarse.with_parities(space.parities)
        fields = space.resample(fields, coarse)
        grams = [_gram(*moved(coarse, plane, fields)) for plane in self.rotations]
        return bool(
            np.ptp(np.linalg.eigvals(np.linalg.solve(_gram(coarse, fields), sum(grams))).real) > 0.5
        )

    def _in_phase(self, f: Array) -> float:
        change = self._phi * f / np.sqrt(self._coarse.weight)
        products = [a * b for a, b in combinations(change, 2)]
        signed, total, own = self._coarse.group.sum(
            [sum(map(np.sum, products)), sum(np.abs(p).sum() for p in products), np.sum(change**2)]
        )
        return float(signed / total) if total > 1e-6 * own else np.nan

    def _angular_momentum(self, space: Space, f: Array) -> int:
        if len(self.rotations) not in (1, 3):
            return -1
        square = sum(_squared_norm(*moved(space, plane, f)) for plane in self.rotations)
        square /= _squared_norm(space, f)
        value = np.sqrt(square) if len(self.rotations) == 1 else np.sqrt(square + 0.25) - 0.5
        return round(value) if abs(value - round(value)) < 0.03 + 0.07 * (value < 0.5) else -1

    def _strength(self, q: Polynomial, moments: Array) -> float:
        """|⟨Q⟩|² over the sum rule Σ ω |⟨Q⟩|² = ∫ n |∇Q|²/2m, for the families' polynomials."""
        rule = 0.0
        for powers, factor in q.items():  # no two terms share an axis, so none mix in |∇Q|²
            for a in np.flatnonzero(powers):
                doubled = tuple(2 * (n - (a == b)) for b, n in enumerate(powers))
                rule += (factor * powers[a]) ** 2 * self._density[doubled] / 2
        return float(sum(factor * moments[powers] for powers, factor in q.items()) ** 2 / rule)


def _families(dimension: int) -> dict[str, list[Polynomial]]:
    def term(*axes: int) -> tuple[int, ...]:
        return tuple(axes.count(a) for a in range(dimension))

    axes = range(dimension)
    quadrupoles: list[Polynomial] = [{term(a, b): 1} for a, b in combinations(axes, 2)]
    if dimension > 1:
        quadrupoles.append({term(0, 0): 1, term(1, 1): -1})
    if dimension > 2:
        quadrupoles.append({term(0, 0): 1, term(1, 1): 1, term(2, 2): -2})
    return {
        "dipole": [{term(a): 1} for a in axes],
        "breathing": [{term(a, a): 1 for a in axes}],
        "quadrupole": quadrupoles,
    }


def _moments(space: Space, density: Array) -> Array:
    """∫ x^i y^j z^k density for powers up to 2; those that a mirror cancels are zero."""
    powers = np.arange(3)[:, None]
    rows = [axis.x**powers * (axis.parity * (-1) ** powers >= 0) for axis in space.axes]
    return space.contract(rows, density)


def _squared_norm(space: Space, fields: Array) -> float:
    return float(space.group.sum(np.vdot(fields, fields)))


def _gram(space: Space, fields: Array) -> Array:
    rows = fields.reshape(len(fields), -1)
    return space.group.sum(rows @ rows.T)
