"""A mode's name: that of an operator whose f-sum rule it all but exhausts."""

from itertools import combinations

import numpy as np

from .._types import Array, Motion
from ..physics.energy import Energy
from ..spaces.polar import moment_rows
from ..spaces.space import Space

_CERTAIN = 0.9  # the share of an operator's f-sum rule that earns a mode the operator's name
Polynomial = dict[tuple[int, ...], float]  # powers of the coordinates → coefficient


class Namer:
    """Of the modes around the state `phi`, for the operators Q_j = charge_j q."""

    def __init__(self, energy: Energy, space: Space, phi: Array, rotations: list[Motion]) -> None:
        self._energy, self._masses = energy, energy.masses[: energy.species]
        self._density = energy.per_species(_moments(space, phi**2))
        self._operators = [
            (name, charges, [(q, self._sum_rule(q, charges)) for q in family])
            for name, family in _families(energy.is_periodic, rotations).items()
            # A push on every atom alike, or one that gives all the same velocity.
            for charges in (np.ones(energy.species), self._masses)
        ]

    def names(self, space: Space, changes: Array, omega: Array) -> list[str]:
        """Collective. From the changes of the density, (modes, phases, C, *local_shape)."""
        return list(map(self._name, omega, _moments(space, changes)))

    def _name(self, omega: float, moments: Array) -> str:
        of_species = list(map(self._energy.per_species, moments))
        for name, charges, family in self._operators:
            shares = (
                sum(factor * charges @ m[(..., *powers)] for powers, factor in q.items()) ** 2
                / rule
                for q, rule in family
                for m in of_species
            )
            if omega * sum(shares) > _CERTAIN:
                return name
        return ""

    def _sum_rule(self, q: Polynomial, charges: Array) -> float:
        """Σ ω |⟨Q⟩|² = ∫ n |∇Q|²/2m."""
        density, rule = np.tensordot(charges**2 / self._masses, self._density, 1), 0.0
        for powers, factor in q.items():  # no two terms share an axis, so none mix in |∇Q|²
            for a in np.flatnonzero(powers):
                doubled = tuple(2 * (n - (a == b)) for b, n in enumerate(powers))
                rule += (factor * powers[a]) ** 2 * density[doubled] / 2
        return rule


def _families(periodic: tuple[bool, ...], rotations: list[Motion]) -> dict[str, list[Polynomial]]:
    """Of the axes that are not periodic: around a ring, a coordinate is no observable.

    A push by xy rocks the cloud, unless the trap is round in that plane; then it squeezes it.
    """
    axes = [a for a, is_ring in enumerate(periodic) if not is_ring]

    def term(*factors: int) -> tuple[int, ...]:
        return tuple(factors.count(a) for a in range(len(periodic)))

    planes = list(combinations(axes, 2))
    quadrupoles: list[Polynomial] = [{term(*plane): 1} for plane in planes if plane in rotations]
    if len(axes) > 1:
        quadrupoles.append({term(a, a): sign for a, sign in zip(axes, (1, -1))})
    if len(axes) > 2:
        quadrupoles.append({term(0, 0): 1, term(1, 1): 1, term(2, 2): -2})
    return {
        "dipole": [{term(a): 1} for a in axes],
        "breathing": [{term(a, a): 1 for a in axes}] if axes else [],
        "scissors": [{term(*plane): 1} for plane in planes if plane not in rotations],
        "quadrupole": quadrupoles,
    }


def _moments(space: Space, density: Array) -> Array:
    """∫ x^i y^j z^k density for powers up to 2; those that a mirror cancels are zero."""
    powers = np.arange(3)[:, None]
    rows = [axis.x**powers * (axis.parity * (-1) ** powers >= 0) for axis in space.axes]
    if not space.is_round:
        return space.contract(rows, density)
    batch = density.reshape(-1, *space.local_shape)
    lines = batch @ rows[2].T if len(rows) > 2 else batch
    moments = np.einsum("ijr,ijh,crh...->cij...", *moment_rows(space, 3), lines)
    return np.asarray(moments.reshape(*density.shape[: -len(rows)], *moments.shape[1:]))
