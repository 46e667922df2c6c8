"""Formulas in x, y and z. They are parsed into a checked tree, and never run as code."""

import ast
import difflib
import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._types import Array

MAX_LENGTH = 2000
MAX_DEPTH = 100


def _erf(x: Any) -> Any:
    from scipy.special import erf

    return erf(x)


_UNARY = "sin cos tan sinh cosh tanh arcsin arccos arctan exp log log10 sqrt abs sign floor ceil"
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in _UNARY.split()},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1) for name in ("sin", "cos", "tan")},
    **dict.fromkeys(("min", "minimum"), (np.minimum, 2)),
    **dict.fromkeys(("max", "maximum"), (np.maximum, 2)),
    **dict.fromkeys(("atan2", "arctan2"), (np.arctan2, 2)),
    "ln": (np.log, 1),
    "erf": (_erf, 1),
    "sech": (lambda x: 1 / np.cosh(x), 1),
    "step": (lambda x: np.heaviside(x, 0.5), 1),
    "hypot": (np.hypot, 2),
    "where": (np.where, 3),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_CONSTANTS = {"pi": np.pi, "π": np.pi, "e": np.e}
_SPELLINGS = {"^": "**", "²": "**2", "³": "**3", "×": "*", "·": "*", "−": "-", "–": "-"}

_Term = Callable[[tuple[Array, ...]], Any]


def parse_formula(text: str, dimension: int) -> Callable[..., Array]:
    """A function of the coordinates. Raises ValueError with what is wrong."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a formula may have at most {MAX_LENGTH} characters; use {{file: v.npy}}")
    source = " ".join(text.lower().split()).translate(str.maketrans(_SPELLINGS))
    source = re.sub(r"(?<=[\d.])d(?=[-+]?\d)", "e", source)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            tree = ast.parse(source.replace("#", "$"), mode="eval").body  # no silent comments
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(
            f"cannot read the formula {text[:80]!r}; check its brackets, and write products with *"
        ) from None
    term = _compile(tree, "xyz"[:dimension], 0)

    def evaluate(*coordinates: Array) -> Array:
        with np.errstate(all="ignore"):  # the caller reports values that are not finite
            return np.asarray(term(coordinates), dtype=float)

    return evaluate


def _compile(node: ast.expr, variables: str, depth: int) -> _Term:
    if depth > MAX_DEPTH:
        raise ValueError(f"a formula may nest at most {MAX_DEPTH} operations")
    function: Callable[..., Any]
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            # As floats, 9**9**9 is an instant overflow and not a number of 370 million digits.
            number = float(str(value))
            return lambda _: number
        case ast.Name(id=name):
            return _variable(name, variables)
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            function, operands = _OPERATORS[type(op)], [operand]
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            function, operands = _OPERATORS[type(op)], [left, right]
        case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in _OPERATORS:
            function, operands = _OPERATORS[type(op)], [left, right]
        case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]):
            if name not in _FUNCTIONS:
                raise ValueError(f"unknown function {name!r}{_nearest(name, list(_FUNCTIONS))}")
            function, count = _FUNCTIONS[name]
            if len(operands) != count:
                raise ValueError(f"{name} takes {count} argument(s); decimals need a point")
        case ast.Tuple():
            raise ValueError("a comma stands outside a function; write decimals with a point")
        case _:
            raise ValueError(
                "a formula may hold only numbers, coordinates, + - * / ^ % < >, and functions "
                "such as exp(x)"
            )
    terms = [_compile(operand, variables, depth + 1) for operand in operands]
    return lambda coordinates: 1.0 * function(*(term(coordinates) for term in terms))


def _variable(name: str, variables: str) -> _Term:
    if name in _CONSTANTS:
        return lambda _: _CONSTANTS[name]
    if name == "r":
        return lambda coordinates: np.sqrt(sum(x**2 for x in coordinates))
    if name in tuple(variables):
        return lambda coordinates: coordinates[variables.index(name)]
    known = ", ".join([*variables, "r", "pi", "e"])
    raise ValueError(f"unknown name {name!r}; a {len(variables)}D formula can use {known}")


def _nearest(name: str, known: list[str]) -> str:
    close = difflib.get_close_matches(name, known, 1)
    return f"; did you mean {close[0]}?" if close else ""
