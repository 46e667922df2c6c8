"""Finding the vortices of a state."""

import numpy as np

from .._types import Array

_INSIDE = 0.03  # of the largest smoothed density; beyond, the phase winds in no gas
_EMPTY, _REAL = 1e-4, 1e-8


def find_vortices(plane: Array, x: Array, y: Array, edge: float = _INSIDE) -> Array:
    """Rows of x, y and charge, for the values of one component on a whole plane."""
    from scipy.ndimage import binary_fill_holes, gaussian_filter, label

    if min(plane.shape) < 2:  # a uniform axis
        return np.empty((0, 3))
    phase, density = np.angle(plane), np.abs(plane) ** 2
    if abs(np.sum(plane**2)) >= (1 - _REAL) * density.sum():  # at a node, the phase is noise
        return np.empty((0, 3))
    along_x, along_y = (np.angle(np.exp(1j * np.diff(phase, axis=a))) for a in (0, 1))
    charges = np.rint((np.diff(along_y, axis=0) - np.diff(along_x, axis=1)) / (2 * np.pi))
    smooth = gaussian_filter(density, np.sqrt(np.sum(density > _INSIDE * density.max())) / 16)
    inside = binary_fill_holes(smooth > edge * smooth.max())[:-1, :-1]
    charges *= inside
    # The grid scatters a multiple charge over its wide, empty core.
    is_core = (charges != 0) | (inside & (density[:-1, :-1] < _EMPTY * smooth.max()))
    labels, _ = label(is_core, np.ones((3, 3)))
    cells = np.nonzero(charges)
    cores, sizes = np.unique(labels[cells], return_inverse=True)[1], np.abs(charges[cells])
    i, j = (
        np.bincount(cores, sizes * at) / np.bincount(cores, sizes) for at in _zeros(plane, *cells)
    )
    places = x[0] + i * (x[1] - x[0]), y[0] + j * (y[1] - y[0])
    found = np.column_stack([*places, np.bincount(cores, charges[cells])])
    return found[found[:, 2] != 0]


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
