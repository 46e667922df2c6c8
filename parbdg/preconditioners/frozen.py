"""An inverse of H₊ for a strong non-local interaction, from its symbol.

Where the density is n, H₊ acts on a wave as k²/2m + 2n Û(k). With dipoles, that differs a
thousandfold between directions of k. The symbol is frozen at a few densities, and a partition of
unity in n joins their inverses. Each symbol includes the mean of the pointwise term at its density,
and where that term is larger, the partition is damped.
"""

import numpy as np

from .._types import Array
from ..eigen.shell import BlockMap
from ..physics.condensate import State
from ..spaces.space import Space

_DENSITIES = np.array([0, 0.08, 0.6])  # of the peak density
_SCALE = 2.0  # the energy below which the weights leave the pointwise term alone, in shifts


class FrozenSymbols:
    """For one real component. `local` is the pointwise part of H₊."""

    def __init__(self, state: State, local: Array, shift: float) -> None:
        c, density = state.condensate, state.psi[0] ** 2
        self._energy = c.energy
        self._peak = float(c.group.max(density.max()))
        symbol = self._nonlocal_symbol(c.space)
        self._least = float(c.group.min(symbol.min()))
        # By how much the non-local term differs between waves.
        self.spread = 2 * self._peak * (float(c.group.max(symbol.max())) - self._least)
        rest = local + 2 * self._least * density
        amplitude, nodes = np.sqrt(density / self._peak), np.sqrt(_DENSITIES)
        shares = np.array([np.interp(amplitude, nodes, row) for row in np.eye(len(nodes))])
        atoms = (shares * state.chi[0] ** 2).reshape(len(nodes), -1)
        total, count = c.group.sum([atoms @ rest.ravel(), atoms.sum(axis=1)])
        typical = (total / (count + 1e-30)).clip(0).reshape(-1, *[1] * density.ndim)
        self._floors, scale = shift + typical, _SCALE * shift
        damping = (scale + typical) / (scale + np.maximum(rest, typical))
        self._weights = np.sqrt(shares * damping).astype(np.float32)

    def on(self, space: Space) -> BlockMap:
        k = space.wave_numbers
        kinetic = sum(k_a**2 for k_a in k) / (2 * self._energy.masses[0])
        felt = np.multiply.outer(
            2 * self._peak * _DENSITIES, (self._nonlocal_symbol(space) - self._least).clip(0)
        )
        inverses = (1 / (self._floors + kinetic + felt)).astype(np.float32)
        there, back = space.without_bloch_waves().wave_maps(np.float32)

        def apply(rows: Array, out: Array) -> None:
            for part in space.batches(len(rows), len(_DENSITIES)):
                fields = rows[part].reshape(-1, 1, *space.local_shape).astype(np.float32)
                waves = space.forward(there, fields * self._weights)
                waves.reshape(-1, *inverses.shape)[...] *= inverses
                parts = space.backward(back, waves).reshape(-1, *self._weights.shape)
                parts *= self._weights
                out[part] = parts.sum(axis=1).reshape(len(parts), -1)

        return apply

    def _nonlocal_symbol(self, space: Space) -> Array:
        k = space.wave_numbers
        symbols = (term.response_symbol(k) for term, _ in self._energy.interactions)
        return np.asarray(sum(symbol for symbol in symbols if symbol is not None) + 0 * sum(k))
