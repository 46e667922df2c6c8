"""Exact derivatives: a value that carries its first two through NumPy's functions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._types import Array
from .functions import special

_j0, _j1 = special("j0"), special("j1")

# By name: the first and the second derivative, from the argument and the value.
_RULES: dict[str, Callable[[Array, Array], tuple[Any, Any]]] = {
    "negative": lambda x, y: (-1.0, 0.0),
    "absolute": lambda x, y: (np.sign(x), 0.0),
    "sqrt": lambda x, y: (0.5 / y, -0.25 / (x * y)),
    "exp": lambda x, y: (y, y),
    "log": lambda x, y: (1 / x, -1 / x**2),
    "log10": lambda x, y: (np.log10(np.e) / x, -np.log10(np.e) / x**2),
    "sin": lambda x, y: (np.cos(x), -y),
    "cos": lambda x, y: (-np.sin(x), -y),
    "tan": lambda x, y: (1 + y**2, 2 * y * (1 + y**2)),
    "sinh": lambda x, y: (np.cosh(x), y),
    "cosh": lambda x, y: (np.sinh(x), y),
    "tanh": lambda x, y: (1 - y**2, -2 * y * (1 - y**2)),
    "arcsin": lambda x, y: ((1 - x**2) ** -0.5, x * (1 - x**2) ** -1.5),
    "arccos": lambda x, y: (-((1 - x**2) ** -0.5), -x * (1 - x**2) ** -1.5),
    "arctan": lambda x, y: (1 / (1 + x**2), -2 * x / (1 + x**2) ** 2),
    "erf": lambda x, y: ((slope := 2 / np.sqrt(np.pi) * np.exp(-(x**2))), -2 * x * slope),
    "j0": lambda x, y: (-_j1(x), _j1(x) / x - y),
    "j1": lambda x, y: (_j0(x) - y / x, (2 / x**2 - 1) * y - _j0(x) / x),
}
_TESTS = ("less", "less_equal", "greater", "greater_equal")


@dataclass(frozen=True, eq=False)
class Jet(NDArrayOperatorsMixin):
    """Of V variables at P points. All arrays may be smaller, if they broadcast."""

    value: Array  # (P,)
    slope: Array  # (V, P)
    bend: Array | None  # (V, V, P); None if it is not wanted

    @classmethod
    def variables(cls, values: Array, with_bend: bool) -> tuple["Jet", ...]:
        """From their values, (V, P)."""
        bend = np.zeros((1, 1, 1)) if with_bend else None
        return tuple(
            cls(row, unit[:, None], bend) for row, unit in zip(values, np.eye(len(values)))
        )

    def lifted(self, other: Any) -> "Jet":
        if isinstance(other, Jet):
            return other
        bend = None if self.bend is None else np.zeros((1, 1, 1))
        return Jet(np.asarray(other, float), np.zeros((1, 1)), bend)

    def __array_ufunc__(self, ufunc: Any, method: Any, *operands: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if name in _RULES:
            value = ufunc(self.value)
            return self._composed(value, *_RULES[name](self.value, value))
        if len(operands) == 2 and name in _BINARY:
            return _BINARY[name](*operands)
        if name in _TESTS:
            return ufunc(*(self.lifted(operand).value for operand in operands))
        raise ValueError(f"has no derivative, because of its `{name}`")

    def __array_function__(self, function: Any, _: Any, operands: Any, options: Any) -> Any:
        """Only `where` is no ufunc."""
        test, (a, b) = self.lifted(operands[0]).value, map(self.lifted, operands[1:])
        bend = None if a.bend is None or b.bend is None else np.where(test, a.bend, b.bend)
        return Jet(np.where(test, a.value, b.value), np.where(test, a.slope, b.slope), bend)

    def _composed(self, value: Array, first: Any, second: Any) -> "Jet":
        """The chain rule."""
        if self.bend is None:
            return Jet(value, first * self.slope, None)
        bend = first * self.bend + second * self.slope[:, None] * self.slope
        return Jet(value, first * self.slope, bend)


def _sum(a: Any, b: Any) -> Jet:
    if not isinstance(a, Jet):
        return _sum(b, a)
    if not isinstance(b, Jet):
        return Jet(a.value + b, a.slope, a.bend)
    bend = None if a.bend is None or b.bend is None else a.bend + b.bend
    return Jet(a.value + b.value, a.slope + b.slope, bend)


def _product(a: Any, b: Any) -> Jet:
    if not isinstance(a, Jet):
        return _product(b, a)
    if not isinstance(b, Jet):
        if np.ndim(b) == 0 and b == 1:
            return a
        return Jet(a.value * b, a.slope * b, None if a.bend is None else a.bend * b)
    bend = None
    if a.bend is not None and b.bend is not None:
        mixed = a.slope[:, None] * b.slope
        bend = a.bend * b.value + b.bend * a.value + mixed + mixed.swapaxes(0, 1)
    return Jet(a.value * b.value, a.slope * b.value + b.slope * a.value, bend)


def _power(base: Any, p: Any) -> Any:
    if isinstance(p, Jet):
        return np.exp(p * np.log(base))
    if np.ndim(p) == 0 and p in (0, 1):
        return base if p else 1.0
    x = base.value
    lowest = x ** (p - 2)
    return base._composed(lowest * x * x, p * lowest * x, p * (p - 1) * lowest)


_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "add": _sum,
    "subtract": lambda a, b: _sum(a, -1.0 * b),
    "multiply": _product,
    "divide": lambda a, b: _product(a, np.power(b, -1.0)),
    "true_divide": lambda a, b: _product(a, np.power(b, -1.0)),
    "power": _power,
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "minimum": lambda a, b: np.where(a < b, a, b),
    "maximum": lambda a, b: np.where(a > b, a, b),
}
