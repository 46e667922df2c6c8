"""The user's own interaction: a local energy density, or a kernel in wave numbers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import itemgetter
from typing import Any

import numpy as np

from .._types import Array
from .dimensions import Dimension, Quantity
from .entries import Profile
from .formula import Formula, Scope, Variables, compile_formula, coordinates
from .frequencies import as_energy
from .grammar import names_in, varies_in_space
from .jets import Jet

_FAINT = 1e-60  # stands for a density of 0, where n^1.5 and log(n) have no derivatives
_SAMPLES = np.geomspace(1e-8, 1e6, 57)  # of a density
_TELLING = np.array([1e-3, 0.1, 10.0])  # densities that show how e varies in space


@dataclass(frozen=True, eq=False)
class Nonlinearity:
    """e(n₁, n₂, …) in the model's units. Densities are (C, points)."""

    text: str  # as it was typed
    formula: Quantity
    components: int
    is_of_total: bool  # it names no single component
    place: tuple[Any, ...] = ()  # the coordinates of those points, from the origin
    profiles: tuple[Profile, ...] = ()  # e at a few densities, if it varies in space
    extremes: tuple[tuple[float, ...], ...] = ()  # the places where it bends least and most

    def expanded(self, density: Array, with_bend: bool = False) -> Jet:
        """e with its derivatives; by the total density alone if it `is_of_total`."""
        density = density.sum(axis=0, keepdims=True) if self.is_of_total else density
        variables = Jet.variables(np.maximum(density, _FAINT), with_bend)
        with np.errstate(all="ignore"):
            return variables[0].lifted(self.formula.value((variables, self.place)))

    @cached_property
    def samples(self) -> Array:
        """Densities (C, proportions, sizes), from the dilute to the very dense."""
        count, rng = self.components, np.random.default_rng(0)
        others = rng.dirichlet([1] * count, 12)
        shares = np.vstack([np.eye(count), np.full(count, 1 / count), others])
        return np.multiply.outer(shares.T, _SAMPLES)

    @cached_property
    def fingerprint(self) -> list[float]:
        density = self.samples[:, -3:, 16:36:4].reshape(self.components, -1)
        return _rounded(np.nan_to_num(self.expanded(density).value + 0 * density[0]))


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.9g}") for value in values.ravel()]


def highest_component(text: str | None) -> int:
    names = names_in(text or "")
    return max((int(name[1]) for name in names if re.fullmatch("n[1-9]", name)), default=0)


def parse_nonlinearity(
    text: str, components: int, places: Array, scope: Scope, key: str
) -> Nonlinearity:
    """`places` are samples of the box, (dimension, P). Raises ValueError."""
    lab, dimension = scope.laboratory, len(places)
    names: dict[str, Any] = {f"n{j + 1}": partial(_density, j) for j in range(components)}
    names["n"] = partial(_density, None)
    where = coordinates(dimension, scope)
    names |= {name: partial(_coordinate, value) for name, value in where.values.items()}
    unit = lab.atoms / lab.length**dimension if lab else 1
    units = dict.fromkeys(where.values, (where.unit, where.dimension))
    variables = Variables(names, unit, Dimension(length=-dimension), units=units)
    formula = _in_model_units(text, variables, scope, -dimension)
    middle = tuple(np.median(places, axis=1).tolist())
    found = Nonlinearity(text, formula, components, not highest_component(text), middle)
    _check_dilute(found)
    return _varying(found, places, key) if varies_in_space(text) else found


def _density(j: int | None, arguments: tuple[Any, ...]) -> Any:
    densities = arguments[0]
    return sum(densities[1:], densities[0]) if j is None else densities[j]


def _coordinate(value: Callable[[Any], Any], arguments: tuple[Any, ...]) -> Any:
    return value(arguments[1])


def _varying(e: Nonlinearity, places: Array, key: str) -> Nonlinearity:
    """With its profiles and its extremes."""
    profiles, extremes, there = [], set[int](), replace(e, place=tuple(places))
    in_vacuum = there.expanded(np.zeros((e.components, 1))).slope
    if np.ptp(np.nan_to_num(in_vacuum), axis=-1).max() > 1e-12:
        raise ValueError("a part that is linear in the density and varies is a `potential`")
    for density in np.multiply.outer(_TELLING, 1 + np.arange(e.components) / 3):
        bend = np.asarray(there.expanded(density[:, None], with_bend=True).bend)
        if np.isnan(bend).any():
            raise ValueError("it varies in space, and so must be real at all places and densities")
        bends = np.broadcast_to(bend, (*bend.shape[:2], places.shape[1]))
        least = np.linalg.eigvalsh(np.moveaxis(bends.clip(-1e15, 1e15), -1, 0))[:, 0]
        extremes |= {int(least.argmin()), int(bends.max(axis=(0, 1)).argmax())}
        variables = [density.sum()] if e.is_of_total else list(density)
        formula = Formula(replace(e.formula, value=partial(_at_density, e.formula, variables)))
        profiles.append(Profile.of(formula, key, places))
    kept = tuple(tuple(places[:, n].tolist()) for n in sorted(extremes))
    return replace(e, profiles=tuple(profiles), extremes=kept)


def _at_density(formula: Quantity, densities: list[float], x: tuple[Array, ...]) -> Any:
    return formula.value((densities, x))


def _check_dilute(found: Nonlinearity) -> None:
    components = found.components
    density = found.samples[..., _SAMPLES <= 1e-3].reshape(components, -1)
    jet = found.expanded(density, with_bend=True)
    if not all(np.isfinite(part).all() for part in (jet.value, jet.slope, np.asarray(jet.bend))):
        raise ValueError("it must be real and finite for small densities, as must its derivatives")
    in_vacuum = found.expanded(np.zeros((components, 1)))
    if np.abs(in_vacuum.slope).max() > 1e6 * (1 + np.abs(jet.slope[:, -1]).max()):
        raise ValueError("its derivative grows without bound as the density vanishes")
    if np.abs(in_vacuum.value).max() > 1e-14 * (1 + np.abs(jet.value).max()):
        raise ValueError(
            f"it must vanish with the density, but is {np.ravel(in_vacuum.value)[0]:g} there"
        )


@dataclass(frozen=True, eq=False)
class Kernel:
    """Û(k) in the model's units."""

    formula: Quantity
    dimension: int
    at_zero: float = 0.0

    def __call__(self, *k: Array) -> Array:
        """At wave numbers that broadcast. A 0/0, as in sin(kx)/kx, is taken from just beside it."""
        square = sum(np.square(k_a) for k_a in k)
        values = np.where(square > 0, self.plain(k), self.at_zero)
        if not np.isfinite(values).all():
            beside = self.plain([k_a + 1e-7 * (1 + np.abs(k_a)) for k_a in k])
            values = np.where(np.isfinite(values), values, beside)
        return values

    def plain(self, k: Sequence[Array]) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(self.formula.value(tuple(k)) + 0 * sum(k), float)

    @cached_property
    def samples(self) -> Array:
        """Wave vectors (dimension, directions, sizes), ascending in size."""
        others = np.random.default_rng(0).normal(size=(self.dimension, 12))
        directions = np.hstack([np.eye(self.dimension), others / np.linalg.norm(others, axis=0)])
        return np.multiply.outer(directions, np.geomspace(1.03e-3, 1.03e3, 1500))

    def is_kept_by(self, matrix: Array) -> bool:
        """Whether Û stays as it is under a linear map of k."""
        k = self.samples[..., 300::40]
        before, after = self(*k), self(*np.tensordot(matrix, k, 1))
        return bool(np.abs(after - before).max() <= 1e-10 * np.abs(before).max())

    @cached_property
    def fingerprint(self) -> list[float]:
        return _rounded(self(*self.samples[:, -3:, 500:1100:100]))


def parse_kernel(text: str, dimension: int, scope: Scope) -> Kernel:
    """Raises ValueError."""
    if "i" in names_in(text):
        raise ValueError("must be real, or the energy would not be")
    names: dict[str, Any] = {f"k{x}": itemgetter(a) for a, x in enumerate("xyz"[:dimension])}
    names["k"] = lambda k: np.sqrt(sum(k_a**2 for k_a in k))
    unit = 1 / scope.laboratory.length if scope.laboratory else 1
    variables = Variables(names, unit, Dimension(length=-1))
    kernel = Kernel(_in_model_units(text, variables, scope, dimension), dimension)
    if not np.isfinite(kernel(*kernel.samples[..., :1100])).all():
        raise ValueError("must be real and finite at every wave number")
    if not kernel.is_kept_by(-np.eye(dimension)):
        raise ValueError("must be even, with Û(-k) = Û(k), or the interaction would not be real")
    limits = [_limit(kernel, direction) for direction in kernel.samples[:, -4:, 0].T]
    if not np.ptp(limits) <= 1e-6 * np.abs(kernel(*kernel.samples[..., 500:1000])).max():
        raise ValueError(
            "has no limit at k = 0: it grows without bound there, or depends on the direction. "
            "Screen it, as in 1/(k^2 + 0.01); for dipoles, use `dipolar`"
        )
    return replace(kernel, at_zero=float(np.mean(limits)))


def _limit(kernel: Kernel, direction: Array) -> float:
    """By polynomials through ever smaller k, for as long as rounding lets them agree. Or NaN."""
    k = 2.0 ** -np.arange(-2, 25)
    values = kernel.plain(list(np.outer(direction / np.linalg.norm(direction), k)))
    estimates = values
    for power in range(1, 6):
        estimates = estimates[1:] + np.diff(estimates) / (2**power - 1)
    scale, small = np.nanmax(np.abs(values[:9])), values[15]
    errors = np.abs(np.diff(estimates))
    errors[~(np.abs(estimates[1:] - small) <= 0.01 * max(scale, abs(small)))] = np.inf
    best = int(np.argmin(errors))
    return float(estimates[best + 1]) if errors[best] <= 1e-6 * max(scale, abs(small)) else np.nan


def _in_model_units(text: str, variables: Variables, scope: Scope, power: int) -> Quantity:
    """A formula that is an energy times a length to this `power`, if it names a unit."""
    quantity, has_units = compile_formula(text, variables, scope)
    if not (has_units and (lab := scope.laboratory)):
        return quantity
    rest = quantity.dimension._replace(length=quantity.dimension.length - power)
    if not (energy := as_energy(replace(quantity, dimension=rest))):
        raise ValueError(f"must be an energy times m^{power}, but is {quantity.dimension}")
    # The model's densities have the norm 1, and its energies are per atom.
    factor = lab.atoms ** np.sign(power) / (lab.energy * lab.length**power)
    return energy.scaled(factor)
