"""Which motions and which turns of the spin leave the one-body terms as they are.

They are judged on the terms' matrix at scattered places and momenta.
"""

from collections.abc import Sequence

import numpy as np

from ..._types import Array, Motion
from ...case.entries import matrix_of
from ...case.model import Model
from ..pointwise import Entries, added, stacked
from .profiles import are_alike, moved, scattered

_SLIGHT, _LARGE = 1e-4, 0.93  # amounts of a motion: the first shows the spin, the second tests it


def spin_that_keeps(model: Model, motion: Motion, half_width: Sequence[float]) -> Array | None:
    """The diagonal S for which the motion's generator plus iS commutes with the terms; or None.

    A Rashba gas has sz/2 beside L_z, and a spiral of the spin one beside the momentum.
    """
    x = scattered(half_width)
    p = np.roll(scattered([1.0] * len(x)), 1, axis=1)

    def after(amount: float) -> Entries:
        turned = moved(p, motion, amount) if len(motion) > 1 else p
        return _symbol(model, moved(x, motion, amount), turned)

    before, nearby, unit = after(0), after(_SLIGHT), np.eye(model.components)
    pairs = [(j, k) for j, k in before if j < k and before[j, k].any()]
    # A spinor's collisions keep only a turn about z.
    spins = model.spinor.m[:, None] if model.spinor else unit
    rows = np.reshape([(unit[k] - unit[j]) @ spins for j, k in pairs], (-1, spins.shape[1]))
    rates = [np.angle(np.vdot(before[jk], nearby[jk])) / _SLIGHT for jk in pairs]
    spin = spins @ np.linalg.lstsq(rows, rates, None)[0] if pairs else 0 * unit[0]
    far = after(_LARGE)
    for n, (j, k) in enumerate(pairs):  # the large amount gives all digits
        left = np.vdot(before[j, k], far[j, k]) * np.exp(-1j * _LARGE * (spin[k] - spin[j]))
        rates[n] = spin[k] - spin[j] + np.angle(left) / _LARGE
    spin = (spins @ np.linalg.lstsq(rows, rates, None)[0]).round(13) if pairs else spin
    phases = np.exp(1j * _LARGE * spin)
    is_kept = all(are_alike(far[j, k], before[j, k] * phases[k] / phases[j]) for j, k in before)
    return spin if is_kept else None


def commuting(model: Model, spins: Sequence[Array]) -> list[Array]:
    """The mixtures of some spin matrices that commute with the terms."""
    if not (model.coupling and spins):
        return list(spins)
    x = scattered([1.0] * model.dimension)[:, ::20]
    places, momenta = x * np.geomspace(0.1, 100, x.shape[1]), x[:, ::-1]
    h = stacked(_symbol(model, places, momenta), model.components)
    h /= np.abs(h).max(axis=(-2, -1), keepdims=True) + 1e-300
    commutators = np.array([(h @ spin - spin @ h).ravel() for spin in spins])
    squares, mixes = np.linalg.eigh((commutators.conj() @ commutators.T).real)
    kept = mixes.T[squares < 1e-13 * (1 + squares[-1])]
    return list(spins) if len(kept) == len(spins) else list(np.tensordot(kept, spins, 1))


def _symbol(model: Model, x: Array, p: Array) -> Entries:
    parts = []
    for entry in model.one_body:
        momentum = np.ones(x.shape[1]) if entry.axis is None else p[entry.axis]
        values = matrix_of([entry], x, model.centre).items()
        parts.append({jk: np.nan_to_num(v, posinf=0, neginf=0) * momentum for jk, v in values})
    return added(parts)
