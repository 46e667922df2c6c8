"""The starts that the lowest band's minima suggest: plane waves, alone and together."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

import numpy as np

from ..._types import Array
from ..lowest_band import LowestBand
from .gauge_fields import vortices_of_gauge_field
from .pattern import Cloud, Family, Pattern, Superposition

_MOST_MINIMA = 4
_TRACE = 1e-3  # of a start, in each component
_CENTRES = {", a peak in the centre": 1, ", a dip in the centre": -1}  # of stripes
_AROUND = {
    "a triangular lattice": 3,
    "a square lattice": 4,
    "a honeycomb": 6,
    "a ring of waves": 16,
}


def band_patterns(band: LowestBand, cloud: Cloud) -> Iterator[Family]:
    if band.axes:
        starts = _Starts(band, cloud)
        yield from starts.plane_waves()
        yield from vortices_of_gauge_field(band, cloud)
        yield from starts.stripes()
        yield from starts.lattices()


class _Starts:
    """Wave vectors are (groups, dimension). Off a ring, a plane wave finds its own wave number."""

    def __init__(self, band: LowestBand, cloud: Cloud) -> None:
        self._band, self._cloud, self._waves = band, cloud, band.at(cloud.middle)
        self._is_ring = np.array([bool(period) for period in cloud.period])
        lengths = [period or 4 * radius for period, radius in zip(cloud.period, cloud.radius)]
        self._quanta = 2 * np.pi / np.array(lengths)
        self._minima = [self._fitted(waves.minima[0]) for waves in self._waves]
        self._lowest = np.array([minima[0] for minima in self._minima])

    def _quantised(self, k: Array) -> Array:
        """With whole windings around the rings."""
        return np.where(self._is_ring, np.rint(k / self._quanta) * self._quanta, k)

    def _fitted(self, k: Array) -> Array:
        """Quantised, and without those that the cloud is too small to tell apart."""
        kept = list[Array]()
        for row in self._quantised(k):
            if all(np.abs((row - other) / self._quanta).max() >= 0.5 for other in kept):
                kept.append(row)
        return np.array(kept[:_MOST_MINIMA])

    def _made(self, name: str, group: int, k: Array, weights: Array, others: Array) -> Pattern:
        """One group has the waves `k` with these weights, and any other its row of `others`."""
        waves, amplitudes, count = list[Array](), list[Array](), self._band.model.components
        for n, (members, local) in enumerate(zip(self._band.groups, self._waves)):
            rows, factors = (k, weights) if n == group else (others[[n]], np.ones(1))
            spinors = np.zeros((len(rows), count), complex)
            spinors[:, members] = factors[:, None] * local.lowest(rows)[1] + _TRACE
            waves, amplitudes = [*waves, *rows], [*amplitudes, *spinors]
        breaks = tuple(self._band.axes)
        return Superposition(
            name, breaks, np.array(waves), np.array(amplitudes), self._cloud.middle
        )

    def plane_waves(self) -> Iterator[Family]:
        """Around a ring, also with more and fewer windings: of all groups, and of each alone."""

        def shifted(group: int, k: Array, step: Array, more: int) -> Iterator[Pattern]:
            k = k + more * step
            name = f"a plane wave of wave number {' and '.join(dict.fromkeys(map(self._named, k)))}"
            yield self._made(name, group, k[[group]], np.ones(1), k)

        rings = [a for a in self._band.axes if self._is_ring[a]]
        steps = list(np.diag(self._quanta)[rings]) or [0 * self._quanta]
        are_alike = not np.ptp(self._lowest, axis=0).any()
        for group, minima in enumerate(self._minima):
            alone = np.eye(len(self._minima))[:, [group]]
            for n, step in ((n, step) for n in range(len(minima)) for step in steps):
                k, strides = np.where(alone, minima[n], self._lowest), (1,) * bool(rings)
                if n or not group:
                    yield Family(partial(shifted, group, k, step), strides=strides)
                if rings and not (n or are_alike):
                    yield Family(partial(shifted, group, k, alone * step), strides=strides)

    def stripes(self) -> Iterator[Family]:
        for group, minima in enumerate(self._minima):
            for direction in self._band.directions if len(self._band.groups[group]) > 1 else ():
                beside = np.linalg.norm(minima - np.outer(minima @ direction, direction), axis=1)
                line = minima[beside < self._quanta.min() / 2]
                line = line[np.argsort(-line @ direction)] if len(minima) > 1 else minima
                is_ring = bool(self._is_ring[direction != 0].all())
                # Around a ring, a lattice may hold stripes where the band has one minimum.
                line = np.repeat(line, 1 + (is_ring and len(line) == 1), axis=0)
                for right, left in combinations(line, 2):
                    # Around a ring, an odd number leaves a current, so the energy zigzags.
                    members = partial(self._stripes, group, direction, right, left)
                    yield Family(members, strides=(1, 2) if is_ring else (1,))
                if len(line) > 2:
                    signs = np.ones(len(line)), (-1.0) ** np.arange(len(line))
                    name = f"{len(line)} waves, arrangement"
                    yield Family.fixed(
                        self._made(f"{name} {n}", group, line, weights, self._lowest)
                        for n, weights in enumerate(signs, 1)
                    )

    def _stripes(
        self, group: int, direction: Array, right: Array, left: Array, more: int
    ) -> Iterator[Pattern]:
        """One stripe more is one winding more of either wave."""
        step, is_ring = self._quanta * np.sign(direction), self._is_ring[direction != 0].all()
        for on_right in sorted({more // 2, more - more // 2}) if is_ring else [more / 2]:
            k = np.array([right + on_right * step, left - (more - on_right) * step])
            apart = k[0] - k[1]
            if apart @ step <= step @ step / 2 or np.any(np.abs(apart) >= 2 * self._cloud.k_max):
                continue
            name = f"stripes of wave numbers {self._named(k[0])} and {self._named(k[1])}"
            spinors = self._waves[group].lowest(k)[1]
            in_phase = np.exp(-1j * np.angle(np.vdot(*spinors)))
            for centre, sign in ({"": 1} if is_ring else _CENTRES).items():
                weights = np.array([1, sign * in_phase])
                yield self._made(name + centre, group, k, weights, self._lowest)

    def lattices(self) -> Iterator[Family]:
        """Where the minima lie around a circle, as in a Rashba gas. With one component in phase in
        all waves, a full ring is a vortex in each of the others."""
        for group, waves in enumerate(self._waves):
            minima, members = waves.minima[0], self._band.groups[group]
            if np.linalg.matrix_rank(minima - minima[0], waves.fastest / 10) < 2:
                continue
            plane, found = np.eye(minima.shape[1])[self._band.axes[:2]], []
            for name, count in _AROUND.items():
                angles = 2 * np.pi * np.arange(count) / count
                circle = np.transpose([np.cos(angles), np.sin(angles)])
                k = self._quantised(np.linalg.norm(minima[0]) * circle @ plane)
                for j, entries in zip(members, waves.lowest(k)[1].T):
                    title = f"{name}, peaked in component {j + 1}"
                    weights = np.exp(-1j * np.angle(entries))
                    found.append(self._made(title, group, k, weights, self._lowest))
            yield Family.fixed(found)

    def _named(self, k: Array) -> str:
        numbers = ", ".join(f"{k[a].round(9) + 0:.4g}" for a in self._band.axes)
        return f"({numbers})" if len(self._band.axes) > 1 else numbers
