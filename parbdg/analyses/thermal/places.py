"""The gas at the nodes of a quadrature over all space: a grid's points, and more beyond its box."""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...case.cloud import Nodes, Tabulated
from ...physics.complex_fields import of_species
from ...physics.condensate import State
from ...physics.energy import Energy
from ...physics.pointwise import Entries, lowest_eigenvalue
from ...spaces.axes import Axis, RadialAxis
from ...spaces.space import Space

_GROWTH = {1: 0.01, 2: 0.05, 3: 0.1}  # of the spacing from one outer node to the next, by dimension
_FURTHEST = 300  # half-widths
_ACROSS = 9  # lines in each other axis, along which the potential is followed outward


class Gathered(NamedTuple):
    """A state on all ranks, in plain values on the stored points. Plain data."""

    axes: tuple[Axis, ...]
    mu: Array  # per species
    psi: Array  # complex, (species, *shape)
    flux: Array  # Im ψ†∇ψ, (dimension, *shape)
    mean_field: Entries  # between the species

    @classmethod
    def of(cls, state: State) -> "Gathered":
        """Collective over its group."""
        space, c, energy = state.space, state.condensate, state.condensate.energy
        psi = energy.as_values(state.psi) + 0j
        flux = np.zeros((len(space.axes), *space.local_shape))
        for a in range(len(flux)) if energy.is_complex else ():
            slopes = energy.as_values(c.plain(space.derivative(a, state.chi)))
            flux[a] = np.sum(psi.conj() * slopes, axis=0).imag
        field = state.mean_field.entries
        field = of_species(field, energy.species) if energy.is_complex else field
        wholes = {
            jk: whole(space, np.broadcast_to(e, space.local_shape)) for jk, e in field.items()
        }
        return cls(
            space.axes, state.mu[: energy.species], whole(space, psi), whole(space, flux), wholes
        )


def whole(space: Space, fields: Array) -> Array:
    """Collective. From each rank's block."""
    if np.iscomplexobj(fields):
        return whole(space, fields.real) + 1j * whole(space, fields.imag)
    found = np.zeros((*fields.shape[: -len(space.axes)], *space.shape))
    found[(..., *space.block)] = fields
    return space.group.sum(found)


@dataclass(frozen=True)
class Places:
    """`inner` is where the grid's stored points lie among the nodes."""

    axes: tuple[Axis, ...]
    nodes: tuple[Nodes, ...]
    inner: tuple[slice, ...]

    @classmethod
    def around(cls, gas: Gathered, energy: Energy, highest: float) -> "Places":
        """As far as atoms get that have up to the energy `highest` above μ."""
        nodes, inner = [], []
        for a, axis in enumerate(gas.axes):
            x, weights, before = axis.x, axis.weight.copy(), 0
            if isinstance(axis, RadialAxis):
                edge = np.sqrt(weights.sum() / np.pi)  # short of the rim, where all fields vanish
                if axis.is_open:
                    distances, widths = _outward(gas, energy, a, 1, highest)
                    x = np.append(x, edge + distances)
                    weights = np.append(weights, 2 * np.pi * (edge + distances) * widths)
                else:
                    x = np.append(x, (edge + axis.rim) / 2)
                    weights = np.append(weights, np.pi * (axis.rim**2 - edge**2))
            elif axis.is_open:
                distances, widths = _outward(gas, energy, a, -1, highest)
                sides, before = 1 + abs(axis.parity), len(distances)
                weights[0] *= sides
                x = np.append(x[0] - axis.spacing / 2 - distances[::-1], x)
                weights = np.append(sides * widths[::-1], weights)
                if not axis.parity:
                    distances, widths = _outward(gas, energy, a, 1, highest)
                    x = np.append(x, x[-1] + axis.spacing / 2 + distances)
                    weights = np.append(weights, widths)
            period = 2 * axis.half_width * axis.is_periodic
            nodes.append(
                Nodes(x, weights, bool(isinstance(axis, RadialAxis) or axis.parity), period)
            )
            inner.append(slice(before, before + axis.size))
        return cls(gas.axes, tuple(nodes), tuple(inner))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(nodes.x) for nodes in self.nodes)

    @property
    def coordinates(self) -> tuple[Array, ...]:
        return np.ix_(*(nodes.x for nodes in self.nodes))

    @property
    def volumes(self) -> Array:
        return reduce(np.multiply, np.ix_(*(nodes.weights for nodes in self.nodes)))

    def padded(self, fields: Array) -> Array:
        """From the grid's points, with zeros beyond."""
        found = np.zeros((*fields.shape[: -len(self.nodes)], *self.shape), fields.dtype)
        found[(..., *self.inner)] = fields
        return found

    def total(self, densities: Array) -> Array:
        return np.tensordot(densities, self.volumes, len(self.nodes))

    def table(self, densities: Array) -> Tabulated:
        return Tabulated(self.nodes, densities, isinstance(self.axes[0], RadialAxis))

    @property
    def walls(self) -> Array:
        """At each node, the area of any walls over its volume; negative if they are hard."""
        total = np.zeros(self.shape)
        for a, (axis, nodes) in enumerate(zip(self.axes, self.nodes)):
            areas = np.zeros(len(nodes.x))
            if axis.has_walls and isinstance(axis, RadialAxis):
                areas[-1] = 2 * np.pi * axis.rim
            elif axis.has_walls:
                areas[0] += 1
                areas[0 if axis.parity else -1] += 1
            shape = [-1 if b == a else 1 for b in range(len(self.axes))]
            total += (-1 if axis.has_nodes else 1) * (areas / nodes.weights).reshape(shape)
        return total


def heights(energy: Energy, mu: Array, coordinates: tuple[Array, ...]) -> Array:
    """The least energy above μ of an atom outside the gas."""
    with np.errstate(all="ignore"):
        local, least = energy.local(coordinates), energy.least(coordinates)
        local |= {(j, j): local[j, j] + least[j] - mu[j] for j in range(energy.species)}
        local = {
            jk: np.nan_to_num(entry, nan=1e30 * (jk[0] == jk[1])) for jk, entry in local.items()
        }
        return lowest_eigenvalue(local, energy.species)


def profile_along(gas: Gathered, energy: Energy, a: int, x: Array) -> Array:
    """The least of the `heights` on the planes across an axis."""
    lines = [np.unique(np.append(axis.x[:: 1 + axis.size // _ACROSS], 0)) for axis in gas.axes]
    lines[a] = x
    values = np.broadcast_to(heights(energy, gas.mu, np.ix_(*lines)), tuple(map(len, lines)))
    return np.asarray(np.moveaxis(values, a, 0).reshape(len(x), -1).min(axis=1))


def _outward(
    gas: Gathered, energy: Energy, a: int, sign: int, highest: float
) -> tuple[Array, Array]:
    """The nodes' distances from the box, and their widths."""
    axis, growth = gas.axes[a], _GROWTH[sum(not each.extent.is_uniform for each in gas.axes)]
    count = int(np.log1p(_FURTHEST * growth * axis.half_width / axis.spacing) / growth)
    stretch = np.exp(growth * (np.arange(count) + 0.5))
    distances = axis.spacing * (stretch - 1) / growth
    below = np.flatnonzero(
        profile_along(gas, energy, a, sign * (axis.half_width + distances)) < highest
    )
    count = 3 + below.max(initial=-1)
    return distances[:count], axis.spacing * stretch[:count]
