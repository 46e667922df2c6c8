"""Starts with vortices. Where the lowest band's minimum moves from place to place, its curl acts
as a magnetic field."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._types import Array
from ..lowest_band import LowestBand
from .pattern import Cloud, Family, Pattern
from .point_vortices import vortex_family

_WORTH_A_VORTEX = 0.5  # quanta of flux through the cloud


def vortices_of_gauge_field(band: LowestBand, cloud: Cloud) -> Iterator[Family]:
    if len(cloud.middle) < 2:
        return
    are_all_joined = len(band.groups[0]) == band.model.components > 1
    if are_all_joined and band.axes == [0]:
        yield from _vortex_rows(band, cloud)
    if any(e.profile and e.axis is not None for e in band.model.one_body):
        yield from _lattices(band, cloud)


def _minimum(band: LowestBand, place: Array) -> tuple[Array, Array]:
    """The first group's wave vector, and a spinor of all components."""
    spinor, waves = np.zeros(band.model.components, complex), band.at(place)
    for members, local in zip(band.groups, waves):
        spinor[members] = local.lowest(local.minima[0][:1])[1][0]
    return waves[0].minima[0][0], spinor


@dataclass(frozen=True)
class Gauged(Pattern):
    """Another pattern times a spinor, and the phase whose gradient is k + `shear` (x - origin)."""

    inner: Pattern
    spinor: Array
    k: Array
    shear: Array
    origin: Array

    def factor(self, coordinates: Sequence[Array]) -> Array:
        x = np.array(np.broadcast_arrays(*(x - at for x, at in zip(coordinates, self.origin))))
        phase = np.tensordot(self.k, x, 1) + np.einsum("a...,ab,b...->...", x, self.shear, x) / 2
        spinor = self.spinor.reshape(-1, *[1] * len(x))
        return np.asarray(spinor * self.inner.factor(coordinates) * np.exp(1j * phase))


def _lattices(band: LowestBand, cloud: Cloud) -> Iterator[Family]:
    """As in a rotating gas, whose field is the mean one across the cloud."""
    steps = np.diag(cloud.radius / 2)
    ahead = np.array([_minimum(band, cloud.middle + step)[0] for step in steps])
    behind = np.array([_minimum(band, cloud.middle - step)[0] for step in steps])
    slopes = (ahead - behind) / cloud.radius[:, None]  # ∂_a k_b
    frequency = float(slopes[0, 1] - slopes[1, 0]) / 2
    if abs(frequency) * cloud.radius[0] * cloud.radius[1] < _WORTH_A_VORTEX:
        return
    k, spinor = _minimum(band, cloud.middle)
    shear = (slopes + slopes.T) / 2
    family, breaks = vortex_family(cloud, frequency, len(spinor)), tuple({0, 1, *band.axes})

    def members(count: int) -> Iterator[Pattern]:
        for inner in family.members(count):
            yield Gauged(inner.name, breaks, inner, spinor, k, shear, cloud.middle)

    yield family._replace(members=members)


@dataclass(frozen=True)
class Strips(Pattern):
    """Side by side along `axis`, each a wave along x. Where two meet lies a row of vortices."""

    axis: int
    places: Array
    width: float
    k: Array
    amplitudes: Array  # (strips, components)

    def factor(self, coordinates: Sequence[Array]) -> Array:
        x, y = coordinates[0], coordinates[self.axis]
        y = y.clip(self.places[0], self.places[-1])
        strips = [
            np.exp(1j * k * x - ((y - place) / self.width) ** 2)
            for k, place in zip(self.k, self.places)
        ]
        total = np.tensordot(self.amplitudes, strips, (0, 0))
        return np.asarray(total / (np.linalg.norm(total, axis=0) + 0.1))


def _vortex_rows(band: LowestBand, cloud: Cloud) -> Iterator[Family]:
    """In a Raman gas whose detuning varies across x."""

    def minima(a: int, places: Array) -> tuple[Array, Array]:
        is_along = np.arange(len(cloud.middle)) == a
        k, spinors = zip(*(_minimum(band, np.where(is_along, at, cloud.middle)) for at in places))
        # One component keeps its phase throughout.
        return np.array(k)[:, 0], np.exp(-1j * np.angle(spinors)[:, :1]) * spinors

    def lattices(a: int, count: int) -> Iterator[Pattern]:
        if count < 2:
            return
        spacing, n = 1.8 * cloud.radius[a] / count, np.arange(count)
        places = cloud.middle[a] + spacing * (n - n.mean())
        k, spinors = minima(a, places)
        if period := cloud.period[0]:
            k = np.rint(k * period / (2 * np.pi)) * 2 * np.pi / period
        for shifted in (0, 1):
            # Each row is shifted against the last by half its spacing.
            phases = 1j ** ((n - count // 2) ** 2) * (-1.0) ** (n * shifted)
            amplitudes = (phases * np.exp(-1j * k * cloud.middle[0]))[:, None] * spinors
            title = f"{count - 1} rows of vortices, arrangement {shifted + 1}"
            yield Strips(title, (0, a), a, places, 0.7 * spacing, k, amplitudes)

    for a in range(1, len(cloud.middle)):
        ends = minima(a, cloud.middle[a] + cloud.radius[a] * np.array([-1, 1]))[0]
        vortices = np.ptp(ends) * cloud.radius[0] / 4  # the flux through an ellipse, over 2π
        if vortices > 1:
            expected = np.sqrt(vortices * cloud.radius[a] / cloud.radius[0])
            yield Family(partial(lattices, a), max(round(0.8 * expected), 2))
