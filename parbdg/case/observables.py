"""The key `output.observables`: operators whose means per atom a result holds."""

from collections.abc import Callable, Mapping
from typing import Any

from .._types import Array
from .coupling import read_operator
from .entries import Entry
from .formula import Scope
from .grammar import is_name
from .quantities import reading
from .values import KeyProblem

Observables = tuple[tuple[str, tuple[Entry, ...]], ...]  # each with its name


def read_observables(
    given: Mapping[str, Any] | None,
    count: int,
    places: Array,
    scope: Scope,
    locate: Callable[[str], str],
) -> Observables:
    """For `count` components; checked at `places`, (dimension, P). Raises KeyProblem."""
    found = []
    for name, value in (given or {}).items():
        key = f"output.observables.{name}"
        if not is_name(name):
            raise KeyProblem("output.observables", f"{name!r} is no plain name; choose another")
        with reading(key):
            entries = read_operator(value, name, locate(key), count, places, scope, is_energy=False)
        found.append((name, entries))
    return tuple(found)
