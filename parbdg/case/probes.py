"""The probes whose response a case asks for."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from .dimensions import ENERGY, Dimension
from .formula import Formula, Scope, parse_complex
from .model import Model
from .parameters import in_model_units
from .potentials import Potential
from .schema import KeyProblem, OutputKeys
from .shapes import spread

_MOST_FREQUENCIES, _MOST_PROBES = 100_000, 1000
_PER_WIDTH = 3  # frequencies, in a map of the structure factor


class Probe(NamedTuple):
    group: str  # of the result: `response` or `structure_factor`
    shapes: tuple[Potential | None, ...]  # per component
    omega: Array
    width: float


def read_probes(
    keys: OutputKeys, model: Model, waves: Array | None, scope: Scope
) -> tuple[Probe, ...]:
    """`waves` are those of the structure factor."""
    probes = []
    if response := keys.response:
        key = "output.response"
        stop, width = (_frequency(response, name, scope, key) for name in ("stop", "width"))
        listed = response.probes if isinstance(response.probes, tuple) else (response.probes,)
        if response.count > _MOST_FREQUENCIES or len(listed) > _MOST_PROBES:
            raise KeyProblem(
                key, f"may have {_MOST_PROBES} probes and {_MOST_FREQUENCIES} frequencies"
            )
        for entry in listed:
            entries = spread(entry, model.components, f"{key}.probes", "component")
            shapes = tuple(_shape(formula, model, scope, f"{key}.probes") for formula in entries)
            probes.append(Probe("response", shapes, np.linspace(0, stop, response.count), width))
    bragg, key = keys.structure_factor, "output.structure_factor"
    if waves is not None and np.any(waves[:, list(model.uniform)]):
        raise KeyProblem(f"{key}.direction", "along a uniform axis, use the weights of `bands`")
    if bragg and waves is not None and (bragg.width is not None or bragg.highest is not None):
        highest, width = (_frequency(bragg, name, scope, key) for name in ("highest", "width"))
        omega = np.linspace(0, highest, int(np.clip(_PER_WIDTH * highest / width, 100, 2000)) + 1)
        for k in waves:
            shape = Potential(partial(_plane_wave, k), key, is_real=False)
            probes.append(Probe("structure_factor", (shape,) * model.components, omega, width))
    return tuple(probes)


def _plane_wave(k: Array, *x: Array) -> Array:
    return np.asarray(np.exp(1j * sum(k_a * x_a for k_a, x_a in zip(k, x))))


def _frequency(keys: Any, name: str, scope: Scope, section: str) -> float:
    value, key = getattr(keys, name), f"{section}.{name}"
    if value is None:
        raise KeyProblem(key, "is missing; add it")
    if (frequency := in_model_units(value, ENERGY, scope, key, "2 kHz")) <= 0:
        raise KeyProblem(key, "must be positive")
    return frequency


def _shape(entry: Any, model: Model, scope: Scope, key: str) -> Potential | None:
    """In the model's units: a pure number, a power of a length, or an energy."""
    if not isinstance(entry, str):
        return Potential(entry, key, is_real=False) if entry else None
    try:
        quantity = parse_complex(entry, model.dimension, scope)
    except ValueError as error:
        raise KeyProblem(key, str(error)) from None
    unit, lab, dimension = 1.0, scope.laboratory, quantity.dimension
    if lab and dimension == ENERGY:
        unit = lab.energy
    elif lab and dimension == Dimension(length=dimension.length):
        unit = lab.length**dimension.length
    elif lab:
        raise KeyProblem(
            key, f"must be a pure number, an energy or a power of a length, not {dimension}"
        )
    shape = Potential(Formula(quantity.scaled(1 / unit), complex), key, is_real=False)
    values = np.nan_to_num(
        shape(*np.ix_(*np.random.default_rng(0).uniform(-3, 3, (model.dimension, 5))))
    )
    if any(np.diff(values, axis=a).any() for a in model.uniform):
        raise KeyProblem(key, "varies along a uniform axis; use the weights of `bands` there")
    return shape
