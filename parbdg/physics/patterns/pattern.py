"""Starts that a term proposes: a smooth cloud times a pattern, such as peaks or vortices."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._types import Array


class Cloud(NamedTuple):
    """What a term may know of the smooth, roughly relaxed gas. Arrays are per axis."""

    middle: Array
    width: Array  # the root mean square distance from the middle
    radius: Array  # out to where the density has fallen to a fiftieth
    healing_length: float
    period: tuple[float | None, ...]  # of an axis that the gas fills
    k_max: Array
    # Collective: the Rayleigh quotients of H₊ on the gas times waves along this axis.
    stiffness: Callable[[int, Array], list[float]]
    may_collapse: bool


@dataclass(frozen=True)
class Pattern:
    """Plain data, so that one rank can choose the patterns for all."""

    name: str
    breaks: tuple[int, ...]  # the axes whose mirror it lacks

    def factor(self, coordinates: Sequence[Array]) -> Array:
        """Real or complex; one for all components, or (C, *shape)."""
        raise NotImplementedError


class Family(NamedTuple):
    """Patterns by their count, as of vortices, stripes or peaks. A search walks along it."""

    members: Callable[[int], Iterable[Pattern]]  # none where the count makes no sense
    expected: int = 0
    strides: tuple[int, ...] = (1,)  # the best count needs worse neighbours this far on each side

    @classmethod
    def fixed(cls, patterns: Iterable[Pattern]) -> "Family":
        listed = list(patterns)
        return cls(lambda _: listed, strides=())


@dataclass(frozen=True)
class Peak(Pattern):
    """A Gaussian that falls by e within 1/k along each axis."""

    k: Array
    origin: Array

    def factor(self, coordinates: Sequence[Array]) -> Array:
        squares = [(k * (x - at)) ** 2 for k, x, at in zip(self.k, coordinates, self.origin)]
        return np.asarray(np.exp(-np.minimum(sum(squares), 50)))


@dataclass(frozen=True)
class Superposition(Pattern):
    """Σ_n amplitudes_nj exp(i waves_n·(x - origin)) in component j, or only its real part."""

    waves: Array  # (n, dimension)
    amplitudes: Array  # (n, C), or (n, 1) for all components alike
    origin: Array
    is_real: bool = False

    def factor(self, coordinates: Sequence[Array]) -> Array:
        phases = [
            sum(k * (x - at) for k, x, at in zip(wave, coordinates, self.origin))
            for wave in self.waves
        ]
        total = np.tensordot(self.amplitudes, np.exp(1j * np.array(phases)), (0, 0))
        return total.real if self.is_real else total
