"""The probes whose response a case asks for."""

from collections.abc import Sequence
from functools import partial
from math import hypot
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from . import dimensions
from .entries import uneven_grid
from .formula import Formula, Scope, parse_complex
from .model import Model
from .potentials import Potential
from .profiles import per_component
from .quantities import ENERGY, WAVE_NUMBER, in_model_units
from .schema import Keys, OutputKeys
from .values import KeyProblem, positive

_MOST_FREQUENCIES, _MOST_PROBES, _MOST_WAVES = 100_000, 1000, 10_000
_PER_WIDTH = 3  # frequencies, in a map of the structure factor
# Widths, over the highest frequency. Rounding moves a narrower line by more than its width, and a
# wider one is flat.
_NARROWEST, _WIDEST = 1e-7, 1e3


class Probe(NamedTuple):
    group: str  # of the result: `response` or `structure_factor`
    shapes: tuple[Potential | None, ...]  # per component
    omega: Array  # empty, with an endless width, if only its static sums are wanted
    width: float


def read_waves(keys: OutputKeys, model: Model, scope: Scope) -> Array | None:
    """The wave vectors of the structure factor, (K, dimension)."""
    if not (bragg := keys.structure_factor):
        return None
    key, dimension = "output.structure_factor", model.dimension
    stop = in_model_units(
        bragg.stop, WAVE_NUMBER, scope, f"{key}.stop", positive, may_be_plain=True
    )
    if any(bragg.direction[dimension:]):
        raise KeyProblem(f"{key}.direction", f"must lie within the case's {dimension} axes")
    if any(bragg.direction[a] for a in model.uniform):
        raise KeyProblem(f"{key}.direction", "along a uniform axis, use the weights of `bands`")
    if bragg.count > _MOST_WAVES:
        raise KeyProblem(f"{key}.count", f"may be at most {_MOST_WAVES}")
    direction = np.array(bragg.direction[:dimension]) / hypot(*bragg.direction)
    return np.outer(np.linspace(0, stop, bragg.count), direction)


def read_probes(
    case: Keys, model: Model, waves: Array | None, scope: Scope, own: Sequence[Scope]
) -> tuple[Probe, ...]:
    """`waves` are those of the structure factor, and `own` has each component's scope."""
    keys, probes = case.output, []
    if response := keys.response:
        key = "output.response"
        stop, width = _lines(response, "stop", scope, key)
        listed = response.probes if isinstance(response.probes, tuple) else (response.probes,)
        if response.count > _MOST_FREQUENCIES or len(listed) > _MOST_PROBES:
            raise KeyProblem(
                key, f"may have {_MOST_PROBES} probes and {_MOST_FREQUENCIES} frequencies"
            )
        omega, key = np.linspace(0, stop, response.count), f"{key}.probes"
        for entry in listed:
            shapes = per_component(entry, own, key, lambda e, j: _shape(e, model, own[j], key))
            probes.append(Probe("response", shapes, omega, width))
    bragg, key = keys.structure_factor, "output.structure_factor"
    has_curves = bragg and (bragg.width is not None or bragg.highest is not None)
    if waves is not None and (has_curves or case.thermal):
        omega, width = np.empty(0), np.inf
        if has_curves:
            highest, width = _lines(bragg, "highest", scope, key)
            count = int(np.clip(_PER_WIDTH * highest / width, 100, 2000)) + 1
            omega = np.linspace(0, highest, count)
        for k in waves:
            shape = Potential(partial(_plane_wave, k), key, is_real=False)
            probes.append(Probe("structure_factor", (shape,) * model.components, omega, width))
    return tuple(probes)


def _plane_wave(k: Array, *x: Array) -> Array:
    return np.asarray(np.exp(1j * sum(k_a * x_a for k_a, x_a in zip(k, x))))


def _lines(keys: Any, last: str, scope: Scope, section: str) -> tuple[float, float]:
    """The highest frequency, which is the key `last`, and the lines' width."""
    found = []
    for name in (last, "width"):
        if (value := getattr(keys, name)) is None:
            raise KeyProblem(f"{section}.{name}", "is missing; add it")
        found.append(in_model_units(value, ENERGY, scope, f"{section}.{name}", positive))
    highest, width = found
    if not _NARROWEST <= width / highest <= _WIDEST:
        raise KeyProblem(
            f"{section}.width",
            f"must lie between {_NARROWEST:g} and {_WIDEST:g} times `{last}`, but is "
            f"{width / highest:.3g} times it",
        )
    return highest, width


def _shape(entry: Any, model: Model, scope: Scope, key: str) -> Potential:
    """In the model's units: a pure number, a power of a length, or an energy."""
    if not isinstance(entry, str):
        return Potential(entry, key, is_real=False)
    quantity = parse_complex(entry, model.dimension, scope)
    unit, lab, dimension = 1.0, scope.laboratory, quantity.dimension
    if lab and dimension == dimensions.ENERGY:
        unit = lab.energy
    elif lab and dimension == dimensions.Dimension(length=dimension.length):
        unit = lab.length**dimension.length
    elif lab:
        raise KeyProblem(
            key, f"must be a pure number, an energy or a power of a length, not {dimension}"
        )
    shape = Potential(Formula(quantity.scaled(1 / unit), complex), key, is_real=False)
    values = np.nan_to_num(shape(*uneven_grid(model.dimension, 5)))
    if any(np.diff(values, axis=a).any() for a in model.uniform):
        raise KeyProblem(key, "varies along a uniform axis; use the weights of `bands` there")
    return shape
