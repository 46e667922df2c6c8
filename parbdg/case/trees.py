"""A formula as nested lists, in a form that does not depend on how its numbers were written.

A tree is a float, a variable's name, or a list of an operation and its operands. Constant parts
are worked out, and constant factors are moved outward. So `1 kHz*(a + b)` and
`2*pi*1 kHz*(a + b)` end as the same tree once each has been turned into an energy.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Tree = float | str | list[Any]


def applied(function: Callable[..., Any], name: str, operands: list[Tree]) -> Tree:
    if all(isinstance(operand, float) for operand in operands):
        with np.errstate(all="ignore"):
            return float(function(*operands))
    first, last = operands[0], operands[-1]
    match name:
        case "multiply":
            return product(first, last)
        case "divide":
            return product(first, _power(last, -1.0))
        case "power" if isinstance(last, float):
            return _power(first, last)
        case "add":
            return _sum(first, last)
        case "subtract":
            return _sum(first, product(-1.0, last))
        case "negative":
            return product(-1.0, first)
    return [name, *operands]


def product(left: Tree, right: Tree) -> Tree:
    (a, these), (b, those) = _factors(left), _factors(right)
    return _joined(a * b, these + those)


def _power(base: Tree, exponent: float) -> Tree:
    number, factors = _factors(base)
    if number == 0 or (number < 0 and not exponent.is_integer()):
        return ["^", base, exponent]
    with np.errstate(all="ignore"):
        number = float(np.power(number, exponent))
    return _joined(number, [["^", _joined(1.0, factors), exponent]] if factors else [])


def _sum(left: Tree, right: Tree) -> Tree:
    (a, these), (b, those) = _factors(left), _factors(right)
    common = a or b or 1.0
    return _joined(common, [["+", _joined(a / common, these), _joined(b / common, those)]])


def _factors(tree: Tree) -> tuple[float, list[Tree]]:
    """The constant factor, and the others."""
    if isinstance(tree, float):
        return tree, []
    return (tree[1], tree[2:]) if isinstance(tree, list) and tree[0] == "*" else (1.0, [tree])


def _joined(number: float, factors: list[Tree]) -> Tree:
    # A factor of 1 stays, since rounding may make it 1 in one spelling and not in another.
    return ["*", number, *factors] if factors else number
