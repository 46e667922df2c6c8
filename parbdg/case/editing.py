"""Changing one key of a case's plain data, for --set and for sweeps."""

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .formula import Laboratory, Scope, parse_constant
from .schema import KeyProblem, SweepKeys
from .text import MAX_DEPTH, Key, dotted, plain_key
from .units import unit_in_si
from .values import with_unit

_MOST_POINTS = 10_000
_SYMMETRIC = ("beta", "scattering_length")
_SHARES = "fractions"


def plain_copy(value: Any, depth: int = 0) -> Any:
    """A copy made of dicts, lists and scalars, with lower-case keys and without null entries."""
    if depth > MAX_DEPTH:
        raise KeyProblem("", f"the case is nested more than {MAX_DEPTH} levels deep")
    if isinstance(value, Mapping):
        entries = {plain_key(str(name)): entry for name, entry in value.items()}
        if len(entries) < len(value):
            raise KeyProblem("", f"a key is given twice among {list(value)}; keep one")
        return {name: plain_copy(e, depth + 1) for name, e in entries.items() if e is not None}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain_copy(entry, depth + 1) for entry in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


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
        if len(key) == 4 and key[1] in _SYMMETRIC:
            data[str(key[0])][key[1]][key[3]][key[2]] = value
        elif len(key) == 3 and key[1] == _SHARES and isinstance(holder, list):
            _rebalance(holder, int(key[2]))
    except (LookupError, TypeError, ValueError):
        pass  # a malformed list gets its message when the case is checked


def _rebalance(fractions: list[Any], changed: int) -> None:
    numbers = [with_unit(fraction)[0] for fraction in fractions]
    others = [j for j in range(len(numbers)) if j != changed]
    total = sum(numbers[j] for j in others)
    for j in others:
        fractions[j] = (1 - numbers[changed]) * (numbers[j] / total if total else 1 / len(others))


def sweep_values(sweep: SweepKeys) -> tuple[list[float], str]:
    """The sweep's numbers, all in the unit of the first, and that unit."""
    ends = [sweep.start, sweep.stop, sweep.count]
    if ends.count(None) != (0 if sweep.values is None else 3):
        raise KeyProblem("sweep", "needs either `values`, or all of `start`, `stop` and `count`")
    listed = sweep.values if isinstance(sweep.values, tuple) else (sweep.values,)
    if (sweep.count or len(listed)) > _MOST_POINTS:
        raise KeyProblem("sweep", f"may have at most {_MOST_POINTS} points")
    given = [with_unit(value) for value in (ends[:2] if sweep.count else listed)]
    unit = given[0][1]
    numbers = [amount * _ratio(its_unit, unit) for amount, its_unit in given]
    return np.linspace(*numbers, sweep.count).tolist() if sweep.count else numbers, unit  # type: ignore[call-overload]


def _ratio(unit: str, reference: str) -> float:
    if unit == reference:
        return 1.0
    for kind in ("frequency", "length", "mass", "moment", "wave number"):
        with suppress(ValueError):
            return unit_in_si(unit, kind) / unit_in_si(reference, kind)
    with suppress(ValueError):
        scope = Scope(Laboratory(1, 1, 1))
        given, other = (parse_constant(f"1 {name}", scope) for name in (unit, reference))
        if (given.dimension, given.turns) == (other.dimension, other.turns):
            return float(given.value(()) / other.value(()))
    raise KeyProblem("sweep", "its values need units of one kind, or none at all")
