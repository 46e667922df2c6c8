"""Changing one key of a case's plain data, for --set and for sweeps."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .formula import Scope
from .in_memory import GivenArray, as_numpy
from .quantities import plain_numbers
from .text import MAX_DEPTH, Key, dotted, folded, plain_key
from .values import KeyProblem, number

_SHARES = "fractions"
_ON_THE_GRID = ("model.potential", "experiment.potential", "state.imprint", "state.guess")


def plain_copy(value: Any, within: Key = ()) -> Any:
    """A copy made of dicts, lists, scalars and fields, with plain keys and without null entries."""
    if len(within) > MAX_DEPTH:
        raise KeyProblem("", f"the case is nested more than {MAX_DEPTH} levels deep")
    if isinstance(value, Mapping):
        entries = {plain_key(str(name), within): entry for name, entry in value.items()}
        if len(set(map(folded, entries))) < len(value):
            raise KeyProblem("", f"a key is given twice among {list(value)}; keep one")
        return {k: plain_copy(e, (*within, k)) for k, e in entries.items() if e is not None}
    value = as_numpy(value)
    is_numbers = isinstance(value, np.ndarray) and value.ndim and value.dtype.kind in "biufc"
    if is_numbers and dotted(within[:2]) in _ON_THE_GRID:
        return GivenArray(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain_copy(entry, (*within, 0)) for entry in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def with_leaves(value: Any, change: Callable[[Any], Any]) -> Any:
    """Plain data, with all that is no dict and no list changed."""
    if isinstance(value, dict):
        return {name: with_leaves(entry, change) for name, entry in value.items()}
    if isinstance(value, list):
        return [with_leaves(entry, change) for entry in value]
    return change(value)


def as_spelt_in(data: Any, key: Key) -> Key:
    """A parameter may be addressed in any letter case."""
    given = data.get("parameters") if isinstance(data, dict) and key[0] == "parameters" else None
    if not isinstance(given, dict) or len(key) < 2:
        return key
    same = (name for name in given if folded(name) == folded(str(key[1])))
    return (key[0], next(same, key[1]), *key[2:])


def is_of_symmetric_matrix(key: Key) -> bool:
    return len(key) == 4 and key[1] in ("beta", "scattering_length")


def assign(data: dict[str, Any], key: Key, value: Any) -> None:
    """Set a key; None removes it. An entry of a symmetric matrix takes its mirror entry along,
    and the other fractions make up for one that changes."""
    holder: Any = data
    for depth, part in enumerate(key):
        if isinstance(part, int) and not (isinstance(holder, list) and part < len(holder)):
            raise KeyProblem(dotted(key[:depth]), f"has no entry [{part}]; entries count from 0")
        if isinstance(part, str) and not isinstance(holder, dict):
            raise KeyProblem(dotted(key[:depth]), f"has no key {part!r}")
        if depth < len(key) - 1:
            if isinstance(part, str) and part not in holder and value is None:
                return
            holder = holder.setdefault(part, {}) if isinstance(part, str) else holder[part]
    holder[key[-1]] = value
    if value is None and isinstance(holder, dict):
        del holder[key[-1]]
    try:
        if is_of_symmetric_matrix(key):
            data[str(key[0])][key[1]][key[3]][key[2]] = value
        elif len(key) == 3 and key[1] == _SHARES and isinstance(holder, list):
            _rebalance(holder, int(key[2]))
    except (LookupError, TypeError, ValueError):
        pass  # a malformed list gets its message when the case is checked


def _rebalance(fractions: list[Any], changed: int) -> None:
    numbers = list(map(number, plain_numbers(fractions, Scope())))
    others = [j for j in range(len(numbers)) if j != changed]
    total = sum(numbers[j] for j in others)
    for j in others:
        fractions[j] = (1 - numbers[changed]) * (numbers[j] / total if total else 1 / len(others))
