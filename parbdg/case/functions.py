"""The functions and operators of a formula, and what each does to dimensions."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from . import dimensions, trees
from .dimensions import NO_TURNS, PURE, Quantity
from .frequencies import alike
from .grammar import Expression


def special(name: str) -> Callable[[Any], Any]:
    """SciPy takes long to import, so that waits until a formula needs it."""
    return lambda x: getattr(import_module("scipy.special"), name)(x)


_UNARY = "sin cos tan sinh cosh tanh arcsin arccos arctan exp log log10 sqrt abs sign floor ceil"
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in _UNARY.split()},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1) for name in ("sin", "cos", "tan")},
    **dict.fromkeys(("min", "minimum"), (np.minimum, 2)),
    **dict.fromkeys(("max", "maximum"), (np.maximum, 2)),
    **dict.fromkeys(("atan2", "arctan2"), (np.arctan2, 2)),
    "ln": (np.log, 1),
    **{name: (special(name), 1) for name in ("erf", "j0", "j1")},
    "sech": (lambda x: 1 / np.cosh(x), 1),
    "step": (lambda x: np.heaviside(x, 0.5), 1),
    "hypot": (np.hypot, 2),
    "where": (np.where, 3),
}
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "beside": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%": np.mod,
    "negative": np.negative,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
}
_NAMES = {function: name for name, (function, _) in FUNCTIONS.items()}
# What each does to dimensions. All others take pure numbers, and give one.
_POWERS: dict[Any, list[float]] = {np.multiply: [1, 1], np.divide: [1, -1], np.sqrt: [0.5]}
_KEEPING = {np.add, np.subtract, np.mod, np.negative, np.abs, np.hypot}
_KEEPING |= {np.minimum, np.maximum}
_COMPARING = {np.less, np.less_equal, np.greater, np.greater_equal, np.arctan2, np.sign}


def applied(function: Callable[..., Any], operands: list[Quantity], node: Expression) -> Quantity:
    """The function of its operands, whose dimensions are checked."""
    dimension, turns = PURE, NO_TURNS
    if function in _POWERS:
        dimension, turns = dimensions.product(operands, _POWERS[function])
    elif function is np.power and operands[1].dimension == PURE != operands[0].dimension:
        dimension, turns = dimensions.product(operands[:1], [_constant(operands[1])])
    elif function is np.power and _is_small_number(node.operands[1]):
        dimension, turns = dimensions.product(operands[:1], [_constant(operands[1])])  # as in π²
    elif function in _KEEPING or (function is np.where and operands[0].dimension == PURE):
        first = int(function is np.where)
        operands = operands[:first] + alike(operands[first:])
        dimension, turns = operands[-1].dimension, operands[-1].turns
    elif function in _COMPARING or function is FUNCTIONS["step"][0]:
        operands = alike(operands)
    elif wrong := [operand.dimension for operand in operands[::-1] if operand.dimension != PURE]:
        raise ValueError(f"{node.text[:60]} needs a pure number, not {wrong[0]}")
    values = [operand.value for operand in operands]
    name = _NAMES.get(function) or function.__name__
    tree = trees.applied(function, name, [operand.tree for operand in operands])
    names = frozenset[str]().union(*(operand.names for operand in operands))

    # A sweep may switch a coupling off, and its components are then apart.
    is_nothing = isinstance(tree, list) and tree[:2] == ["*", 0.0]

    def value(x: tuple[Any, ...]) -> Any:
        return 0.0 if is_nothing else 1.0 * function(*(operand(x) for operand in values))

    return Quantity(value, tree, dimension, turns, names=names)


def _is_small_number(node: Expression) -> bool:
    return node.kind == "number" and node.number in range(10)


def _constant(exponent: Quantity) -> float:
    if not isinstance(exponent.tree, float) or not abs(exponent.tree) < 100:
        raise ValueError("a quantity with a unit needs a small, constant power")
    return exponent.tree
