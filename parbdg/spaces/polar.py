"""Between a round space and the Cartesian grid that it stands for. Each rank holds whole fields."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._types import Array, Parities
from .axes import DiscAxis, OpenAxis, RadialAxis, Roundness, round_axes
from .axes.bessel import bessel
from .axes.radial import AT_REST
from .space import Space

_SLAB = 2**20  # values that are made at once


def mirrors_of(space: Space) -> Parities:
    """The parities that a space's fields have on the Cartesian grid."""
    if not space.is_round:
        return space.parities
    if space.radial.roundness.is_chiral:
        return 0, 0, *space.parities[2:]
    in_y = -1 if space.parities[1] < 0 else 1
    return in_y * (-1) ** space.m, in_y, *space.parities[2:]


def unwound(space: Space) -> Space:
    """The same points, for fields without a winding."""
    return Space(space.layout, round_axes(space.axes, AT_REST)) if space.is_round else space


def cartesian(space: Space) -> Space:
    """The square around a round space's disc, with those parities."""
    kind = DiscAxis if space.radial.has_walls else OpenAxis
    side = kind(space.radial.points, space.radial.half_width)
    return Space(space.layout, (side, side, *space.axes[2:])).with_parities(mirrors_of(space))


def expanded(space: Space, values: Array, species: int, x: Array, y: Array) -> Iterator[Array]:
    """One species' stored values, real or complex, at the points of a plane, in slabs along x.

    They are plain values in the plane, and stay stored ones along z.
    """
    lines = values.reshape(*space.shape[:2], -1)
    radii, places = np.unique(np.hypot(x[:, None], y), return_inverse=True)
    places, angles = places.reshape(len(x), len(y)), np.arctan2(y, x[:, None])
    radial = space.radial
    winding = radial.roundness.windings[species] if space.is_chiral else 0
    if space.shape[1] == 2:  # cos mθ and sin mθ hold exp(imθ) and exp(-imθ)
        parts = [
            (order, (lines[:, 0] - sign * 1j * lines[:, 1]) / np.sqrt(2), _turning(order, angles))
            for sign, order in ((1, winding + space.m), (-1, winding - space.m))
        ]
    else:
        around = _turning(winding, angles) if winding else space.angle.harmonics(angles)[0]
        parts = [(winding + space.m, lines[:, 0], around)]
    profiles = [_interpolation(radial, abs(order), radii.tobytes()) @ f for order, f, _ in parts]
    step = max(_SLAB // (len(y) * lines.shape[2]), 1)
    for rows in (slice(start, start + step) for start in range(0, len(x), step)):
        first, *second = (f[places[rows]] * p[2][rows, :, None] for f, p in zip(profiles, parts))
        yield sum(second, first).reshape(-1, len(y), *space.shape[2:])


def to_cartesian(space: Space, fields: Array) -> Array:
    """Fields (C, *shape) of a round space as stored values of `cartesian(space)`."""
    square, is_chiral = cartesian(space), space.radial.roundness.is_chiral
    x, y = (axis.x for axis in square.axes[:2])
    values = _complex(fields) if is_chiral else fields
    found = np.array([np.vstack([*expanded(space, f, j, x, y)]) for j, f in enumerate(values)])
    root = np.sqrt(np.outer(*(axis.weight * axis.free for axis in square.axes[:2])))
    found *= root.reshape(*root.shape, *[1] * (len(space.axes) - 2))
    return np.concatenate([found.real, found.imag]) if is_chiral else found


def round_part(space: Space, fields: Array, roundness: Roundness) -> tuple[Space, Array]:
    """What a Cartesian state (C, *shape) has in the sector m = 0, on a disc within its grid."""
    if roundness.is_chiral:
        whole = space.with_parities((0, 0, *space.parities[2:]))
        space, fields = whole, _complex(space.resample(fields, whole))
    x, y = space.axes[:2]
    radius, k_max = min(x.half_width, y.half_width), min(x.k_max, y.k_max)
    side = replace(x, points=2 * round(radius * k_max / np.pi), half_width=radius)
    target = Space(space.layout, round_axes((side, side, *space.axes[2:]), roundness))
    radii, angles = np.hypot(x.x[:, None], y.x).ravel(), np.arctan2(y.x, x.x[:, None]).ravel()
    root, parts = np.sqrt(np.outer(x.weight, y.weight)).ravel(), []
    for field, winding in zip(fields, np.resize(roundness.windings, len(fields)).tolist()):
        unwound = root * _turning(-winding, angles) if winding else root
        lines = unwound[:, None] * field.reshape(len(radii), -1)
        parts.append(_interpolation(target.radial, abs(winding), radii.tobytes()).T @ lines)
    found = np.reshape(parts, (-1, *target.shape))
    return target, np.concatenate([found.real, found.imag]) if roundness.is_chiral else found


def moment_rows(space: Space, powers: int) -> tuple[Array, Array]:
    """For ∫ x^i y^j: r^(i + j), (i, j, radii); and the mean of cos^i sin^j times each harmonic."""
    count, n = 2 * powers + space.m, np.arange(powers)[:, None]
    angles = 2 * np.pi * np.arange(count) / count
    factors = np.cos(angles) ** n, np.sin(angles) ** n, space.angle.harmonics(angles)
    return space.radial.x ** (n + n.T)[..., None], np.einsum("it,jt,ht->ijh", *factors) / count


def plane_phases(space: Space, waves: Array) -> list[Array]:
    """In place of `Axis.phases`, for the radius and the angle, at wave vectors (K, 2)."""
    k, radial = np.hypot(*waves.T), space.radial
    rings = bessel(space.m, np.outer(radial.x, k.clip(max=radial.k_max))) * (k <= radial.k_max)
    return [rings, (-1j) ** space.m * space.angle.harmonics(np.arctan2(*waves.T[::-1]))]


@lru_cache(maxsize=16)
def _interpolation(axis: RadialAxis, order: int, radii: bytes) -> Array:
    """It is kept, as a sector's modes are written in turn with those of a few others."""
    distinct, places = np.unique(np.frombuffer(radii), return_inverse=True)
    return np.asarray(axis.interpolation(order, distinct)[places])


def _turning(order: int, angles: Array) -> Array:
    return np.exp(1j * order * angles)


def _complex(fields: Array) -> Array:
    real, imaginary = np.split(fields, 2)
    return np.asarray(real + 1j * imaginary)
