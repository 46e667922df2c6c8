"""The means per atom of one-body operators: the current, the angular momentum, and the user's."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from .._types import Array
from ..case.entries import Entry, Profile, matrix_of, twisted
from ..case.model import Model
from ..case.potentials import Potential
from ..physics.condensate import State
from ..spaces.space import Space

_ANGLES = 2 * np.pi * np.arange(127) / 127  # a prime number, so that no regular pattern aliases


def mean_of(state: State, entries: Sequence[Entry], space: Space | None = None) -> float:
    """Collective. Momenta are those of the whole wave function, with its twist. The sum may run
    over the points of a finer `space`."""
    model = state.condensate.energy.model
    return _mean(state, [*entries, *twisted(entries, model.twist)], space)


def current(state: State, a: int) -> float:
    """Collective. The mean velocity along an axis, ∂h/∂p, in the frame of the model."""
    model = state.condensate.energy.model
    entries = [entry._replace(axis=None) for entry in model.one_body if entry.axis == a]
    entries += [Entry("", a, j, j, 1 / mass) for j, mass in enumerate(model.masses)]
    if model.rotation and a < 2:
        entries += _times_coordinate(model, 1 - a, None, model.rotation * (1 - 2 * a))
    return _mean(state, entries)


def angular_momentum(state: State) -> float:
    """Collective. About the z axis through the origin."""
    model = state.condensate.energy.model
    if model.dimension < 2:
        return 0.0
    return mean_of(state, _times_coordinate(model, 0, 1, 1) + _times_coordinate(model, 1, 0, -1))


def _times_coordinate(model: Model, a: int, axis: int | None, factor: float) -> list[Entry]:
    x = Profile(Potential(lambda *x: x[a], ""), tuple(b == a for b in range(model.dimension)))
    return [Entry("", axis, j, j, factor, x) for j in range(model.components)]


def _mean(state: State, entries: Sequence[Entry], space: Space | None = None) -> float:
    """Re ⟨φ, A p φ⟩ is the mean of the symmetrised product."""
    fields = state.space.resample(state.phi, space) if space else state.phi
    space, energy = space or state.space, state.condensate.energy
    phi, total = energy.as_values(fields), 0.0
    x, phases, share = list(space.coordinates), np.ones(energy.species), 1.0
    if space.is_round:
        angle = _ANGLES.reshape(1, -1, *[1] * (len(x) - 2))
        x[:2], share = (x[0] * np.cos(angle), x[0] * np.sin(angle)), 1 / len(_ANGLES)
        phases = np.exp(1j * np.multiply.outer(space.radial.roundness.windings, angle))
    signs = [(1, -1)[: 1 + abs(p)] for p in space.parities]

    def momentum(a: int) -> Array:
        return -1j * energy.as_values(space.derivative(a, fields))

    for axis in dict.fromkeys(entry.axis for entry in entries):
        ours = [entry for entry in entries if entry.axis == axis]
        if axis is not None and not energy.is_complex and not any(e.factor.imag for e in ours):
            continue
        images = phi if axis is None else momentum(axis)
        if space.is_round and axis in (0, 1):
            other = (2 * axis - 1) * momentum(1 - axis)
            images = np.cos(angle) * images + np.sin(angle) * other
        for mirror in product(*signs):
            there = [s * x_a for s, x_a in zip(mirror, x)]
            sign = 1 if axis is None else mirror[axis]
            for (j, k), value in matrix_of(ours, there, energy.model.centre).items():
                products = (phases[j] * phi[j]).conj() * value * phases[k] * images[k]
                total += sign * share * np.sum(products).real / 2 ** np.abs(space.parities).sum()
    return float(space.group.sum(total))
