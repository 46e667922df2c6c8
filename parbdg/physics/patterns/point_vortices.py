"""Vortices to start from: the equilibria of point vortices in a rotating cloud."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._types import Array
from ..complex_fields import as_complex, as_real
from .pattern import Cloud, Family, Pattern

_TRIES = 8  # random arrangements of a few vortices; many begin as patches of a lattice
_FEW = 15
_SAME = 1e-6  # in the energy of point vortices


@dataclass(frozen=True)
class Vortices(Pattern):
    places: Array  # x + iy; (1, count) for all components alike, or a row for each
    sign: float
    core: float

    def factor(self, coordinates: Sequence[Array]) -> Array:
        x, y = coordinates[:2]
        factors = np.ones((len(self.places), *(x + y).shape), complex)
        for factor, places in zip(factors, self.places):
            for place in places:
                z = x - place.real + 1j * self.sign * (y - place.imag)
                factor *= z / np.sqrt(np.abs(z) ** 2 + self.core**2)
        return factors if len(factors) > 1 else factors[0]


def vortex_family(cloud: Cloud, frequency: float, species: int) -> Family:
    """`frequency` is m Ω. Feynman's rule gives the number, less those that the edge cannot hold."""
    feynman = abs(frequency) * cloud.radius[0] * cloud.radius[1]
    expected = max(round(feynman - 2.5 * np.sqrt(feynman)), 1)
    strides = (1, 2) if expected < 40 else (1, expected // 12)
    return Family(partial(_arrangements, cloud, frequency, species), expected, strides)


def _arrangements(cloud: Cloud, frequency: float, species: int, count: int) -> Iterator[Pattern]:
    if count < 1:
        return
    aspect, unit = cloud.width[0] / cloud.width[1], 1 / np.sqrt(abs(frequency))
    found = _equilibria(count, aspect)[:2]
    if abs(aspect - 1) > 0.05 and count > 2:  # a few vortices line up more than the cloud does
        found += _equilibria(count, aspect**3)[:1]
    rows = [places[None] for places in found]
    if species > 1:  # components that repel each other fill each other's cores
        rows.append(found[0] + np.linspace(-0.5, 0.5, species)[:, None] * np.exp(0.5j))
    for number, places in enumerate(rows, 1):
        name = f"{count} vortices" if count > 1 else "1 vortex"
        yield Vortices(
            f"{name}, arrangement {number}" if len(rows) > 1 else name,
            (0, 1),
            complex(*cloud.middle[:2]) + unit * places,
            float(np.sign(frequency)),
            1.4 * cloud.healing_length,
        )


def _equilibria(count: int, aspect: float) -> list[Array]:
    """The distinct minima of the energy of point vortices, lowest first, in units of 1/√(mΩ)."""
    from scipy.optimize import minimize

    if count == 1:
        return [np.zeros(1, complex)]
    stiffness = 0.9 / (1 + aspect) * np.array([[1], [aspect]])  # fills an ellipse of this aspect

    def energy(flat: Array) -> tuple[float, Array]:
        places = flat.reshape(2, -1)
        apart = places[:, :, None] - places[:, None]
        squares = np.sum(apart**2, axis=0) + np.eye(count)
        value = np.sum(stiffness * places**2) - np.log(squares).sum() / 4
        return value, (2 * stiffness * places - np.sum(apart / squares, axis=2)).ravel()

    minima: dict[float, Array] = {}
    for start in _first_places(count, aspect):
        options = {"ftol": 1e-13}
        done = minimize(energy, as_real(start), jac=True, method="L-BFGS-B", options=options)
        if all(abs(done.fun - other) > _SAME for other in minima):
            minima[done.fun] = as_complex(done.x)
    found = [minima[value] for value in sorted(minima)]
    return list(map(_aligned, found)) if abs(aspect - 1) < 1e-3 else found


def _first_places(count: int, aspect: float) -> Iterator[Array]:
    rng, n = np.random.default_rng(count), np.arange(-count // 4 - 3, count // 4 + 4)
    spacing = np.sqrt(2 * np.pi / np.sqrt(3))
    sites = (n[:, None] + n * np.exp(1j * np.pi / 3)).ravel()
    for centre in (0, 0.5, 0.5 + 0.5j / np.sqrt(3)):  # a site, a bond and a triangle
        z = spacing * (sites - centre + 0.01 * rng.normal(size=len(sites)))
        yield z[np.argsort(z.real**2 + (aspect * z.imag) ** 2)[:count]]
    for _ in range(_TRIES if count < _FEW else _TRIES * _FEW // count):
        yield np.sqrt(count) / 2 * as_complex(rng.normal(size=2 * count))


def _aligned(places: Array) -> Array:
    """Turned to be as even in y as they can be, where a square grid exerts no torque on them."""
    angles = np.angle(places[np.argsort(-np.abs(places))[:24]])
    turned = places * np.exp(-0.5j * (angles[0] + angles))[:, None]
    misfits = np.abs(turned[:, :, None] - turned[:, None].conj()).min(axis=2).max(axis=1)
    return np.asarray(turned[np.argmin(misfits.round(3))])
