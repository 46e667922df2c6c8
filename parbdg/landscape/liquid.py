"""A gas that binds itself, as a liquid: its bulk, its surface tension, and so a large droplet."""

from dataclasses import replace
from math import gamma, pi
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..physics.energy import Energy

_DENSITIES = np.geomspace(1e-12, 1e12, 481)
_FALL = 1 - np.geomspace(1e-7, 0.999, 4000)  # of φ across a surface, as shares of the bulk's
_RATIOS = np.geomspace(1 / 16, 16, 33)  # by which a component's share is varied


class Liquid(NamedTuple):
    """The uniform gas at zero pressure. Energies leave out the linear terms."""

    energy: Energy
    density: float
    mu: float  # which is also its energy per atom

    @classmethod
    def of(cls, energy: Energy) -> "Liquid | None":
        """In the model's proportions. None if it has no such density, or that depends on more."""
        if energy.model.dipolar or energy.model.spinor or energy.converts:
            return None
        densities = _DENSITIES
        for _ in range(4):
            per_atom = _per_atom(energy, energy.constraints.shares, densities)
            if not 0 < (i := int(per_atom.argmin())) < len(densities) - 1 or per_atom[i] >= 0:
                return None
            liquid = cls(energy, float(densities[i]), float(per_atom[i]))
            densities = np.geomspace(densities[i - 1], densities[i + 1], 41)
        return liquid

    def droplet(self, mu: float) -> tuple[float, float]:
        """The norm and the radius at which a thin surface holds the pressure of this μ.

        In 1D there is no pressure, and the profile follows from φ'² = 2m φ² (e - μ).
        """
        energy, d = self.energy, int(self.energy.is_unconfined.sum())
        shares = energy.constraints.shares
        mass = 1 / (shares @ (1 / np.array(energy.model.masses)))
        phi = np.sqrt(self.density) * _FALL
        excess = _per_atom(energy, shares, phi**2) - (mu if d == 1 else self.mu)
        phi, steps, excess = (values[excess > 0] for values in (phi, -np.gradient(phi), excess))
        slopes = phi * np.sqrt(2 * mass * excess)
        if d == 1:
            radius = steps @ (phi**2 / slopes) / self.density
        else:
            radius = (d - 1) * (steps @ slopes / mass) / (self.density * (mu - self.mu))
        return self.density * pi ** (d / 2) / gamma(d / 2 + 1) * radius**d, float(radius)


def in_best_proportions(energy: Energy) -> Energy:
    """With those in which a mixture's liquid lies lowest against the given μ. A droplet of a
    mixture binds only near them."""
    model = energy.model
    if len(model.chemical_potential) < 2 or model.dipolar or energy.converts:
        return energy
    shares, given = energy.constraints.shares, np.array(model.chemical_potential)

    def depth(shares: Array) -> float:
        per_atom = _per_atom(energy, shares, _DENSITIES)
        is_bound = per_atom.min() < 0 and per_atom.argmin() < len(per_atom) - 1
        return float(per_atom.min() / abs(shares @ given - 1e-300)) if is_bound else 0.0

    for ratios in (_RATIOS, _RATIOS**0.1):
        for unit in np.eye(len(shares))[1:]:
            tried = [shares * ratio**unit / (shares @ ratio**unit) for ratio in ratios]
            shares = min([shares, *tried], key=depth)
    return Energy(replace(model, fractions=tuple(shares.tolist())))


def _per_atom(energy: Energy, shares: Array, densities: Array) -> Array:
    """The interaction energy of uniform gases."""
    density = np.outer(shares, densities)
    with np.errstate(all="ignore"):
        terms = (term for term, _ in energy.interactions)
        total = sum(term.energy_density(density, term.potential(density)) for term in terms)
    return np.nan_to_num(total / densities, nan=1e100)
