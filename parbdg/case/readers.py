"""How each kind of key is read. What needs the model's units stays text for now."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pydantic import PlainValidator as Read

from ..spaces.axes import KINDS
from . import values as v
from .formula import Scope
from .grammar import varies_in_space
from .in_memory import GivenArray, Stored
from .quantities import plain_numbers, standard_form


def numbers(check: Callable[[Any], Any], depth: int = 0) -> Read:
    """For plain numbers, in lists up to `depth` deep. The validation's context is their `Scope`."""
    return Read(lambda value, info: v.nested(check, depth)(plain_numbers(value, info.context)))


def numbers_or_profiles(depth: int = 0) -> Read:
    """The same, but a formula of the coordinates stays text."""

    def read(value: Any, info: Any) -> Any:
        def entry(each: Any) -> Any:
            return each if varies_in_space(each) else v.number(plain_numbers(each, info.context))

        return v.nested(entry, depth)(value)

    return Read(read)


def boundary(value: Any) -> str:
    return v.one_of("auto", *KINDS)("wall" if str(value).strip().lower() == "dirichlet" else value)


def twist(value: Any) -> float | str:
    return "relax" if str(value).strip().lower() == "relax" else quantity(value)


def points(value: Any, info: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"[0-9]{2,}( ?[*x×] ?[0-9]{2,})+", value):
        raise ValueError("give the points per axis as a list, such as [64, 64]")
    return v.nested(v.optional(v.even), 1)(plain_numbers(value, info.context))


def potential(value: Any) -> Any:
    if isinstance(value, dict) and isinstance(value.get("array"), GivenArray):
        if set(value) - {"array", "unit"}:
            raise ValueError("an `array` may have a `unit` beside it, and nothing else")
        return value | ({"unit": v.text(value["unit"])} if "unit" in value else {})
    if isinstance(value, dict):
        if "file" not in value or set(value) - {"file", "dataset", "unit"}:
            raise ValueError(
                "an array is given as {file: v.npy} or {file: v.h5, dataset: name, unit: nK}"
            )
        return {name: v.text(entry) for name, entry in value.items()}
    return function_or_array(value)


def function(value: Any) -> Any:
    """Of the coordinates: a formula, or one of Python."""
    if value is None or isinstance(value, str) or callable(value):
        return value
    return repr(v.number(value))


def function_or_array(value: Any) -> Any:
    return value if isinstance(value, GivenArray) else function(value)


def result(value: Any) -> Any:
    return value if isinstance(value, Stored) else v.text(value)


def observables(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError("needs names with their formulas, such as {imbalance: sz, size: r^2}")
    return {name: v.nested(formula, 2)(entry) for name, entry in value.items()}


def trap_frequency(value: Any) -> str:
    return with_unit("0 Hz" if value in (None, 0, "0") else value)


def switch_or(word: str) -> Read:
    def read(value: Any) -> bool | str:
        if str(value).strip().lower() == word:
            return word
        try:
            return v.switch(value)
        except ValueError:
            raise ValueError(f"needs true, false or {word}, not {v.show(value)}") from None

    return Read(read)


def momenta(value: Any, info: Any) -> tuple[int, ...]:
    """One |m|, or a list."""
    entries = plain_numbers(value if isinstance(value, list) else [value], info.context)
    return tuple(sorted(set(v.nested(v.whole(0), 1)(entries))))


def parities(value: Any, info: Any) -> tuple[int | None, ...]:
    def parity(entry: Any) -> int:
        if abs(number := v.number(entry)) != 1:
            raise ValueError(f"needs 1, -1 or null for each axis, not {number:g}")
        return int(number)

    entries = plain_numbers(value if isinstance(value, list) else [value], info.context)
    return tuple(v.nested(v.optional(parity), 1)(entries))


def tolerance(value: Any, info: Any) -> float | str:
    is_auto = str(value).strip().lower() == "auto"
    return "auto" if is_auto else v.small(plain_numbers(value, info.context))


def formula(value: Any) -> str:
    if isinstance(value, str) and not value.strip():
        raise ValueError("is empty")
    if isinstance(value, complex):
        return f"({v.number(value.real)!r} + ({v.number(value.imag)!r})*i)"
    return value if isinstance(value, str) else repr(v.number(value))


def quantity(value: Any) -> float | str:
    """A number, or text that is read once the case's units are known."""
    if not isinstance(value, str):
        return v.number(value)
    if not re.search(r"[^\W\deE]", value):
        with suppress(ValueError):
            return v.number(plain_numbers(value, Scope()))
    return value


def with_unit(value: Any) -> str:
    return standard_form(formula(value))


def plain_or_with_unit(value: Any) -> float | str:
    return standard_form(found) if isinstance(found := quantity(value), str) else found


def parameters(value: Any) -> dict[str, Any]:
    return {name: quantity(entry) for name, entry in value.items()}
