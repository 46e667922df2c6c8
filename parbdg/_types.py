"""Names for the types that every layer uses."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
Points = tuple[int, ...]
# Per axis: +1 even, -1 odd, 0 where the mirror is not used. On a disc, (0, m) stand for x and y.
Parities = tuple[int, ...]
Order = tuple[int, ...]  # a permutation of the axes
Motion = tuple[int, ...]  # (a,) moves along an axis, (a, b) turns in a plane
