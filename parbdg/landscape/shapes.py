"""A gas of one fixed shape, with any number of atoms: the ansatz that turns a μ into a norm."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..physics.condensate import State
from ..physics.energy import Energy
from ..physics.terms.nonlinearity import NonlinearityTerm

NORMS = np.geomspace(1e-8, 1e12, 481)
_BINS, _DEPTH = 48, 14.0  # of the density, and the e-folds below its peak that they cover


class Root(NamedTuple):
    """Where a shape has the given μ."""

    norm: float
    grand_potential: float  # E - μN
    is_rising: bool  # μ rises with the norm


class Shape:
    """Collective. Per atom and at each of `NORMS`, its `energies`, and `mus` averaged over the
    components."""

    def __init__(self, state: State) -> None:
        c, factors = state.condensate, NORMS / state.condensate.norm
        self.linear = state.energy  # that of a single atom
        self.energies, self.mus = np.zeros((2, len(NORMS)))
        for (term, _), density in zip(c.energy.interactions, state.densities):
            here = term.at(c.space.coordinates)
            local = here.energy_density(density, here.potential(density, c.space))
            own = float(c.group.sum(np.vdot(c.volume_per_atom, local)))
            self.linear -= own
            if isinstance(term, NonlinearityTerm):
                volumes, typical = _binned(state, density)
                scaled = typical[:, None] * factors[:, None]
                with np.errstate(all="ignore"):
                    potential = term.potential(scaled)
                    self.energies += term.energy_density(scaled, potential) @ volumes / factors
                    self.mus += np.sum(potential * typical[:, None], axis=0) @ volumes
            else:
                self.energies += own * factors ** (term.degree - 1)
                self.mus += term.degree * own * factors ** (term.degree - 1)
        for values in (self.energies, self.mus):
            values[:] = self.linear + np.nan_to_num(values, nan=1e100).clip(-1e100, 1e100)

    def at(self, norm: float) -> tuple[float, float]:
        """The energy per atom, and μ."""
        return float(np.interp(norm, NORMS, self.energies)), float(np.interp(norm, NORMS, self.mus))

    def roots(self, mu: float) -> list[Root]:
        roots, excess = [], self.mus - mu
        for i in np.flatnonzero((excess[:-1] < 0) != (excess[1:] < 0)):
            norm = NORMS[i] + (NORMS[i + 1] - NORMS[i]) * excess[i] / (excess[i] - excess[i + 1])
            roots.append(Root(norm, norm * (self.at(norm)[0] - mu), bool(excess[i] < 0)))
        return roots

    def nearest(self, mu: float) -> float:
        """A norm to begin with if there is no root: where its μ turns back short of the given one,
        or else has moved as far the wrong way."""
        distance = np.abs(self.mus - mu)
        if distance.min() < 0.99 * distance[0]:
            return float(NORMS[distance.argmin()])
        return float(NORMS[np.argmax(distance > 1.5 * distance[0])]) if np.ptp(distance) else 1.0


def mean_mu(energy: Energy) -> float:
    """The given ones, weighted with the components' shares."""
    return float(np.dot(energy.model.fractions or [1.0], energy.model.chemical_potential))


def _binned(state: State, density: Array) -> tuple[Array, Array]:
    """The volume per atom with about each total density, and the mean densities there."""
    c, total = state.condensate, density.sum(axis=0).ravel()
    depths = np.log(float(c.group.max(total.max())) / (total + 1e-300))
    bins = (depths * _BINS / _DEPTH).clip(0, _BINS).astype(int)
    volume = c.volume_per_atom.ravel()
    weights = [volume, *(volume * component.ravel() for component in density)]
    volumes, *atoms = c.group.sum([np.bincount(bins, each, _BINS + 1) for each in weights])
    return volumes[volumes > 0], np.array(atoms)[:, volumes > 0] / volumes[volumes > 0]
