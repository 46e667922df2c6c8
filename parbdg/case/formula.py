"""What a formula means: its names are looked up, and its dimensions checked. It is never run."""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from math import isnan
from operator import itemgetter
from typing import Any

import numpy as np

from .._types import Array
from . import units
from .dimensions import LENGTH, MASS, PURE, Dimension, Quantity, Turns
from .frequencies import as_energy
from .functions import FUNCTIONS, OPERATORS, applied
from .grammar import ANGULAR, MAX_DEPTH, WORDS, Expression, parse

_PI = Quantity.constant(np.pi, turns=Turns(pi=1))
_CONSTANTS = {"pi": _PI, "π": _PI, "e": Quantity.constant(np.e)}
RESERVED = {*FUNCTIONS, *_CONSTANTS, *"xyzri", *WORDS, "mass"}


@dataclass(frozen=True)
class Laboratory:
    """The model's units, and the mass of the component that a formula is for, in SI."""

    length: float
    energy: float
    mass: float  # NaN where there is no single one
    atoms: float = 1.0


@dataclass(frozen=True)
class Scope:
    """What a formula may name beside its variables."""

    laboratory: Laboratory | None = None  # which brings units
    parameters: Mapping[str, Quantity] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)  # gathers the parameters that formulas name


@dataclass(frozen=True)
class Variables:
    """Functions of a formula's arguments. If it names a unit, they are in SI: `unit` times that."""

    values: Mapping[str, Callable[[tuple[Any, ...]], Any]] = field(default_factory=dict)
    unit: float = 1.0
    dimension: Dimension = PURE
    has_i: bool = False
    units: Mapping[str, tuple[float, Dimension]] = field(default_factory=dict)  # where they differ


@dataclass(frozen=True)
class Formula:
    """A function of the coordinates."""

    quantity: Quantity
    dtype: type = float

    def __call__(self, *x: Array) -> Array:
        with np.errstate(all="ignore"):  # the caller reports values that are not finite
            return np.asarray(self.quantity.value(x), dtype=self.dtype)


def coordinates(dimension: int, scope: Scope, has_i: bool = False) -> Variables:
    values = {name: itemgetter(a) for a, name in enumerate("xyz"[:dimension])}
    radius = {"r": lambda x: np.sqrt(sum(coordinate**2 for coordinate in x))} if dimension else {}
    unit = scope.laboratory.length if scope.laboratory else 1
    return Variables(values | radius, unit, LENGTH, has_i)


def compile_formula(text: str, variables: Variables, scope: Scope) -> tuple[Quantity, bool]:
    """Its value, and whether it names a unit. Raises ValueError with what is wrong."""
    compiler = _Compiler(parse(text), variables, scope)
    quantity = compiler.result()
    if "mass" in quantity.names and scope.laboratory and isnan(scope.laboratory.mass):
        raise ValueError(
            "`mass` is each component's own, but this key belongs to no single one; write the "
            "mass out, as in `86.909 u`"
        )
    scope.used.update(quantity.names)
    return quantity, compiler.has_units


def parse_formula(text: str, dimension: int, scope: Scope) -> Formula:
    """An energy, in the model's units."""
    quantity, has_units = compile_formula(text, coordinates(dimension, scope), scope)
    if not (scope.laboratory and has_units):
        return Formula(quantity)
    if not (energy := as_energy(quantity)):
        raise ValueError(
            f"must be an energy, a temperature or a frequency, but is {quantity.dimension}"
        )
    return Formula(energy.scaled(1 / scope.laboratory.energy))


def parse_complex(text: str, dimension: int, scope: Scope) -> Quantity:
    """A function of the coordinates that may use i, in SI if it has a dimension.

    A frequency or a temperature is taken as an energy.
    """
    quantity, _ = compile_formula(text, coordinates(dimension, scope, has_i=True), scope)
    return quantity if quantity.is_zero else as_energy(quantity) or quantity


def parse_constant(text: str, scope: Scope) -> Quantity:
    return _evaluated(compile_formula(text, Variables(), scope)[0], text)


def parse_parameter(text: str, scope: Scope) -> Quantity:
    """It may name a `mass` that is not known in this scope; then only its use is an error."""
    quantity = _Compiler(parse(text), Variables(), scope).result()
    is_open = "mass" in quantity.names and scope.laboratory and isnan(scope.laboratory.mass)
    return quantity if is_open else _evaluated(quantity, text)


def _evaluated(quantity: Quantity, text: str) -> Quantity:
    if not np.isfinite(value := quantity.number):
        raise ValueError(f"{text[:60]!r} is not a finite number")
    constant = Quantity.constant(value, quantity.dimension, quantity.turns)
    return replace(constant, names=quantity.names)


class _Compiler:
    def __init__(self, tree: Expression, variables: Variables, scope: Scope) -> None:
        self._tree, self._variables, self._scope = tree, variables, scope
        leaves = dict.fromkeys(node for node in tree.walk() if node.kind in ("name", "unit"))
        self._has_small_variables = any(leaf.text in variables.values for leaf in leaves)
        self._meanings = {leaf: self._meaning(leaf) for leaf in reversed(leaves)}
        self.has_units = any(
            isinstance(meaning, Quantity) and meaning.dimension != PURE
            for meaning in self._meanings.values()
        )

    def result(self) -> Quantity:
        return self._compile(self._tree, 0)

    def _compile(self, node: Expression, depth: int) -> Quantity:
        if depth > MAX_DEPTH:
            raise ValueError(f"a formula may nest at most {MAX_DEPTH} operations")
        if node.kind == "number":
            return Quantity.constant(node.number)
        if node.kind in ("name", "unit"):
            meaning = self._meanings[node]
            return self._variable(meaning) if isinstance(meaning, str) else meaning
        if node.kind != "call":
            self._require_clear_product(node)
            function = OPERATORS[node.kind]
        elif node.text not in FUNCTIONS:
            raise ValueError(f"unknown function {node.text!r}{_nearest(node.text, [*FUNCTIONS])}")
        else:
            function, count = FUNCTIONS[node.text]
            if len(node.operands) != count:
                raise ValueError(f"{node.text} takes {count} argument(s); decimals need a point")
        return applied(function, [self._compile(inner, depth + 1) for inner in node.operands], node)

    def _require_clear_product(self, node: Expression) -> None:
        """`1/2 um` is 1/(2 um). With a parameter in place of the unit, people would disagree."""
        product = node
        if node.kind in ("/", "%"):
            product = node.operands[1]
            while product.kind == "negative":
                product = product.operands[0]
        if product.kind != "beside" or (product is node and node.operands[0].kind == "number"):
            return
        leaf = next(inner for inner in product.operands[1].walk() if inner.kind == "unit")
        meaning = self._meanings[leaf]
        if isinstance(meaning, Quantity) and (meaning.names or leaf.text.lower() in _CONSTANTS):
            raise ValueError(f"{node.text[:60]!r} is ambiguous; write products with *")

    def _variable(self, name: str) -> Quantity:
        variables = self._variables
        if name == "i":
            return Quantity(lambda _: 1j, name)
        variable = Quantity(variables.values[name], name)
        unit = variables.units.get(name, (variables.unit, variables.dimension))
        return variable.scaled(*unit) if self.has_units else variable

    def _meaning(self, leaf: Expression) -> Quantity | str:
        """A constant, or the name of a variable."""
        name, lab, follows_number = leaf.text, self._scope.laboratory, leaf.kind == "unit"
        small, parameters = name.lower(), self._scope.parameters
        unit = units.unit_named(name, follows_number) if lab else None
        if unit and follows_number:
            return unit
        parameter = next((key for key in parameters if key.lower() == small), None)
        # Beside x, an R is more likely a forgotten parameter than the radius.
        is_doubtful = len(name) == 1 and name != small and self._has_small_variables
        if small in self._variables.values or (small == "i" and self._variables.has_i):
            if parameter:
                raise ValueError(f"{parameter} is a variable of this formula; rename the parameter")
            if follows_number:
                raise ValueError(f"a number stands right before {name}; write products with *")
            if not is_doubtful:
                return small
        if small in _CONSTANTS and not is_doubtful and not (follows_number and small == "e"):
            return _CONSTANTS[small]
        if name == ANGULAR:
            return units.TWO_PI
        if lab and small == "mass":
            return replace(Quantity.constant(lab.mass, MASS), names=frozenset({"mass"}))
        # A parameter in another letter case gives way to a unit or constant, as H does to h.
        known = unit or (lab and units.constant_named(name, follows_number and not parameter))
        if parameter and (parameter == name or not known):
            return replace(parameters[parameter], names=parameters[parameter].names | {parameter})
        if parameter and known and known.dimension == parameters[parameter].dimension:
            raise ValueError(f"{name} may be a unit or the parameter {parameter}; rename that")
        if known:
            return known
        raise ValueError(self._unknown(name, follows_number))

    def _unknown(self, name: str, follows_number: bool) -> str:
        has_units = self._scope.laboratory is not None
        if not has_units and follows_number and units.unit_named(name, follows_number):
            return f"{name} is a unit, and a unit needs an `experiment`; give a plain number"
        known = [*self._variables.values, *self._scope.parameters, "pi", "e"]
        known += ["mass", "g", "h", "hbar", "kB", "and units such as um"] if has_units else []
        return f"unknown name {name!r}; known here are {', '.join(known)}"


def _nearest(name: str, known: list[str]) -> str:
    close = difflib.get_close_matches(name, known, 1)
    return f"; did you mean {close[0]}?" if close else ""
