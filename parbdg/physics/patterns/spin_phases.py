"""Starts for a spinor: the phases that leave some components empty, domains, and textures."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import comb

import numpy as np

from ..._types import Array
from ...case.model import Spinor
from .pattern import Cloud, Pattern, Superposition

_GENERIC = 5  # spinors with no symmetry, from which any phase can be reached


def phases(spinor: Spinor, signs: Array, cloud: Cloud, may_be_complex: bool) -> Iterator[Pattern]:
    """All of them can have the magnetisation that is asked for."""
    m, target = spinor.m, spinor.magnetisation
    still = np.zeros((1, len(cloud.width)))

    def uniform(name: str, amplitudes: Array) -> Pattern:
        return Superposition(name, (), still, amplitudes[None], cloud.middle, not may_be_complex)

    for level in m:
        if target is None or level == target:
            yield uniform("polar" if level == 0 else f"m = {level:+d} alone", 1.0 * (m == level))
    for high, low in product(m, m):
        if high > low + 1 and (high == -low if target is None else high > target > low):
            name = f"m = ±{high} alone" if high == -low else f"m = {high:+d} and {low:+d} alone"
            yield uniform(name, signs * np.isin(m, [high, low]))
    if spinor.spin == 2:
        yield uniform("cyclic", np.array([1, 0, np.sqrt(2), 0, -1]))
    rng = np.random.default_rng(0)
    for number in range(_GENERIC if spinor.spin > 1 else 0):
        yield uniform(f"generic spinor {number + 1}", [1, 1j] @ rng.normal(size=(2, len(m))))
    if spinor.spin == 1 and target is not None:
        yield from _domains(spinor, signs, cloud)


def _domains(spinor: Spinor, signs: Array, cloud: Cloud) -> Iterator[Pattern]:
    a, c2, q = int(np.argmax(cloud.width)), spinor.couplings[1], spinor.quadratic_zeeman
    if not cloud.width[a]:
        return
    wave = np.outer([0, 0.8 / cloud.width[a]], np.eye(len(cloud.width))[a])
    domains: dict[str, list[list[complex]]] = {}
    if c2 < 0 and q <= 0:
        domains["domains of m = +1 and -1"] = [[1, 0.1, 1], [-0.9j, 0, 0.9j]]
    if c2 > 0 and q > 0 and spinor.magnetisation:
        domains["m = 0 beside m = ±1"] = [[1, 1, 1], [-0.9j, 0.9j, -0.9j]]
        domains["m = 0 around m = ±1"] = [[1, 1, 1], [0.9, -0.9, 0.9]]
        domains["m = 0 within m = ±1"] = [[1, 1, 1], [-0.9, 0.9, -0.9]]
    for name, rows in domains.items():
        breaks = (a,) if np.iscomplexobj(rows) else ()
        yield Superposition(name, breaks, wave, signs * np.array(rows), cloud.middle, True)


@dataclass(frozen=True)
class Texture(Pattern):
    """Fully polarised, at the polar angle `tilt` from the field and an azimuth that may vary."""

    spin: int
    tilt: float
    azimuth: float
    middle: Array
    helix: Array  # the wave vector of the azimuth
    core: float = 0.0  # of a spin vortex about z, whose azimuth turns with the position
    is_coreless: bool = False  # the spin turns up into the field in that core

    def factor(self, coordinates: Sequence[Array]) -> Array:
        x = [x_a - at for x_a, at in zip(coordinates, self.middle)]
        f, m = self.spin, np.arange(self.spin, -self.spin - 1, -1).reshape(-1, *[1] * len(x))
        tilt, size = np.array(self.tilt), np.ones(1)
        phase = -m * (self.azimuth + sum(k * x_a for k, x_a in zip(self.helix, x)))
        if self.core:
            radius, winding = np.hypot(x[0], x[1]) / self.core, f * self.is_coreless - m
            phase = phase + winding * np.arctan2(x[1], x[0])
            if self.is_coreless:
                tilt = tilt * np.tanh(radius)
            else:
                size = np.tanh(2 * radius) ** np.abs(m)
        weights = np.sqrt([comb(2 * f, f + level) for level in m.ravel()]).reshape(m.shape)
        size = size * weights * np.cos(tilt / 2) ** (f + m) * np.sin(tilt / 2) ** (f - m)
        return np.asarray(size * np.exp(1j * phase))


def textures(spinor: Spinor, frame: Array, cloud: Cloud) -> Iterator[Pattern]:
    """What dipoles favour. The rows of `frame` are the spin's axes, with the field last."""
    d, is_free = len(cloud.width), spinor.magnetisation is None
    texture: Callable[..., Texture] = partial(
        Texture, spin=spinor.spin, middle=cloud.middle, helix=np.zeros(d)
    )
    for a, (along_x, along_y, along_field) in enumerate(frame.T):
        if abs(along_field) < 0.99:
            angles = {"tilt": np.arccos(along_field), "azimuth": np.arctan2(along_y, along_x)}
            yield texture(f"magnetised along {'xyz'[a]}", (), **angles)
    if (width := cloud.width[a := int(np.argmax(cloud.width))]) and not is_free:
        for turns in (1, 2, 4):
            helix = np.eye(d)[a] * turns * (2 * np.pi / (cloud.period[a] or 9 * width))
            name = f"a helix of wave number {helix[a]:.3g} along {'xyz'[a]}"
            yield texture(name, (a,), tilt=np.pi / 2, azimuth=0, helix=helix)
    if is_free and d > 1 and frame[2, 2] > 0.99 and (core := cloud.width[:2].min()):
        closed = {"breaks": (0, 1), "tilt": np.pi / 2, "azimuth": np.pi / 2, "core": core}
        yield texture("a spin vortex with a polar core", **closed)
        yield texture("a coreless spin vortex", **closed, is_coreless=True)
