"""Finding the vortices of a state."""

import numpy as np

from .._types import Array

_INSIDE = 0.03  # of the largest smoothed density; beyond, the phase winds in no gas
_EMPTY = 1e-4


def find_vortices(plane: Array, x: Array, y: Array, edge: float = _INSIDE) -> Array:
    """Rows of x, y and charge, for the values of one component on a whole plane."""
    from scipy.ndimage import binary_fill_holes, center_of_mass, gaussian_filter, label, sum_labels

    if min(plane.shape) < 2:  # a uniform axis
        return np.empty((0, 3))
    phase, density = np.angle(plane), np.abs(plane) ** 2
    along_x, along_y = (np.angle(np.exp(1j * np.diff(phase, axis=a))) for a in (0, 1))
    charges = np.rint((np.diff(along_y, axis=0) - np.diff(along_x, axis=1)) / (2 * np.pi))
    smooth = gaussian_filter(density, np.sqrt(np.sum(density > _INSIDE * density.max())) / 16)
    inside = binary_fill_holes(smooth > edge * smooth.max())[:-1, :-1]
    charges *= inside
    # The grid scatters a multiple charge over its wide, empty core.
    is_core = (charges != 0) | (inside & (density[:-1, :-1] < _EMPTY * smooth.max()))
    labels, _ = label(is_core, np.ones((3, 3)))
    numbers = np.unique(labels[charges != 0])
    places = np.reshape(center_of_mass(np.abs(charges), labels, numbers), (-1, 2)) + 0.5
    places = places * [x[1] - x[0], y[1] - y[0]] + [x[0], y[0]]
    found = np.column_stack([places, sum_labels(charges, labels, numbers)])
    return found[found[:, 2] != 0]
