"""Named numbers for the formulas, and single quantities that are read as formulas."""

import re
from collections.abc import Iterator
from typing import Any

from .dimensions import ENERGY, PURE, Dimension, Quantity
from .formula import RESERVED, Laboratory, Scope, parse_constant
from .schema import KeyProblem, Keys, Section


def read_parameters(keys: Keys, laboratory: Laboratory | None) -> dict[str, Quantity]:
    """Each may use those before it."""
    found: dict[str, Quantity] = {}
    for name, value in (keys.parameters or {}).items():
        key = f"parameters.{name}"
        if not name.isidentifier() or name in RESERVED:
            why = "has a meaning of its own in formulas" if name in RESERVED else "is no plain name"
            raise KeyProblem(key, f"{name!r} {why}; choose another")
        try:
            found[name] = parse_constant(str(value), Scope(laboratory, found))
        except ValueError as error:
            raise KeyProblem(key, str(error)) from None
    return found


def used_parameters(keys: Keys) -> set[str]:
    formulas = _texts(
        [keys.parameters, keys.model, keys.experiment, keys.state, keys.output, keys.bands]
    )
    words = {word.lower() for text in formulas for word in re.findall(r"[^\W\d]\w*", text)}
    return words & set(keys.parameters or ())


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, Section | dict):
        value = list(dict(value).values())
    if isinstance(value, list | tuple):
        for entry in value:
            yield from _texts(entry)
    elif isinstance(value, str):
        yield value


def in_model_units(value: Any, wanted: Dimension, scope: Scope, key: str, example: str) -> float:
    """A plain number in a model; in an experiment, a quantity such as `example`, or 0."""
    try:
        quantity, lab = parse_constant(str(value), scope), scope.laboratory
        if not lab or quantity.is_zero:
            return float(quantity.value(()))
        quantity = (quantity.as_energy() if wanted == ENERGY else None) or quantity
    except ValueError as error:
        raise KeyProblem(key, str(error)) from None
    if quantity.dimension != wanted:
        what = "has no unit" if quantity.dimension == PURE else f"is {quantity.dimension}"
        raise KeyProblem(key, f"{value} {what}; write it like `{example}`")
    second = lab.length * (lab.mass / lab.energy) ** 0.5
    unit = lab.length**wanted.length * lab.mass**wanted.mass * second**wanted.time
    return float(quantity.value(()) / unit)
