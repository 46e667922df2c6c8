"""What an axis of a grid is. A kind of axis is a subclass, in a file of its own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import ceil
from typing import Any, ClassVar

import numpy as np

from ..._types import Array
from ..maps import SHORT, AxisMap, LineFunction, as_map

TAIL = 0.75  # wave numbers beyond this share of the largest measure the resolution

# Equal axes are made anew all the time, so their maps are kept by value.
cached = lru_cache(maxsize=64)


@dataclass(frozen=True)
class Axis(ABC):
    """The functions that `points` values can hold, in a box of `half_width` about x = 0.

    A stored value is the function's value times √weight, which makes integrals plain dot products.
    `lines` are stored values along the axis, (before, size, after). The axis's waves are the
    orthonormal eigenfunctions of -½ d²/dx².

    A sector takes only some of those functions: the even or odd ones, by a `parity` of ±1; or
    exp(iqx) times its values, which are then complex. q is None where they are real.
    """

    points: int
    half_width: float
    parity: int = 0
    q: float | None = None

    boundary: ClassVar[str]  # the kind's name, in a case and in a checkpoint
    is_open: ClassVar[bool] = False  # the box stands for all space: it may grow, and has an error
    is_periodic: ClassVar[bool] = False  # it has Bloch waves, windings and a mean density
    is_uniform: ClassVar[bool] = False  # nothing varies along it
    allows_motion: ClassVar[bool] = False  # no end of it stops the gas from shifting or turning
    has_mirror: ClassVar[bool] = False  # it can have a parity
    has_seam: ClassVar[bool] = False  # its first point, x = -L, is also x = L
    has_walls: ClassVar[bool] = False  # no atom passes its ends
    has_nodes: ClassVar[bool] = False  # at those, all fields vanish

    def plain(self) -> tuple[Any, ...]:
        """For JSON, without q. `axis_from` reads it."""
        return self.points, self.half_width, self.parity, self.boundary

    # Points.

    @property
    @abstractmethod
    def x(self) -> Array:
        """The stored points, ascending."""

    @property
    def size(self) -> int:
        """The number of stored points."""
        return self.points

    @property
    def spacing(self) -> float:
        """The mean distance between points."""
        return 2 * self.half_width / self.points

    @cached_property
    def weight(self) -> Array:
        """The length that each stored point stands for."""
        return np.full(self.size, self.spacing)

    @cached_property
    def free(self) -> Array:
        """Which stored points are unknowns."""
        return np.ones(self.size, bool)

    @property
    def whole(self) -> "Axis":
        return replace(self, parity=0)

    @property
    def extent(self) -> "Axis":
        """The axis along which to measure how far fields reach on this one."""
        return self

    def unfold(self, lines: Array) -> Array:
        """To the lines of the `whole` axis; keeps the norm."""
        return lines

    def fold(self, lines: Array) -> Array:
        """The transpose of `unfold`: the part that has this axis's parity."""
        return lines

    def phases(self, k: Array) -> Array:
        """exp(-ikx) at the stored points, in its part of this parity: (size, len(k))."""
        return np.exp(-1j * np.outer(self.x, k))

    # Waves.

    @property
    @abstractmethod
    def k(self) -> Array:
        """|k| of each wave, (size,)."""

    @property
    def k_max(self) -> float:
        return np.pi / self.spacing

    @abstractmethod
    def analysed(self, lines: Array) -> Array:
        """The coefficients of the waves."""

    @abstractmethod
    def synthesised(self, coefficients: Array) -> Array:
        """The inverse of `analysed`."""

    @cached
    def wave_maps(self, dtype: type = float) -> tuple[AxisMap, AxisMap]:
        """To the waves and back. A matrix has this `dtype`."""
        there, back = (as_map(f, self.size, 2 * SHORT) for f in (self.analysed, self.synthesised))
        return (
            there if callable(there) else there.astype(dtype),
            back if callable(back) else back.astype(dtype),
        )

    @cached
    def spectrum(self, only_tail: bool) -> AxisMap:
        """To the coefficients of all waves, or of those with the highest wave numbers."""
        kept = self.k >= TAIL * self.k_max * only_tail
        return as_map(lambda lines: self.analysed(lines)[:, kept], self.size)

    @cached
    def kinetic(self, transform: str = "auto") -> AxisMap:
        """-½ d²/dx². It must be a matrix if the case's `transform` is "matrix"."""
        energies = self.k[:, None] ** 2 / 2
        return self.synthesised(energies * self.analysed(np.eye(self.size)[None]))[0]

    @abstractmethod
    def derivative(self) -> AxisMap:
        """d/dx, which reverses the parity."""

    @abstractmethod
    def resampling(self, target: "Axis") -> AxisMap:
        """To the stored values of the same function on other points, or in another box."""

    # Other grids.

    @classmethod
    def points_for(cls, half_width: float, k_max: float) -> float:
        """How many points hold these wave numbers; see `rounded`."""
        return 2 / np.pi * half_width * k_max

    def finer(self, factor: float) -> "Axis":
        return replace(self, points=rounded(factor * self.points))

    def coarser(self) -> "Axis":
        """With about half the points."""
        return replace(self, points=2 * ceil(self.points / 4))

    def wider(self, factor: float) -> "Axis":
        """At the same spacing. A box that is part of the physics stays as it is."""
        return self

    # Only non-local terms and flowing gases ask for the rest.

    @property
    def padded(self) -> "Axis":
        """The axis whose waves a convolution multiplies."""
        raise NotImplementedError

    def pad(self, lines: Array) -> Array:
        """To the lines of the `padded` axis."""
        return lines

    def crop(self, lines: Array) -> Array:
        """The transpose of `pad`."""
        return lines

    def to_padded_waves(self, lines: Array) -> Array:
        """The coefficients of the `padded` axis's real waves."""
        return self.padded.analysed(self.pad(lines))

    def from_padded_waves(self, waves: Array) -> Array:
        """Its transpose."""
        return self.crop(self.padded.synthesised(waves))

    def gaussians(self, s: tuple[float, ...]) -> Array:
        """The multipliers on the `padded` axis of k^p exp(-s k²), for p = 0, 1, 2: (3, s, k)."""
        raise NotImplementedError

    def multipliers_of(self, k: Array, waves: slice) -> Array:
        """On an axis that is not periodic: what Û(k) dk adds to the multiplier of some waves of the
        `padded` axis, (waves, len(k))."""
        raise NotImplementedError

    @property
    def signed_k(self) -> Array:
        """k of each of a whole axis's `complex_waves`."""
        raise NotImplementedError

    def complex_waves(self) -> tuple[LineFunction, LineFunction]:
        """The Fourier transform of complex lines on a whole axis, and its inverse."""
        raise NotImplementedError

    def takes_fft(self, transform: str) -> bool:
        """Whether FFTs serve better than matrices, given the `transform` that a case asks for."""
        return False


def rounded(points: float) -> int:
    """Even; and on a long axis, which takes FFTs, without large prime factors."""
    if points < 100:
        return 2 * ceil(points / 2)
    step = 2 ** int(np.log2(points) - 3)
    return step * ceil(points / step)


def decayed(exponents: Array) -> Array:
    """exp(-exponents), but 0 where products of it would be denormal, and slow."""
    return np.exp(-exponents.clip(max=80)) * (exponents < 80)
