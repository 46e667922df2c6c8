"""Probes on a disc, by their harmonics in the angle."""

from collections.abc import Sequence

import numpy as np

from .._types import Array, Parities
from ..case.grid import Grid
from ..case.probes import Probe
from ..planning.plan import all_parities
from ..spaces.axes import round_axes
from ..spaces.axes.radial import AT_REST
from ..spaces.space import Space

# Each m takes a recurrence of its own. A wave across the gas has dozens, and is left to the square.
_HIGHEST_M = 4
_ANGLES = 2 * np.pi * np.arange(37) / 37  # a prime number, so that no regular pattern aliases
_ROUNDING = 1e-24  # of a probe's squared size


def has_few_harmonics(probes: Sequence[Probe], grid: Grid, centre: Sequence[float]) -> bool:
    """Whether the probes are finite on the grid's disc, and have no high m there."""
    radial, _, *others = round_axes(grid.axes, AT_REST)
    for probe in reversed(probes):  # the structure factor's last has the shortest wave
        values = _around(probe, [radial.x, *(axis.x for axis in others)], centre)
        squares = np.moveaxis(np.abs(np.fft.fft(values, axis=2)) ** 2, 2, 0)
        if not squares[_HIGHEST_M + 1 : -_HIGHEST_M].sum() <= _ROUNDING * squares.sum():
            return False
    return True


def sectors_of_probes(even: Space) -> list[Parities]:
    """Those that such probes may reach."""
    momenta = range(0 if even.is_chiral else -_HIGHEST_M, _HIGHEST_M + 1)
    return [(0, m, *in_z) for m in momenta for in_z in all_parities(even.parities[2:])]


def kick_in(space: Space, probe: Probe, phi: Array, centre: Sequence[float]) -> Array:
    """The real and the imaginary part of the probe, times the state: (2, C, *shape) of a sector.

    `phi` is whole in z.
    """
    whole = space.with_parities((*space.parities[:2], 0))
    values = _around(probe, [whole.radial.x, *(axis.x for axis in whole.axes[2:])], centre)
    part = np.einsum("jrt...,ht->jrh...", values, space.angle.harmonics(_ANGLES)) / len(_ANGLES)
    kick = np.resize(part, (len(phi), *whole.shape)) * phi
    return whole.resample(np.array([kick.real, kick.imag]), space)


def _around(probe: Probe, profiles: list[Array], centre: Sequence[float]) -> Array:
    """Its values at some radii and any z: (species, radii, angles, ...)."""
    r, angle, *z = np.ix_(profiles[0], _ANGLES, *profiles[1:])
    x = [x_a + at for x_a, at in zip((r * np.cos(angle), r * np.sin(angle), *z), centre)]
    size = np.broadcast_shapes(*(x_a.shape for x_a in x))
    with np.errstate(all="ignore"):
        return np.array([np.broadcast_to(f(*x) if f else 0.0, size) for f in probe.shapes])
