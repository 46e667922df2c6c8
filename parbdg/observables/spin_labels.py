"""Whether a spinor's mode moves its density, its magnetisation, or its transverse spin."""

import numpy as np

from .._types import Array
from ..spaces.space import Space

_KINDS = ("density", "magnetisation", "transverse spin")


def spin_character(
    space: Space, phi: Array, f: Array, g: Array, only_m: int | None
) -> tuple[str, float]:
    """The kind that holds most of the norm, and the change of m where the state has `only_m`.

    Fields have one value per m.
    At each point, the spinor ζ = φ/|φ| gives the first direction and S_z ζ the second.
    """
    m = (len(phi) // 2 - np.arange(len(phi))).reshape(-1, *[1] * len(space.axes))
    zeta = phi / (np.linalg.norm(phi, axis=0) + 1e-100)
    second = (m - np.sum(m * np.abs(zeta) ** 2, axis=0)) * zeta
    second /= np.linalg.norm(second, axis=0) + 1e-6
    parts = [
        np.vdot(*(np.sum(direction.conj() * rows, axis=0) for rows in (f, g)))
        for direction in (zeta, second)
    ]
    u = np.abs(f + g) ** 2
    *shares, total, spin, norm = space.group.sum(
        np.real([*parts, np.vdot(f, g), np.sum(m * u), u.sum()])
    )
    shares.append(total - sum(shares))
    kind = _KINDS[int(np.argmax(shares))] if max(shares) > 0.6 * total else "mixed"
    change = spin / norm
    if only_m is None or abs(change - round(change)) > 1e-3:
        return kind, np.nan
    return kind, round(change) - only_m
