"""Formulas. They are parsed into a checked tree, and never run as code."""

import ast
import difflib
import keyword
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np

from .._types import Array
from . import dimensions
from .dimensions import LENGTH, MASS, PURE, Dimension, Quantity, Turns
from .functions import FUNCTIONS, OPERATORS, applied
from .values import TWO_PI

MAX_LENGTH = 2000
MAX_DEPTH = 100


_CONSTANTS = {"pi": np.pi, "π": np.pi, "e": np.e}
_SPELLINGS = {"^": "**", "²": "**2", "³": "**3", "×": "*", "·": "*", "−": "-", "–": "-", "#": "$"}
RESERVED = {*FUNCTIONS, *_CONSTANTS, *"xyzri", "and", "or", "not", "mass", "two_pi"}
_UNIT = "unit_"  # marks a name that follows a number, where a parameter has that name too
_DIGITS = r"(?<![\w.])(?:\d+\.?\d*|\.\d+)"
_NUMBER = rf"{_DIGITS}(?:e[-+]?\d+)?"
# The 2π of `2*pi*1 kHz`, unless its 2 is a power or a divisor.
_ANGULAR = rf"(?<![\w./])(?<!\*\*)(?<!/ )(?<!\*\* ){TWO_PI}(?={_NUMBER} ?\*? ?\w*(?i:hz|hertz)\b)"


@dataclass(frozen=True)
class Laboratory:
    """The model's units, and the mass of the component that a formula is for, in SI."""

    length: float
    energy: float
    mass: float
    atoms: float = 1.0


@dataclass(frozen=True)
class Scope:
    """What a formula may name beside its variables."""

    laboratory: Laboratory | None = None  # which brings units
    parameters: Mapping[str, Quantity] = field(default_factory=dict)


@dataclass(frozen=True)
class Variables:
    """Functions of a formula's arguments. If it names a unit, they are in SI: `unit` times that."""

    values: Mapping[str, Callable[[tuple[Any, ...]], Any]]
    unit: float = 1.0
    dimension: Dimension = PURE
    has_i: bool = False


def coordinates(dimension: int, scope: Scope, has_i: bool = False) -> Variables:
    values = {name: itemgetter(a) for a, name in enumerate("xyz"[:dimension])}
    radius = {"r": lambda x: np.sqrt(sum(coordinate**2 for coordinate in x))}
    return Variables(
        values | radius, scope.laboratory.length if scope.laboratory else 1, LENGTH, has_i
    )


def compile_formula(text: str, variables: Variables, scope: Scope) -> tuple[Quantity, bool]:
    """Its value, and whether it names a unit. Raises ValueError with what is wrong."""
    plain = {*variables.values, "i"} if variables.has_i else set(variables.values)
    tree = _parse(text, scope, plain)
    names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    if hidden := names & plain & set(scope.parameters):
        raise ValueError(f"{hidden.pop()} is a variable of this formula; rename the parameter")
    plain |= {name for name, value in scope.parameters.items() if value.dimension == PURE}
    has_units = bool(scope.laboratory and names - plain - (RESERVED - {"mass", "i", "two_pi"}))
    return _Compiler(variables, scope, has_units).compile(tree, 0), has_units


@dataclass(frozen=True)
class Formula:
    """A function of the coordinates."""

    quantity: Quantity
    dtype: type = float

    def __call__(self, *x: Array) -> Array:
        with np.errstate(all="ignore"):  # the caller reports values that are not finite
            return np.asarray(self.quantity.value(x), dtype=self.dtype)


def parse_formula(
    text: str, dimension: int, laboratory: Laboratory | None = None, parameters: Any = None
) -> Formula:
    """An energy, in the model's units."""
    scope = Scope(laboratory, parameters or {})
    quantity, has_units = compile_formula(text, coordinates(dimension, scope), scope)
    if not (laboratory and has_units):
        return Formula(quantity)
    if not (energy := quantity.as_energy()):
        raise ValueError(
            f"must be an energy, a temperature or a frequency, but is {quantity.dimension}"
        )
    return Formula(energy.scaled(1 / laboratory.energy))


def parse_complex(text: str, dimension: int, scope: Scope) -> Quantity:
    """A function of the coordinates that may use i, in SI if it has a dimension.

    A frequency or a temperature is taken as an energy.
    """
    quantity, _ = compile_formula(text, coordinates(dimension, scope, has_i=True), scope)
    return quantity if quantity.is_zero else quantity.as_energy() or quantity


def parse_constant(text: str, scope: Scope) -> Quantity:
    quantity, _ = compile_formula(text, Variables({}), scope)
    with np.errstate(all="ignore"):
        value = float(quantity.value(()))
    if not np.isfinite(value):
        raise ValueError(f"{text[:60]!r} is not a finite number")
    return Quantity.constant(value, quantity.dimension, quantity.turns)


def _parse(text: str, scope: Scope, variables: set[str]) -> ast.expr:
    """Rewrite the spellings that people use as Python, and parse that. Raises ValueError."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a formula may have at most {MAX_LENGTH} characters; use {{file: v.npy}}")
    words = (RESERVED - {"i"}) | variables

    def with_unit(match: re.Match[str]) -> str:
        """`50 um` is one factor, so that x/50 um means what it seems to."""
        number, name, power = match[1], match[2], match[3] or ""
        if name.lower() in RESERVED or name in variables:
            return match[0]
        is_hidden = name.lower() in {*scope.parameters, *variables} and dimensions.named(name)
        return f"({number}*{_UNIT if is_hidden else ''}{name}{power})"

    def in_lower_case(match: re.Match[str]) -> str:
        word = match[0].lower()
        return word if word in words or word in scope.parameters else match[0]

    source = " ".join(text.split()).translate(str.maketrans(_SPELLINGS))
    source = re.sub(rf"({_DIGITS})[dDE](?=[-+]?\d)", r"\1e", source)
    # As words, they bind more loosely than comparisons, which is what people mean by them.
    source = re.sub(r"\|\|?", " or ", re.sub("&&?", " and ", source)).strip()
    if scope.laboratory:
        source = re.sub(_ANGULAR, "two_pi*", source)
        quantity = rf"({_NUMBER}) ?(?!e[-+]?\d)([^\W\d]\w*)(\*\*-?\d+(?![\d.]))?"
        source = re.sub(quantity, with_unit, source)
    source = re.sub(r"[^\W\d]\w*", in_lower_case, source)
    # Python's own words, such as lambda, are fine names for a parameter.
    source = re.sub(r"\w+", lambda m: f"{m[0]}_" if _is_keyword(m[0], scope) else m[0], source)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        has_units = not scope.laboratory and re.search(r"\d ?[a-zµ]?(K|Hz|m)\b", text)
        raise ValueError(
            f"cannot read the formula {text[:80]!r}; check its brackets, and write products with *"
            + (". Units need an `experiment`" if has_units else "")
        ) from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id[-1] == "_" and _is_keyword(node.id[:-1], scope):
            node.id = node.id[:-1]
    return tree


def _is_keyword(word: str, scope: Scope) -> bool:
    return word in scope.parameters and keyword.iskeyword(word)


@dataclass(frozen=True)
class _Compiler:
    variables: Variables
    scope: Scope
    has_units: bool

    def compile(self, node: ast.expr, depth: int) -> Quantity:
        """A node as a function of the variables. Any syntax that is not listed here is refused."""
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
            case ast.UnaryOp(op=op, operand=operand) if type(op) in OPERATORS:
                function, operands = OPERATORS[type(op)], [operand]
            case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATORS:
                function, operands = OPERATORS[type(op)], [left, right]
            case ast.BoolOp(op=op, values=[first, *rest]):
                function = OPERATORS[type(op)]
                operands = [first, ast.BoolOp(op, rest) if len(rest) > 1 else rest[0]]
            case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in OPERATORS:
                function, operands = OPERATORS[type(op)], [left, right]
            case ast.Compare(left=left, ops=[op, other], comparators=[middle, right]) if not any(
                isinstance(inner, ast.Compare) for inner in ast.walk(middle)
            ):  # the middle is evaluated twice, which nesting would multiply
                function = np.logical_and
                operands = [
                    ast.Compare(left, [op], [middle]),
                    ast.Compare(middle, [other], [right]),
                ]
            case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]):
                if name not in FUNCTIONS:
                    raise ValueError(f"unknown function {name!r}{_nearest(name, list(FUNCTIONS))}")
                function, count = FUNCTIONS[name]
                if len(operands) != count:
                    raise ValueError(f"{name} takes {count} argument(s); decimals need a point")
            case ast.Tuple():
                raise ValueError("a comma stands outside a function; write decimals with a point")
            case _:
                raise ValueError(
                    "a formula may hold only numbers, coordinates, + - * / ^ % < >, and, or, and "
                    "functions such as exp(x)"
                )
        return applied(function, [self.compile(operand, depth + 1) for operand in operands], node)

    def _named(self, name: str) -> Quantity:
        variables, lab = self.variables, self.scope.laboratory if self.has_units else None
        if name in _CONSTANTS:
            return Quantity.constant(_CONSTANTS[name], turns=Turns(pi=name != "e"))
        if name == "i" and variables.has_i:
            return Quantity(lambda _: 1j, name)
        if value := variables.values.get(name):
            variable = Quantity(value, name)
            return variable.scaled(variables.unit, variables.dimension) if lab else variable
        if name in self.scope.parameters:
            return self.scope.parameters[name]
        if lab and name == "mass":
            return Quantity.constant(lab.mass, MASS)
        is_free = name not in RESERVED or name == "two_pi"
        if lab and is_free and (quantity := dimensions.named(name.removeprefix(_UNIT))):
            return quantity
        known = [*variables.values, *self.scope.parameters, "pi", "e"]
        known += ["mass", "g", "and units"] if lab else []
        raise ValueError(f"unknown name {name!r}; this formula can use {', '.join(known)}")


def _nearest(name: str, known: list[str]) -> str:
    close = difflib.get_close_matches(name, known, 1)
    return f"; did you mean {close[0]}?" if close else ""
