"""The lower band of a spin-orbit coupled gas, and the starts that its minima suggest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._types import Array
from ...case.model import Model
from .pattern import Cloud, Family, Pattern, Superposition

_SAMPLES = 401  # of k, and of the detuning


class LowerBand:
    def __init__(self, model: Model) -> None:
        self.model, self.k_max = model, abs(model.spin_orbit) * max(model.masses)
        scale = abs(model.rabi) + self.k_max**2
        self._detunings = model.detuning + scale * np.sinh(np.linspace(-5, 5, _SAMPLES)) / 20
        k = np.linspace(-self.k_max, self.k_max, _SAMPLES)
        energies = self.energy(k, self._detunings[:, None])
        self._minima = k[np.argmin(energies, axis=1)]
        self._gains = energies.min(axis=1) - energies[:, _SAMPLES // 2]

    def detuning(self, coordinates: Sequence[Array]) -> Array:
        """With the difference of the two components' potentials."""
        model, x = self.model, [x + at for x, at in zip(coordinates, self.model.centre)]
        total = np.array(model.detuning)
        if len(set(zip(model.masses, model.trap, map(id, model.potentials)))) > 1:
            for sign, mass, trap, potential in zip(
                (1, -1), model.masses, model.trap, model.potentials
            ):
                harmonic = sum(mass / 2 * (gamma * x_a) ** 2 for gamma, x_a in zip(trap, x))
                total = total + sign * (harmonic + (potential(*x) if potential else 0))
        return np.nan_to_num(total)

    def energy(self, k: Array, detuning: Array | float) -> Array:
        mean, half_gap = self._diagonal(k, detuning)
        return np.asarray(mean - np.hypot(half_gap, self.model.rabi / 2))

    def spinors(self, k: Array, detuning: Array | float) -> Array:
        """(len(k), 2)."""
        angle = np.arctan2(self.model.rabi / 2, self._diagonal(k, detuning)[1]) / 2
        return np.stack([np.abs(np.sin(angle)), -np.copysign(np.cos(angle), angle)], axis=-1)

    def minimum(self, detuning: Array) -> Array:
        return np.interp(detuning, self._detunings, self._minima)

    def gain(self, detuning: Array) -> Array:
        """The energy there, less that at k = 0."""
        return np.interp(detuning, self._detunings, self._gains)

    def _diagonal(self, k: Array, detuning: Array | float) -> tuple[Array, Array]:
        first, second = (k**2 / (2 * mass) for mass in self.model.masses)
        return (first + second) / 2, (first - second + detuning) / 2 + self.model.spin_orbit * k


def raman_patterns(band: LowerBand, cloud: Cloud) -> Iterator[Family]:
    """Waves at the band's minima: each alone, both together as stripes, or rows of vortices."""
    period, detuning = cloud.period[0], float(band.detuning(np.ix_(*cloud.middle[:, None])).flat[0])
    quantum = 2 * np.pi / period if period else np.pi / (2 * cloud.radius[0])
    k = np.linspace(0, band.k_max, _SAMPLES // 2 + 1)
    k = np.unique(np.rint(k / quantum)) * quantum if period else k
    right, left = (side[np.argmin(band.energy(side, detuning))] for side in (k, -k))

    if not period and right - left < quantum / 2:
        right = left = right + left

    def waves(name: str, k: list[float], weights: list[int]) -> Pattern:
        amplitudes = np.array(weights)[:, None] * band.spinors(np.array(k), detuning)
        if not band.model.rabi:  # each component keeps its atoms, so none may begin empty
            amplitudes += 1e-3
        along_x = np.outer(k, np.eye(band.model.dimension)[0])
        return Superposition(name, (0,), along_x, amplitudes, cloud.middle)

    def plane_wave(k: float, more: int) -> Iterator[Pattern]:
        k += more * quantum
        yield waves(f"a plane wave of wave number {k:.4g}", [k], [1])

    def stripes(more: int) -> Iterator[Pattern]:
        # One stripe more is one winding more of either wave.
        for on_right in sorted({more // 2, more - more // 2}) if period else [more / 2]:
            k = [right + on_right * quantum, left - (more - on_right) * quantum]
            if not quantum / 2 < k[0] - k[1] < 2 * cloud.k_max[0]:
                continue
            name = f"stripes of wave numbers {k[0]:.4g} and {k[1]:.4g}"
            if period:
                yield waves(name, k, [1, 1])
            else:
                yield waves(f"{name}, a peak in the centre", k, [1, 1])
                yield waves(f"{name}, a dip in the centre", k, [1, -1])

    if band.model.rabi:  # off a ring, a plane wave finds its own wave number
        for side in dict.fromkeys((right, left)):
            yield Family(partial(plane_wave, side), strides=(1,) if period else ())
        yield from _vortex_rows(band, cloud)
    if right != left or period:
        # An odd number of stripes leaves a current around a ring, so the energy zigzags.
        yield Family(stripes, strides=(1, 2) if period else (1,))


@dataclass(frozen=True)
class Strips(Pattern):
    """Side by side along `axis`, each a wave along x. Where two meet lies a row of vortices."""

    axis: int
    places: Array
    width: float
    k: Array
    amplitudes: Array  # (strips, 2)

    def factor(self, coordinates: Sequence[Array]) -> Array:
        x, y = coordinates[0], coordinates[self.axis]
        y = y.clip(self.places[0], self.places[-1])
        strips = [
            np.exp(1j * k * x - ((y - place) / self.width) ** 2)
            for k, place in zip(self.k, self.places)
        ]
        total = np.tensordot(self.amplitudes, strips, (0, 0))
        return np.asarray(total / (np.linalg.norm(total, axis=0) + 0.1))


def _vortex_rows(band: LowerBand, cloud: Cloud) -> Iterator[Family]:
    """A detuning that varies across x moves the band's minimum, which acts as a magnetic field."""

    def along(a: int, places: Array) -> Array:
        line = [places if b == a else np.array([at]) for b, at in enumerate(cloud.middle)]
        return np.broadcast_to(band.detuning(np.ix_(*line)).ravel(), len(places))

    def lattices(a: int, count: int) -> Iterator[Pattern]:
        if count < 2:
            return
        spacing, n = 1.8 * cloud.radius[a] / count, np.arange(count)
        places = cloud.middle[a] + spacing * (n - n.mean())
        k = band.minimum(detunings := along(a, places))
        if period := cloud.period[0]:
            k = np.rint(k * period / (2 * np.pi)) * 2 * np.pi / period
        for shifted in (0, 1):
            # Each row is shifted against the last by half its spacing.
            phases = 1j ** ((n - count // 2) ** 2) * (-1.0) ** (n * shifted)
            amplitudes = (phases * np.exp(-1j * k * cloud.middle[0]))[:, None] * band.spinors(
                k, detunings
            )
            title = f"{count - 1} rows of vortices, arrangement {shifted + 1}"
            yield Strips(title, (0, a), a, places, 0.7 * spacing, k, amplitudes)

    for a in range(1, len(cloud.middle)):
        ends = band.minimum(along(a, cloud.middle[a] + cloud.radius[a] * np.array([-1, 1])))
        vortices = np.ptp(ends) * cloud.radius[0] / 4  # the flux through an ellipse, over 2π
        if vortices > 1:
            expected = np.sqrt(vortices * cloud.radius[a] / cloud.radius[0])
            yield Family(partial(lattices, a), max(round(0.8 * expected), 2))
