"""Formulas in x, y and z. They are parsed into a checked tree, and never run as code."""

import ast
import difflib
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array
from . import dimensions
from .dimensions import LENGTH, MASS, NO_TURNS, PURE, Quantity, Turns
from .values import TWO_PI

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
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Not: np.logical_not,
}
# What each does to dimensions. All others take pure numbers, and give one.
_POWERS: dict[Any, list[float]] = {np.multiply: [1, 1], np.divide: [1, -1], np.sqrt: [0.5]}
_KEEPING = {np.add, np.subtract, np.mod, np.negative, np.positive, np.abs, np.hypot}
_KEEPING |= {np.minimum, np.maximum}
_COMPARING = {np.less, np.less_equal, np.greater, np.greater_equal, np.arctan2, np.sign}
_CONSTANTS = {"pi": np.pi, "π": np.pi, "e": np.e}
_SPELLINGS = {"^": "**", "²": "**2", "³": "**3", "×": "*", "·": "*", "−": "-", "–": "-", "#": "$"}
_WORDS = {*_FUNCTIONS, *_CONSTANTS, *"xyzr", "and", "or", "not", "mass"}
_NUMBER = r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
# The 2π of `2*pi*1 kHz`, unless its 2 is a power or a divisor.
_ANGULAR = rf"(?<![\w./])(?<!\*\*)(?<!/ )(?<!\*\* ){TWO_PI}(?={_NUMBER} ?\*? ?\w*(?i:hz|hertz)\b)"


@dataclass(frozen=True)
class Laboratory:
    """The model's units, and the mass of the component that a formula is for, in SI."""

    length: float
    energy: float
    mass: float


def parse_formula(
    text: str, dimension: int, laboratory: Laboratory | None = None
) -> Callable[..., Array]:
    """A function of the coordinates, in the model's units. Raises ValueError with what is wrong.

    In a formula that names any unit, the coordinates are lengths.
    """
    tree, has_units = _parse(text, laboratory is not None)
    quantity, factor = _Compiler(dimension, laboratory if has_units else None).compile(tree, 0), 1.0
    if laboratory and has_units:
        if not (energy := quantity.as_energy()):
            raise ValueError(
                f"must be an energy, a temperature or a frequency, but is {quantity.dimension}"
            )
        quantity, factor = energy, 1 / laboratory.energy

    def evaluate(*coordinates: Array) -> Array:
        with np.errstate(all="ignore"):  # the caller reports values that are not finite
            return factor * np.asarray(quantity.value(coordinates), dtype=float)

    return evaluate


def parse_imprint(
    text: str, dimension: int, laboratory: Laboratory | None = None
) -> Callable[..., Array]:
    """The same for a pure number, which may be complex."""
    tree, has_units = _parse(text, laboratory is not None, "i")
    quantity = _Compiler(dimension, laboratory if has_units else None, True).compile(tree, 0)
    if quantity.dimension != PURE:
        raise ValueError(f"must be a pure number, but is {quantity.dimension}")

    def evaluate(*coordinates: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(quantity.value(coordinates), dtype=complex)

    return evaluate


def _parse(text: str, allows_units: bool, *plain: str) -> tuple[ast.expr, bool]:
    """The tree, and whether it names a unit."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a formula may have at most {MAX_LENGTH} characters; use {{file: v.npy}}")
    source = " ".join(text.split()).translate(str.maketrans(_SPELLINGS))
    source = re.sub(r"(?<=[\d.])[dDE](?=[-+]?\d)", "e", source)
    # As words, they bind more loosely than comparisons, which is what people mean by them.
    source = re.sub(r"\|\|?", " or ", re.sub("&&?", " and ", source)).strip()
    if allows_units:
        source = re.sub(_ANGULAR, "two_pi*", source)
        source = re.sub(
            rf"({_NUMBER}) ?(?!e[-+]?\d)([^\W\d]\w*)(\*\*-?\d+(?![\d.]))?", _with_unit, source
        )
    source = re.sub(
        r"[^\W\d]\w*", lambda m: m[0].lower() if m[0].lower() in _WORDS else m[0], source
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        hint = "" if allows_units else ". Units need an `experiment`"
        raise ValueError(
            f"cannot read the formula {text[:80]!r}; check its brackets, and write products with *"
            + hint * bool(re.search(r"\d ?[a-zµ]?(K|Hz|m)\b", text))
        ) from None
    names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    return tree, bool(names - (_WORDS - {"mass"}) - set(plain))


def _with_unit(match: re.Match[str]) -> str:
    """`50 um` is one factor, so that x/50 um means what it seems to."""
    is_unit = match[2].lower() not in _WORDS
    return f"({match[1]}*{match[2]}{match[3] or ''})" if is_unit else match[0]


@dataclass(frozen=True)
class _Compiler:
    dimension: int
    laboratory: Laboratory | None
    is_complex: bool = False

    def compile(self, node: ast.expr, depth: int) -> Quantity:
        if depth > MAX_DEPTH:
            raise ValueError(f"a formula may nest at most {MAX_DEPTH} operations")
        function: Callable[..., Any]
        operands: list[ast.expr]
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                # As floats, 9**9**9 is an instant overflow and not a number of 370 million digits.
                return Quantity.constant(float(str(value)))
            case ast.Name(id=name):
                return self._named(name)
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                function, operands = _OPERATORS[type(op)], [operand]
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                function, operands = _OPERATORS[type(op)], [left, right]
            case ast.BoolOp(op=op, values=[first, *rest]):
                function = _OPERATORS[type(op)]
                operands = [first, ast.BoolOp(op, rest) if len(rest) > 1 else rest[0]]
            case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in _OPERATORS:
                function, operands = _OPERATORS[type(op)], [left, right]
            case ast.Compare(left=left, ops=[op, other], comparators=[middle, right]) if not any(
                isinstance(each, ast.Compare) for each in ast.walk(middle)
            ):  # the middle is evaluated twice, which nesting would multiply
                function = np.logical_and
                operands = [
                    ast.Compare(left, [op], [middle]),
                    ast.Compare(middle, [other], [right]),
                ]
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
                    "a formula may hold only numbers, coordinates, + - * / ^ % < >, and, or, and "
                    "functions such as exp(x)"
                )
        return _applied(function, [self.compile(operand, depth + 1) for operand in operands], node)

    def _named(self, name: str) -> Quantity:
        variables, lab = "xyz"[: self.dimension], self.laboratory
        unit, dimension = (lab.length, LENGTH) if lab else (1.0, PURE)
        if name in _CONSTANTS:
            return Quantity.constant(_CONSTANTS[name], turns=Turns(pi=name != "e"))
        if name == "i" and self.is_complex:
            return Quantity(lambda _: 1j)
        if name == "r":
            return Quantity(lambda x: unit * np.sqrt(sum(each**2 for each in x)), dimension)
        if name in tuple(variables):
            return Quantity(lambda x: unit * x[variables.index(name)], dimension)
        if lab and name == "mass":
            return Quantity.constant(lab.mass, MASS)
        if lab and name not in _WORDS and (quantity := dimensions.named(name)):
            return quantity
        known = ", ".join([*variables, "r", "pi", "e", *["mass", "g", "and units"] * bool(lab)])
        raise ValueError(f"unknown name {name!r}; a {self.dimension}D formula can use {known}")


def _applied(function: Callable[..., Any], operands: list[Quantity], node: ast.expr) -> Quantity:
    """The function of its operands, whose dimensions are checked."""
    dimension, turns = PURE, NO_TURNS
    if function in _POWERS:
        dimension, turns = dimensions.product(operands, _POWERS[function])
    elif function is np.power and operands[1].dimension == PURE != operands[0].dimension:
        dimension, turns = dimensions.product(operands[:1], [_constant(operands[1])])
    elif isinstance(node, ast.BinOp) and function is np.power and _is_small_number(node.right):
        dimension, turns = dimensions.product(operands[:1], [_constant(operands[1])])  # as in π²
    elif function in _KEEPING or (function is np.where and operands[0].dimension == PURE):
        first = int(function is np.where)
        operands = operands[:first] + dimensions.alike(operands[first:])
        dimension, turns = operands[-1].dimension, operands[-1].turns
    elif function in _COMPARING or function is _FUNCTIONS["step"][0]:
        operands = dimensions.alike(operands)
    elif wrong := [each.dimension for each in operands[::-1] if each.dimension != PURE]:
        raise ValueError(f"{ast.unparse(node)[:60]} needs a pure number, not {wrong[0]}")
    values = [each.value for each in operands]
    return Quantity(lambda x: 1.0 * function(*(value(x) for value in values)), dimension, turns)


def _is_small_number(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and node.value in range(10)


def _constant(exponent: Quantity) -> float:
    with np.errstate(all="ignore"):
        value = np.asarray(exponent.value((np.ones(2),) * 3))
    if value.ndim or not abs(value) < 100:
        raise ValueError("a quantity with a unit needs a small, constant power")
    return float(value)


def _nearest(name: str, known: list[str]) -> str:
    close = difflib.get_close_matches(name, known, 1)
    return f"; did you mean {close[0]}?" if close else ""
