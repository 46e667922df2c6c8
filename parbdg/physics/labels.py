"""Which mode is which: density or spin, angular momentum, and a name where one is certain."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._types import Array, Motion
from ..spaces.space import Space
from .condensate import State
from .generators import moved

_CERTAIN = 0.9  # the share of an operator's f-sum rule that earns a mode the operator's name
Polynomial = dict[tuple[int, ...], float]  # powers of the coordinates → coefficient


class Label(NamedTuple):
    character: str = ""  # density, spin, mixed; empty for one component
    in_phase: float = np.nan  # from +1, where the components move together, to -1
    angular_momentum: int = -1  # l, or |m| about the one axis of symmetry; -1 if there is none
    name: str = ""


class Labeller:
    """Labels need few digits, so they are taken on `coarse`, the least grid that will do."""

    def __init__(self, state: State, coarse: Space, rotations: list[Motion]) -> None:
        c = state.condensate
        self._coarse, self._masses = coarse, c.energy.masses
        self._phi = c.space.resample(state.phi, coarse)
        self.rotations = [
            plane for plane in rotations if _squared_norm(*moved(coarse, plane, self._phi)) < 1e-3
        ]
        self._density = _moments(coarse, self._phi**2)
        self._slopes = [coarse.derivative(a, self._phi) for a in range(len(coarse.axes))]
        self._junctions = {
            jk: float(c.group.max(np.abs(entry).max()))
            for jk, entry in c.pointwise.couplings.items()
        }

    def label(self, space: Space, f: Array, g: Array, omega: float) -> Label:
        """For one mode's f and g, each (C, *local_shape)."""
        coarse = self._coarse.with_parities(space.parities)
        f, in_phase = space.resample(f, coarse), np.nan
        if len(f) > 1:
            in_phase = self._in_phase(coarse, space.resample(g, coarse))
        moments = _moments(coarse, 2 * self._phi * f)  # of each δn_j
        names = [
            name
            for name, family in _families(len(space.axes)).items()
            # A push on every atom alike, or one that gives all the same velocity.
            for charges in (np.ones(len(f)), self._masses)
            if omega * sum(self._strength(q, charges, moments) for q in family) > _CERTAIN
        ]
        character = "density" if in_phase > 0.5 else "spin" if in_phase < -0.5 else "mixed"
        character = "" if np.isnan(in_phase) else character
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

    def _in_phase(self, space: Space, g: Array) -> float:
        """The mean cosine between the components' currents, where they meet.

        δn would not do: clouds that lie side by side and move as one have opposite δn there.
        """
        phi, masses = self._phi, self._masses
        currents = np.array(
            [phi * space.derivative(a, g) - g * slope for a, slope in enumerate(self._slopes)]
        ).swapaxes(0, 1)
        currents /= masses.reshape(-1, *[1] * phi.ndim) * np.sqrt(space.weight)
        sizes, signed, total = np.linalg.norm(currents, axis=1), 0.0, 0.0
        for j, k in combinations(range(len(phi)), 2):
            # The current through a junction leaves one component and enters the other.
            transfer = np.sum((phi[j] * g[k] - phi[k] * g[j]) ** 2 / space.weight)
            transfer *= self._junctions.get((j, k), 0) / np.sqrt(masses[j] * masses[k])
            signed += np.vdot(currents[j], currents[k]) - transfer
            total += np.vdot(sizes[j], sizes[k]) + transfer
        signed, total, own = space.group.sum([signed, total, np.vdot(sizes, sizes)])
        return float(signed / total) if total > 1e-6 * own else np.nan

    def _angular_momentum(self, space: Space, f: Array) -> int:
        if len(self.rotations) not in (1, 3):
            return -1
        square = sum(_squared_norm(*moved(space, plane, f)) for plane in self.rotations)
        square /= _squared_norm(space, f)
        value = np.sqrt(square) if len(self.rotations) == 1 else np.sqrt(square + 0.25) - 0.5
        return round(value) if abs(value - round(value)) < 0.03 + 0.07 * (value < 0.5) else -1

    def _strength(self, q: Polynomial, charges: Array, moments: Array) -> float:
        """|⟨Q⟩|² over the sum rule Σ ω |⟨Q⟩|² = ∫ n |∇Q|²/2m, for Q_j = charge_j q."""
        density = np.tensordot(charges**2 / self._masses, self._density, 1)
        moments, rule = np.tensordot(charges, moments, 1), 0.0
        for powers, factor in q.items():  # no two terms share an axis, so none mix in |∇Q|²
            for a in np.flatnonzero(powers):
                doubled = tuple(2 * (n - (a == b)) for b, n in enumerate(powers))
                rule += (factor * powers[a]) ** 2 * density[doubled] / 2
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
