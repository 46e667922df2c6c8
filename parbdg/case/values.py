"""Checks of single values. Each raises ValueError with what to do."""

import math
import numbers
from collections.abc import Callable
from typing import Any, cast

_LARGEST = 1e15


class KeyProblem(Exception):
    """What is wrong with a dotted key; the case adds the file and the line."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem


def show(value: Any) -> str:
    return "a list" if isinstance(value, list) else repr(value)[:60]


def number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"needs a finite number, not {show(value)}")
    if not abs(cast(float, value)) < _LARGEST:
        raise ValueError(f"needs a finite number below {_LARGEST:.0e}, not {show(value)}")
    return float(value)


def positive(value: Any) -> float:
    if (result := number(value)) < 1 / _LARGEST:
        raise ValueError(f"must be positive, not {result:g}")
    return result


def not_negative(value: Any) -> float:
    if (result := number(value)) < 0:
        raise ValueError(f"must not be negative, but is {result:g}")
    return result


def small(value: Any) -> float:
    if not 0 < (result := number(value)) < 1:
        raise ValueError(f"must lie between 0 and 1, such as 1e-9, but is {result:g}")
    return result


def whole(least: int) -> Callable[[Any], int]:
    def read(value: Any) -> int:
        if (result := number(value)) != math.floor(result) or result < least:
            raise ValueError(f"needs a whole number of at least {least}, not {result:.17g}")
        return int(result)

    return read


def even(value: Any) -> int:
    if (result := whole(2)(value)) % 2:
        raise ValueError(f"must be even; try {result + 1} in place of {result}")
    return result


def switch(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"needs true or false, not {show(value)}")
    return word in ("true", "yes", "on", "1")


def one_of(*choices: str) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        if (word := str(value).strip().lower()) not in choices:
            raise ValueError(f"must be one of {', '.join(choices)}, not {show(value)}")
        return word

    return read


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise ValueError(f"needs a name, not {show(value)}")
    return value


def direction(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) != 3 or not any(map(number, value)):
        raise ValueError("needs three numbers for x, y and z, not all 0, such as [0, 0, 1]")
    return tuple(map(number, value))


def direction_in_grid(value: Any) -> tuple[float, ...]:
    """A direction that may leave out the axes that a case lacks."""
    entries = value if isinstance(value, list) else [value]
    if not 1 <= len(entries) <= 3 or not any(map(number, entries)):
        raise ValueError("needs a number per axis, not all 0, such as [1, 0]")
    return direction(entries + [0] * (3 - len(entries)))


def optional(read: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: None if value is None else read(value)


def nested(read: Callable[[Any], Any], depth: int) -> Callable[[Any], Any]:
    """A reader of one value, or of lists of them up to `depth` deep."""

    def read_all(value: Any) -> Any:
        if not isinstance(value, list) or not depth:
            return read(value)
        if not value:
            raise ValueError("the list is empty")
        return tuple(map(nested(read, depth - 1), value))

    return read_all
