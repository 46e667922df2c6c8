"""Finding the vortices of a state."""

import numpy as np

from .._types import Array
from ..physics.complex_fields import as_complex
from ..physics.condensate import State
from ..spaces import maps
from .energies import populations

_INSIDE = 0.03  # of the largest smoothed density; beyond, the phase winds in no gas
_EMPTY, _REAL = 1e-4, 1e-8
# Opposite vortices in neighbouring cells count as none, so an axis with fewer points is refined.
_TO_PART_VORTICES = 512


def vortices_of(state: State, centre: tuple[float, ...]) -> Array:
    """Collective. Rows of component, x, y and charge, in the plane through the box's centre."""
    space, found = state.space, []
    if space.is_round:
        windings = np.array(space.radial.roundness.windings) * (populations(state) > 1e-18)
        return np.reshape([[j, *centre[:2], s] for j, s in enumerate(windings) if s], (-1, 4))
    whole = space.with_parities((0, 0, *space.parities[2:]))
    chi = space.resample(state.chi, whole)
    plane = np.zeros((len(chi), *whole.shape[:2]))
    middle = np.argmin(np.abs(space.axes[-1].x))
    plane[(..., *whole.block[:2])] = chi[..., middle] if chi.ndim > 3 else chi
    plane, axes = space.group.sum(plane), whole.axes[:2]
    finer = [axis.finer(2) if axis.points < _TO_PART_VORTICES else axis for axis in axes]
    for a, (axis, target) in enumerate(zip(axes, finer), 1):
        plane = maps.apply(axis.resampling(target), plane, a)
    x, y = (axis.x + at for axis, at in zip(finer, centre))
    twist = state.condensate.energy.model.twist or (0, 0)
    phase = np.exp(1j * np.add.outer(twist[0] * x, twist[1] * y))
    for j, values in enumerate(as_complex(plane) * phase):
        if np.abs(values).max() > 1e-9:
            found += [[j, *row] for row in find_vortices(values, x, y)]
    return np.reshape(found, (-1, 4))


def find_vortices(plane: Array, x: Array, y: Array, edge: float = _INSIDE) -> Array:
    """Rows of x, y and charge, for the values of one component on a whole plane."""
    from scipy.ndimage import binary_dilation, binary_fill_holes, gaussian_filter, label

    if min(plane.shape) < 2:  # a uniform axis
        return np.empty((0, 3))
    if realness(plane) >= 1 - _REAL:  # at a node, the phase is noise
        return np.empty((0, 3))
    phase, density = np.angle(plane), np.abs(plane) ** 2
    along_x, along_y = (np.angle(np.exp(1j * np.diff(phase, axis=a))) for a in (0, 1))
    charges = np.rint((np.diff(along_y, axis=0) - np.diff(along_x, axis=1)) / (2 * np.pi))
    smooth = gaussian_filter(density, np.sqrt(np.sum(density > _INSIDE * density.max())) / 16)
    is_empty = density < _EMPTY * smooth.max()
    # Smoothing takes a thin ring far beyond its own rim, where the phase is noise.
    extents = smooth > edge * smooth.max(), binary_dilation(~is_empty)
    inside = np.all([binary_fill_holes(extent) for extent in extents], axis=0)[:-1, :-1]
    charges *= inside
    # The grid scatters a multiple charge over its wide, empty core.
    is_core = (charges != 0) | (inside & is_empty[:-1, :-1])
    labels, _ = label(is_core, np.ones((3, 3)))
    cells = np.nonzero(charges)
    cores, sizes = np.unique(labels[cells], return_inverse=True)[1], np.abs(charges[cells])
    i, j = (
        np.bincount(cores, sizes * at) / np.bincount(cores, sizes) for at in _zeros(plane, *cells)
    )
    places = x[0] + i * (x[1] - x[0]), y[0] + j * (y[1] - y[0])
    found = np.column_stack([*places, np.bincount(cores, charges[cells])])
    return found[found[:, 2] != 0]


def realness(plane: Array) -> float:
    """1 for a field that is real but for a constant phase, and 0 for a central vortex."""
    norm = np.sum(np.abs(plane) ** 2)
    return float(np.abs(np.sum(plane**2)) / norm) if norm else 1.0


def _zeros(plane: Array, i: Array, j: Array) -> tuple[Array, Array]:
    """The fractional indices at which the bilinear interpolant vanishes in each of these cells."""
    corner = plane[i, j]
    along_x, along_y = plane[i + 1, j] - corner, plane[i, j + 1] - corner
    twist = plane[i + 1, j + 1] - corner - along_x - along_y
    s = t = np.full(len(i), 0.5)
    for _ in range(4):  # Newton's method
        by_s, by_t = along_x + twist * t, along_y + twist * s
        value, area = corner + by_s * s + along_y * t, (by_s.conj() * by_t).imag
        area = np.where(area, area, np.inf)
        s = np.clip(s - (value.conj() * by_t).imag / area, 0, 1)
        t = np.clip(t - (by_s.conj() * value).imag / area, 0, 1)
    return i + s, j + t
