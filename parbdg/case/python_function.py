"""As much as can be told about a user's Python function, to recognise it in a later job."""

import dis
import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..errors import InputError
from .potentials import Potential, digest_of

_DEEPEST = 8  # references that are followed, one from the other
_MOST_NUMBERS = 200  # that are kept as they are; further ones go into the digest
_REACHES = (1.0, 8.0, 64.0, 512.0)  # of the samples, along an axis whose box is not given


def describe(
    potential: Potential, centre: tuple[float, ...], half_width: tuple[float | None, ...]
) -> list[Any]:
    """A digest of its code and of what that refers to, the numbers among this, and samples."""
    samples = _samples(potential, centre, half_width)  # first, since a call may fill caches
    numbers: list[float] = []
    digest = hashlib.sha256()
    for part in _parts(potential.function, (), {}, 0):
        if isinstance(part, float) and np.isfinite(part) and len(numbers) < _MOST_NUMBERS:
            numbers.append(part)
        else:
            digest.update(repr(part).encode())
    return ["Python function", numbers, digest.hexdigest()[:16], samples]


def _samples(
    potential: Potential, centre: tuple[float, ...], half_width: tuple[float | None, ...]
) -> list[float]:
    """These show changes in what cannot be looked into, such as a file that the function reads."""
    shares = np.random.default_rng(0).uniform(-0.9, 0.9, (len(_REACHES), len(centre), 4))
    found = []
    for reach, rows in zip(_REACHES, np.sort(shares)):
        axes = (at + (half or reach) * row for at, half, row in zip(centre, half_width, rows))
        with suppress(InputError), np.errstate(all="ignore"):  # it need not be defined far out
            values = np.nan_to_num(potential(*np.ix_(*axes)).ravel())
            found += [float(f"{value:.9g}") for value in (*values.real, *values.imag)]
    return found


def _parts(value: Any, names: tuple[str, ...], seen: dict[int, Any], depth: int) -> Iterator[Any]:
    """The numbers, texts and bytecode within a value, which code with these `names` uses."""
    if isinstance(value, int | float | np.integer | np.floating) and -1e300 < value < 1e300:
        yield float(value)
    elif value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
        yield str(value)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        yield digest_of(value)
    elif isinstance(value, set | frozenset):  # whose order differs from one process to the next
        yield sorted(entry for entry in map(repr, value) if " at 0x" not in entry)
    elif depth < _DEEPEST and (id(value) not in seen or isinstance(value, ModuleType)):
        seen[id(value)] = value  # which also keeps its id from being used again
        if isinstance(value, FunctionType):
            names = tuple(_names(value.__code__, "LOAD"))
        for inner in _contents(value, names):
            yield from _parts(inner, names, seen, depth + 1)


def _contents(value: Any, names: tuple[str, ...]) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return [part for entry in value.items() for part in entry]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, *value.co_consts]
    if isinstance(value, FunctionType):
        return _function_contents(value, names)
    if isinstance(value, ModuleType | type):
        if _is_installed(value):
            return [value.__name__]
        if isinstance(value, type):
            return [{k: v for k, v in vars(value).items() if k == "__call__" or k[:2] != "__"}]
        return [vars(value).get(name) for name in names]
    slots = [getattr(value, name, None) for name in getattr(type(value), "__slots__", ())]
    return [type(value), getattr(value, "__name__", None), getattr(value, "__dict__", None), slots]


def _function_contents(function: FunctionType, names: tuple[str, ...]) -> list[Any]:
    outer = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        with suppress(ValueError):  # an empty cell
            outer[name] = cell.cell_contents
    if _is_installed(function):
        return [function.__qualname__, *outer.values()]
    outer = {name: function.__globals__.get(name) for name in names} | outer
    # What the function itself sets, such as a count of its calls, does not define it.
    for name in _names(function.__code__, "STORE"):
        outer.pop(name, None)
    return [function.__code__, function.__defaults__, function.__kwdefaults__, *outer.values()]


def _names(code: CodeType, action: str) -> Iterator[str]:
    """Those from outside that the code loads or stores, with attributes."""
    kinds = ("GLOBAL", "DEREF", "ATTR", "METHOD") if action == "LOAD" else ("GLOBAL", "DEREF")
    wanted = {f"{action}_{kind}" for kind in kinds}
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in wanted)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant, action)


def _is_installed(value: Any) -> bool:
    """Whether it belongs to Python or to a library, and so is known by its name."""
    module = value if isinstance(value, ModuleType) else sys.modules.get(value.__module__)
    if module is None or module.__name__ == "__main__":
        return False
    is_standard = module.__name__.partition(".")[0] in sys.stdlib_module_names
    return is_standard or "-packages" in str(getattr(module, "__file__", ""))
