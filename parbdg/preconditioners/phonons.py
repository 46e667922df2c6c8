"""The part of the preconditioner that knows a strong gas's sound waves.

H₋ has many small eigenvalues there, with eigenvectors near φ times a smooth phase. On such vectors
H₋φ = 0 gives the Galerkin matrix without a product:

    ⟨φp, H₋ φq⟩ = Σ_j ∫ n_j ∇p_j·∇q_j / 2m_j  -  Σ_{j<k} ∫ h_jk φ_j φ_k (p_j - p_k)(q_j - q_k).

The phases are products of cosines across the cloud, so all integrals are contractions axis by axis.
Species that a strong junction locks together share one phase.
"""

from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..eigen.pair import PLUS
from ..physics.complex_fields import times_i
from ..physics.condensate import State
from ..physics.pointwise import Entries
from ..spaces import maps
from ..spaces.axes.bessel import bessel, bessel_slope, bessel_zeros
from ..spaces.space import Space

_MOST_PHASES = 400  # per sector and component; beyond, inverting their matrix costs what it saves
_EDGE = 1e-3  # of the largest density along an axis; the phases are constant beyond
# The constant phase, and those that live in the corners outside the cloud, have no energy. They
# get these shares of the lowest wave's and of the highest one's. Ten times either changes little.
_LEAST_ENERGY, _CORNER_ENERGY = 0.03, 1e-4


class Phonons:
    """The inverse of H₋ on the phases with kinetic energies up to `highest`, in one sector."""

    def __init__(self, state: State, space: Space, side: int, highest: float) -> None:
        self._space, c = space, state.condensate
        chi = times_i(state.chi) if side == PLUS else state.chi  # H₊ has phases only if complex
        self._chi = (chi * space.free).astype(np.float32)
        waves = [_waves(state, space, a, highest) for a in range(len(space.axes))]
        energies = reduce(np.add.outer, [on_axis.k**2 / 2 for on_axis in waves])
        highest = min([highest, *np.sort(energies, None)[_MOST_PHASES:][:1] * 0.999])
        counts = [int(np.sum(on_axis.k**2 / 2 <= highest)) for on_axis in waves]
        self._kept = energies[tuple(map(slice, counts))] <= highest
        self.count = int(self._kept.sum())
        if not self.count:
            return
        values = [w.values[:n] for w, n in zip(waves, self._kept.shape)]
        slopes = [w.slopes[:n] for w, n in zip(waves, self._kept.shape)]
        self._rows = [rows.astype(np.float32) for rows in values]
        density, junctions = c.energy.per_species(state.chi**2), _junctions(state)
        masses = c.energy.masses[: len(density)]
        if _are_locked(space, density, junctions, highest):
            density, junctions, masses = density.sum(axis=0)[None], {}, masses.max(keepdims=True)
        self._species, masses = len(density), masses[:, None, None]
        norms = self._gram(values, density)
        gradient = [[*values[:a], slope, *values[a + 1 :]] for a, slope in enumerate(slopes)]
        if space.is_round:
            gradient[1] = [space.m / space.radial.x * values[0], *values[1:]]
        kinetic = sum(self._gram(rows, density) for rows in gradient) / (2 * masses)
        lowest = min(on_axis.spacing for on_axis in waves) ** 2 / 2
        typical = np.trace(norms, axis1=1, axis2=2)[:, None, None] / self.count + 1e-9
        floor = _CORNER_ENERGY * highest * typical * np.eye(self.count)
        # Stacks of matrices: one for each species, or a single one if junctions couple them.
        self._matrix = kinetic + _LEAST_ENERGY * lowest * norms + floor
        self._per_energy = norms / masses
        if junctions:
            self._matrix, self._per_energy = map(_as_one, (self._matrix, self._per_energy))
        for (j, k), stiffness in junctions.items():
            blocks = self._matrix.reshape((self._species, self.count) * 2)
            junction = self._gram(values, stiffness[None])[0]
            for row, column, sign in ((j, j, 1), (k, k, 1), (j, k, -1), (k, j, -1)):
                blocks[row, :, column] += sign * junction
        self._inverses: dict[float, Array] = {}

    def _inverse(self, bloch_energy: float) -> Array:
        if bloch_energy not in self._inverses:
            matrix = self._matrix + bloch_energy * self._per_energy
            self._inverses = {bloch_energy: self._space.group.agreed(lambda: np.linalg.inv(matrix))}
        return self._inverses[bloch_energy]

    def _gram(self, rows: list[Array], weights: Array) -> Array:
        """∫ weight p q for each weight and each two phases, (weights, count, count)."""
        if len(rows) == 1:  # a line is never split, and may have hundreds of phases
            return (rows[0] * weights[:, None]) @ rows[0].T
        weights = np.broadcast_to(weights, (len(weights), *self._space.local_shape))
        pairs = [(waves[:, None] * waves).reshape(-1, waves.shape[1]) for waves in rows]
        sums = self._space.contract(pairs, weights).reshape(-1, *np.repeat(self._kept.shape, 2))
        indices = [(index[:, None], index) for index in np.nonzero(self._kept)]
        return sums[(slice(None), *(index for pair in indices for index in pair))]

    def add_inverse(self, rows: Array, out: Array, bloch_energy: float) -> None:
        """Add the correction for residuals, both (count, local size)."""
        if not self.count:
            return
        for part in self._space.batches(len(rows), len(self._chi)):
            out[part] += self._solved(rows[part], self._inverse(bloch_energy))

    def _solved(self, rows: Array, inverse: Array) -> Array:
        space = self._space
        fields = np.multiply(rows.reshape(-1, *self._chi.shape), self._chi, dtype=np.float32)
        parts = (len(rows), -1, self._species, *space.local_shape)
        moments = space.contract(self._rows, fields.reshape(parts).sum(axis=1))
        sources = moments[..., self._kept].reshape(len(rows), len(inverse), -1)
        solved = (np.ascontiguousarray(sources.swapaxes(0, 1)) @ inverse).swapaxes(0, 1)
        phases = np.zeros(moments.shape, np.float32)
        phases[..., self._kept] = solved.reshape(len(rows), -1, self.count)
        for a, (waves, part) in enumerate(zip(self._rows, space.block)):
            phases = maps.apply(np.ascontiguousarray(waves[:, part].T), phases, a + 2)
        return (phases[:, None] * self._chi.reshape(parts[1:])).reshape(rows.shape)


def _junctions(state: State) -> Entries:
    """For each two coupled species, the stiffness of their relative phase at each point."""
    chi, species, local = state.chi, state.condensate.energy.species, state.local.entries
    return {
        (j, k): np.abs(local[j, k] * np.sum(chi[j::species] * chi[k::species], axis=0))
        for j, k in combinations(range(species), 2)
        if (j, k) in local
    }


def _are_locked(space: Space, density: Array, junctions: Entries, highest: float) -> bool:
    """Collective. Whether two species' relative phase costs more than the `highest` wave."""
    if len(density) != 2 or not junctions:
        return False
    stiffness, first, second = space.group.sum([f.sum() for f in (junctions[0, 1], *density)])
    return bool(stiffness * (first + second) > highest * first * second)


def _as_one(stack: Array) -> Array:
    """A stack of one matrix, which has these along its diagonal."""
    size = stack.shape[0] * stack.shape[1]
    return np.einsum("jk,jpq->jpkq", np.eye(len(stack)), stack).reshape(1, size, size).copy()


class _Waves(NamedTuple):
    """Standing waves across the cloud along one axis, as rows."""

    spacing: float  # of the wave numbers
    k: Array
    values: Array
    slopes: Array


def _waves(state: State, sector: Space, a: int, highest: float) -> _Waves:
    axis = sector.axes[a]
    if axis.is_uniform:
        return _Waves(np.pi, np.zeros(axis.size), np.eye(axis.size), np.zeros((axis.size,) * 2))
    profile = state.space.marginals(state.chi**2, a) / state.space.axes[a].weight
    inside, parity = axis.x[profile > _EDGE * profile.max()], axis.parity
    most = min(np.sqrt(2 * highest), axis.k_max / 2)
    if sector.is_round and a == 0:
        return _ripples(axis.x, sector.m, inside[-1] + axis.spacing / 2, most)
    is_ring = profile[0] > 0.1 * profile.max() and not axis.has_walls
    start = inside[0] if is_ring else inside[0] - axis.spacing / 2
    length = -2 * start if parity or is_ring else inside[-1] + axis.spacing / 2 - start
    n = np.arange(int(most * length / np.pi) + 1)
    n = n[n % 2 == (parity < 0)] if parity else n
    # Around a ring, the odd cosines would jump, and sines take their place.
    turn = is_ring * (n % 2)
    k = np.pi / length * (n + turn)
    angle = np.outer(k, (axis.x - start).clip(0, length)) - np.pi / 2 * turn[:, None]
    return _Waves(np.pi / length, k, np.cos(angle), -k[:, None] * np.sin(angle))


def _ripples(radii: Array, m: int, radius: float, most: float) -> _Waves:
    """J_m(kr) with about no slope at the cloud's `radius`: k lies midway between the zeros."""
    zeros = bessel_zeros(m, int(most * radius / np.pi) + 2)
    k = np.append(m + 0.8 * m ** (1 / 3), (zeros[:-1] + zeros[1:]) / 2) / radius
    k = k[k <= most]
    phases = np.outer(k, radii.clip(max=radius))
    values, slopes = bessel(m, phases), k[:, None] * bessel_slope(m, phases) * (radii < radius)
    sizes = np.sqrt(1 + k * radius)[:, None]
    return _Waves(np.pi / (2 * radius), k, sizes * values, sizes * slopes)
