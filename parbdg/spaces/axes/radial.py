"""The radius and the angle, which stand in for x and y where a gas is round about z.

Fields are stored on the half-plane y = 0, x > 0, so a formula of x, y and z needs no change. Each
species' winding exp(isθ) is left out, and a sector's cos mθ or sin mθ is too.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from ..maps import AxisMap, LineFunction
from .axis import TAIL, Axis, cached, decayed
from .bessel import bessel, bessel_slope, bessel_zeros

_NEGLIGIBLE = 40  # an exponent beyond which a Gaussian is nothing
_STEEPEST = 3  # times k_max: the most that the centrifugal barrier gives a wave


class Roundness(NamedTuple):
    """How a state is round."""

    windings: tuple[int, ...]  # per species
    is_chiral: bool  # a winding or a rotation tells m from -m, and so couples cos mθ to sin mθ

    @classmethod
    def of(cls, plain: Any) -> "Roundness":
        """From JSON."""
        return cls(tuple(plain[0]), plain[1])


AT_REST = Roundness((0,), False)


@dataclass(frozen=True)
class RadialAxis(Axis):
    """The disc within a square of so many `points` across.

    The radii are the zeros of J₀(k_max r), and serve every m. The waves are the Bessel functions
    of order m that vanish at the rim, so the kinetic energy includes m²/2r², and yet is bounded.
    """

    m: int = 0
    roundness: Roundness = AT_REST

    boundary, is_open = "radial", True

    def plain(self) -> tuple[Any, ...]:
        return *super().plain(), self.m, self.roundness

    @property
    def size(self) -> int:
        return self.points // 2 - 1

    @cached_property
    def rim(self) -> float:
        """The next zero, a quarter of a spacing within the square."""
        return float(bessel_zeros(0, self.size + 1)[-1] / self.k_max)

    @cached_property
    def x(self) -> Array:
        return self.rim * _quadrature(self.size)[0]

    @cached_property
    def weight(self) -> Array:
        """The area of each ring."""
        return self.rim**2 * _quadrature(self.size)[1]

    @cached_property
    def k(self) -> Array:
        return _waves(self.size, self.m).k / self.rim

    @property
    def signed_k(self) -> Array:
        return self.k.clip(max=self.k_max)

    def analysed(self, lines: Array) -> Array:
        return _waves(self.size, self.m).values.T @ lines

    def synthesised(self, coefficients: Array) -> Array:
        return _waves(self.size, self.m).values @ coefficients

    def complex_waves(self) -> tuple[LineFunction, LineFunction]:
        return self.analysed, self.synthesised

    @cached
    def spectrum(self, only_tail: bool) -> AxisMap:
        """In waves of order 0 or 1, whose k are nearly the same in every sector."""
        kept = replace(self, m=0).k >= TAIL * self.k_max * only_tail
        return self.by_order(lambda order: _waves(self.size, order % 2).values.T[kept])

    @cached
    def kinetic(self, transform: str = "auto") -> AxisMap:
        return self.by_order(self.kinetic_of)

    def kinetic_of(self, order: int) -> Array:
        """-½Δ in the plane, on fields that wind so many times."""
        waves = _waves(self.size, order)
        scaled = waves.values * (waves.k / self.rim)
        return np.asarray(scaled @ scaled.T / 2)

    @cached
    def derivative(self) -> AxisMap:
        def matrix_of(order: int) -> Array:
            waves = _waves(self.size, order)
            k = waves.k[: len(waves.coefficients)] / self.rim
            slopes = k * bessel_slope(order, np.outer(self.x, k)) / self.rim
            return np.asarray(np.sqrt(self.weight)[:, None] * slopes @ waves.coefficients)

        return self.by_order(matrix_of)

    @cached
    def resampling(self, target: Axis) -> AxisMap:
        if self == target:
            return None
        root = np.sqrt(target.weight)[:, None]
        return self.by_order(lambda order: root * self.interpolation(order, target.x))

    def interpolation(self, order: int, radii: Array) -> Array:
        """The matrix from stored values to the plain ones at any radii. Beyond the rim, 0."""
        waves, shares = _waves(self.size, order), (radii / self.rim).clip(max=1)
        values = bessel(order, np.outer(shares, waves.k[: len(waves.coefficients)]))
        return np.asarray((shares < 1)[:, None] * values @ waves.coefficients / self.rim)

    @property
    def orders(self) -> Array:
        """s + m and s - m of each species: (2, species)."""
        return np.add.outer([self.m, -self.m], self.roundness.windings)

    def by_order(self, matrix_of: Callable[[int], Array]) -> AxisMap:
        """The map that takes for each part of a field the matrix of its |order|."""
        orders = np.abs(self.orders)
        matrices = {order: matrix_of(order) for order in set(orders.ravel().tolist())}
        if len(matrices) == 1:
            return matrices.popitem()[1]
        raised, lowered = (np.array([matrices[order] for order in row]) for row in orders)
        mean, half_difference = (raised + lowered) / 2, (raised - lowered) / 2

        def function(lines: Array) -> Array:
            fields = lines.reshape(-1, len(mean), *lines.shape[1:])
            mapped = mean @ fields
            if self.m:
                mapped += times_sign_of_m(half_difference @ fields)
            return np.asarray(mapped.reshape(len(lines), *mapped.shape[2:]))

        return function

    @property
    def padded(self) -> Axis:
        """Its first radii are these."""
        return RadialAxis(2 * self.points, np.pi * self.points / self.k_max, m=self.m)

    def pad(self, lines: Array) -> Array:
        return np.pad(lines, ((0, 0), (0, self.size + 1), (0, 0)))

    def crop(self, lines: Array) -> Array:
        return lines[:, : self.size]

    @cached
    def gaussians(self, s: tuple[float, ...]) -> Array:
        """Only p = 0 is round. The kernel is cut off at the diameter, so no image is felt."""
        column, k, diameter = np.array(s)[:, None], self.padded.signed_k, 2 * self.rim
        multipliers = decayed(column * k**2)
        nodes, weights = _gauss_on_panels(self.size // 3 + 3)
        distance, is_cut = diameter * nodes, (4 * _NEGLIGIBLE * column > diameter**2).ravel()
        kernels = decayed(distance**2 / (4 * column[is_cut])) / (2 * column[is_cut])
        kernels *= diameter * weights * distance
        multipliers[is_cut] = kernels @ bessel(0, np.outer(distance, k))
        return multipliers[None]

    def multipliers_of(self, k: Array, waves: slice) -> Array:
        """Lommel's integral of J₀(kρ) J₀(k'ρ) ρ up to the diameter; half of it for each sign."""
        ours, theirs = (2 * self.rim * np.abs(each) for each in (self.padded.signed_k, k))
        ours = ours[waves, None]
        wronskian = theirs * bessel(1, theirs) * bessel(0, ours)
        wronskian -= ours * bessel(1, ours) * bessel(0, theirs)
        return np.asarray(self.rim * theirs * wronskian / (theirs**2 - ours**2))


@dataclass(frozen=True)
class AngleAxis(Axis):
    """Its `parity` is m. Its one value multiplies √2 cos mθ, or for a negative m, √2 sin |m|θ.
    Around a chiral state, a sector with m > 0 has both values, and there is no negative m.

    `points` and `half_width` are those of the radial axis.
    """

    is_chiral: bool = False

    boundary, is_uniform = "angle", True

    def plain(self) -> tuple[Any, ...]:
        return *super().plain(), self.is_chiral

    @property
    def size(self) -> int:
        return 2 if self.is_chiral and self.parity else 1

    @property
    def x(self) -> Array:
        return np.zeros(self.size)

    k = signed_k = x

    @cached_property
    def weight(self) -> Array:
        return np.ones(self.size)

    @property
    def whole(self) -> Axis:
        return self

    padded = whole

    @property
    def extent(self) -> Axis:
        return RadialAxis(self.points, self.half_width)

    def harmonics(self, angles: Array) -> Array:
        """What its values multiply, at some angles: (size, *angles.shape)."""
        if not self.parity:
            return np.ones((1, *angles.shape))
        both = np.sqrt(2) * np.array([f(abs(self.parity) * angles) for f in (np.cos, np.sin)])
        return both if self.is_chiral else both[[int(self.parity < 0)]]

    def analysed(self, lines: Array) -> Array:
        return lines

    def synthesised(self, coefficients: Array) -> Array:
        return coefficients

    def complex_waves(self) -> tuple[LineFunction, LineFunction]:
        return self.analysed, self.synthesised

    def wave_maps(self, dtype: type = float) -> tuple[AxisMap, AxisMap]:  # type: ignore[override]
        return None, None

    @cached
    def spectrum(self, only_tail: bool) -> AxisMap:
        return np.eye(self.size) * (not only_tail)

    def derivative(self) -> AxisMap:
        raise NotImplementedError("it depends on the radius; see `Space.derivative`")

    def resampling(self, target: Axis) -> AxisMap:
        return None

    def gaussians(self, s: tuple[float, ...]) -> Array:
        return np.ones((1, len(s), self.size))


def times_sign_of_m(fields: Array) -> Array:
    """-i ∂_θ/m, on (parts · count, species, radii, ...) whose next axis is cos mθ and sin mθ."""
    parts = fields.reshape(-1, 2, fields.shape[1] * fields.shape[2], 2, fields[0, 0, 0].size // 2)
    signs = np.array([[1, -1], [-1, 1]], np.int8).reshape(2, 1, 2, 1)
    return np.asarray(signs * parts[:, ::-1, :, ::-1]).reshape(fields.shape)


class _Waves(NamedTuple):
    """Of one order, on the unit disc."""

    values: Array  # orthonormal columns of stored values
    k: Array
    coefficients: Array  # from stored values to the factors of J(kr), for the k that are resolved


@lru_cache(maxsize=64)
def _quadrature(size: int) -> tuple[Array, Array]:
    """The radii in the unit disc, and their areas."""
    zeros = bessel_zeros(0, size + 1)
    return zeros[:-1] / zeros[-1], 4 * np.pi / (zeros[-1] * bessel(1, zeros[:-1])) ** 2


@lru_cache(maxsize=256)
def _waves(size: int, order: int) -> _Waves:
    """The sampled Bessel functions are orthonormal but for the highest, so their polar factor
    changes little. The rest of the space lies within the barrier, and gets its energy."""
    (radii, areas), k = _quadrature(size), bessel_zeros(order, size).copy()
    count = int(np.sum(k < np.pi * (size + 0.5)))
    norms = np.sqrt(np.pi) * np.abs(bessel(order + 1, k[:count]))
    sampled = np.sqrt(areas)[:, None] * bessel(order, np.outer(radii, k[:count])) / norms
    left, _, right = np.linalg.svd(sampled)
    resolved, rest = left[:, :count] @ right, left[:, count:]
    barriers, turn = np.linalg.eigh(rest.T * (order / radii) ** 2 @ rest)
    k[count:] *= np.clip(np.sqrt(barriers) / (np.pi * size), 1, _STEEPEST)
    return _Waves(np.hstack([resolved, rest @ turn]), k, (resolved / norms).T)


@lru_cache(maxsize=16)
def _gauss_on_panels(panels: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    starts = np.arange(panels)[:, None]
    return (starts + (nodes + 1) / 2).ravel() / panels, np.tile(weights, panels) / (2 * panels)
