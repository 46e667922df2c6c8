"""An inverse of H₊ for a strong non-local interaction, from its symbol.

Where the density is n, H₊ acts on a wave as k²/2m + 2n Û(k). With dipoles, that differs a
thousandfold between directions of k. The symbol is frozen at a few densities, and a partition of
unity in n joins their inverses.
"""

import numpy as np

from .._types import Array
from ..eigen.shell import BlockMap
from ..physics.condensate import State
from ..spaces.space import Space

_DENSITIES = np.array([0, 0.15, 0.7])  # of the peak density
_WORTH_IT = 8  # shifts; a symbol that varies by less gains less than its transforms cost


class FrozenSymbols:
    """For one real component. `local` is the pointwise part of H₊."""

    def __init__(self, state: State, local: Array, shift: float) -> None:
        c, density = state.condensate, state.psi[0] ** 2
        self._energy, self._shift = c.energy, shift
        self._peak = float(c.group.max(density.max()))
        symbol = self._nonlocal_symbol(c.space)
        self._least = float(c.group.min(symbol.min()))
        spread = float(c.group.max(symbol.max())) - self._least
        self.is_worth_it = 2 * self._peak * spread > _WORTH_IT * shift
        rest = (local + 2 * self._least * density).clip(0)
        amplitude, nodes = np.sqrt(density / self._peak), np.sqrt(_DENSITIES)
        shares = np.array([np.interp(amplitude, nodes, row) for row in np.eye(len(nodes))])
        self._weights = np.sqrt(shares * shift / (shift + rest)).astype(np.float32)

    def on(self, space: Space) -> BlockMap:
        k = space.wave_numbers
        kinetic = sum(k_a**2 for k_a in k) / (2 * self._energy.masses[0])
        felt = np.multiply.outer(
            2 * self._peak * _DENSITIES, (self._nonlocal_symbol(space) - self._least).clip(0)
        )
        inverses = (1 / (self._shift + kinetic + felt)).astype(np.float32)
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
