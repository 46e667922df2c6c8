"""Vortex patterns to start from, and finding the vortices of a state."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._types import Array
from .pattern import Cloud, Pattern


@dataclass(frozen=True)
class Vortices(Pattern):
    places: Array  # x + iy
    sign: float
    core: float

    def factor(self, coordinates: Sequence[Array]) -> Array:
        factor = np.ones((1,) * len(coordinates), complex)
        for place in self.places:
            z = coordinates[0] - place.real + 1j * self.sign * (coordinates[1] - place.imag)
            factor = factor * z / np.sqrt(np.abs(z) ** 2 + self.core**2)
        return factor


def vortex_patterns(cloud: Cloud, frequency: float, expansion: float) -> Iterator[Pattern]:
    """Near the number that Feynman's rule gives, less those that the cloud's edge does not hold.

    `frequency` is m Ω, and `expansion` the factor by which rotation widens the cloud's area.
    """
    aspect = cloud.width[0] / cloud.width[1]
    spacing = np.sqrt(2 * np.pi / np.sqrt(3) / abs(frequency))
    feynman = 6 * cloud.width[0] * cloud.width[1] * expansion * abs(frequency)
    expected = max(feynman - 1.8 * np.sqrt(feynman), 0)
    steps = np.arange(-2, 3) * max(1, expected / 12)
    is_round = abs(aspect - 1) < 1e-3
    for count in sorted({n for n in np.rint(expected + steps).astype(int).tolist() if n > 0}):
        seen: list[Array] = []
        for kind, places in _arrangements(count, spacing, max(aspect, 1 / aspect) > 1.05):
            for turn, along in ((1, "x"), (1j, "y"))[: 1 if is_round else 2]:
                turned = places * turn
                if any(np.abs(turned[:, None] - each).min(axis=1).max() < 1e-6 for each in seen):
                    continue
                seen.append(turned)
                turned = turned.real * aspect**0.5 + 1j * turned.imag / aspect**0.5
                name = f"{count} vortices, {kind}" + f" along {along}" * (not is_round)
                middle, sign = complex(*cloud.middle[:2]), float(np.sign(frequency))
                yield Vortices(
                    "1 vortex" if count == 1 else name, (0, 1), middle + turned, sign, spacing / 4
                )


def _arrangements(count: int, spacing: float, is_long: bool) -> Iterator[tuple[str, Array]]:
    def ring(n: int) -> Array:
        return np.exp(2j * np.pi * np.arange(n) / n)

    if count <= 6:
        yield "a ring", ring(count) * spacing / 2 / np.sin(np.pi / max(count, 2)) * (count > 1)
    if 6 <= count <= 9:
        yield (
            "a ring with a centre",
            np.append(0, ring(count - 1) * spacing * max(1, (count - 1) / 6.3)),
        )
    if 3 <= count <= 4 and is_long:
        yield "a row", spacing * 0.8 * (np.arange(count) - (count - 1) / 2) + 0j
    if count >= 9 or (count >= 4 and is_long):
        n = np.arange(-count // 4 - 3, count // 4 + 4)
        sites = spacing * (n[:, None] + n * np.exp(1j * np.pi / 3)).ravel()
        shifts = spacing * np.array([0, 0.5, 0.5 + 0.5j / np.sqrt(3)])
        patches = [
            each[np.argsort(np.abs(each).round(9), kind="stable")[:count]]
            for each in sites - shifts[:, None]
        ]
        for patch in sorted(patches, key=np.var)[: 1 + (count >= 10)]:
            yield "a lattice", patch - patch.mean()
