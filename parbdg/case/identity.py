"""What a checkpoint must know of its case, to tell whether a later job may resume from it.

Both answers map a name that a user knows to nested lists of floats, texts and truth values. They
follow from the checked case, so they do not depend on how it was spelt. Whatever is not listed
here as a request, or as making no difference, is part of the identity.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from .dimensions import Quantity
from .formula import Formula
from .in_memory import Stored
from .interactions import Kernel, Nonlinearity
from .potentials import Potential, Table, digest_of
from .problem import Problem
from .python_function import describe
from .schema import Section
from .text import dotted, folded, split_key

# What may change between two jobs, at the price of some work.
_SOLVER_REQUESTS = "modes", "tolerance", "accuracy", "verify", "method", "slepc", "max_iterations"
_REQUESTED_KEYS = (*(f"solver.{name}" for name in _SOLVER_REQUESTS), "output.amplitudes")
_REQUESTED_FIELDS = "bands", "named_points", "probes", "wave_vectors", "observables"
# What makes no difference to a result.
_INDIFFERENT = "parallel", "checkpoint", "output.path", "output.writer", "output.xdmf"
_HELPERS = "folder", "locate", "to_yaml", "is_point", "along", "unused_parameters"
# The keys that have become other fields of the problem.
_RESOLVED = "parameters", "grid", "model", "experiment", "state", "bands", "thermal", "sweep"
_RESOLVED_OUTPUT = "output.response", "output.structure_factor", "output.observables"

_USER_NAMES = {
    "points": "grid.points",
    "half_width": "grid.half_width",
    "centre": "grid.centre",
    "scales": "experiment",
    "model.centre": "grid.centre (as used)",
    "model.boundary": "grid.boundary",
    "model.relaxes_cell": "grid.cell (relax)",
    "model.twist": "grid.twist",
    "model.relaxed_twists": "grid.twist (relax)",
    "model.potentials": "model.potential",
    "model.state": "state",
}


def identity_of(problem: Problem) -> dict[str, Any]:
    """All that defines the problem. It reads the files that the case names, so call it on one rank.

    What is absent or 0 has no entry. In a sweep, an entry that varies has a value per point.
    """
    digest = cache(_digest)  # the points of a sweep share their files
    identity = _over_points(problem, lambda point: _identity(point, digest))
    if sweep := problem.sweep:
        identity["sweep.key"] = folded(dotted(split_key(sweep.key)))
        identity["sweep.values"] = [*sweep.values, sweep.unit]
    for number, swept in enumerate(problem.map.sweeps if problem.map else ()):
        identity[f"sweep[{number}].key"] = folded(dotted(split_key(swept.key)))
        identity[f"sweep[{number}].values"] = [*swept.values, swept.unit]
    if problem.keys.sweep and problem.keys.sweep.arclength:
        identity["sweep.arclength"] = True
    if problem.keys.state and problem.keys.state.event:
        identity["state.event"] = problem.keys.state.event
    return identity


def request_of(problem: Problem) -> dict[str, Any]:
    """What is asked of the problem, in the form of `identity_of`."""
    digest = cache(_digest)
    return _over_points(problem, lambda point: _request(point, digest))


def _over_points(problem: Problem, read: Callable[[Problem], dict[str, Any]]) -> dict[str, Any]:
    points = list(map(read, problem.series.points if problem.series else [problem]))
    merged = {}
    for name in dict.fromkeys(name for point in points for name in point):
        values = [point.get(name) for point in points]
        is_common = values.count(values[0]) == len(values)
        merged[name] = values[0] if is_common else ["per point", *values]
    return merged


def _identity(problem: Problem, digest: Callable[[Any], Any]) -> dict[str, Any]:
    apart = ("keys", "sweep", "map", *_REQUESTED_FIELDS, *_HELPERS)
    entries = dict(_entries("", problem, apart))
    keys_apart = (*_RESOLVED, *_RESOLVED_OUTPUT, *_REQUESTED_KEYS, *_INDIFFERENT)
    entries |= _entries("", problem.keys, keys_apart)
    for name, given in problem.earlier_results.items():
        entries[name] = digest(given)
    if problem.scales:
        entries = {
            f"{name} (derived)" if name.startswith("model.") else name: value
            for name, value in entries.items()
        }
    return {name: _plain(value, problem, digest) for name, value in entries.items()}


def _request(problem: Problem, digest: Callable[[Any], Any]) -> dict[str, Any]:
    keys = dict(_entries("", problem.keys, _RESOLVED))
    entries = {name: keys[name] for name in _REQUESTED_KEYS if name in keys}
    if problem.bands:
        entries["bands"] = problem.bands
    if problem.named_points:
        entries["bands (names)"] = problem.named_points
    if (waves := problem.wave_vectors) is not None:
        entries["output.structure_factor"] = [waves[-1], len(waves)]
    for name, operator in problem.observables:
        entries[f"output.observables.{name}"] = operator
    for probe in problem.probes:
        lines = [probe.omega.max(initial=0), len(probe.omega), probe.width]
        entries[f"output.{probe.group} (stop, count, width)"] = lines
        if probe.group == "response":  # the others are the plane waves above
            entries.setdefault("output.response.probes", []).append(probe.shapes)
    return {name: _plain(value, problem, digest) for name, value in entries.items()}


def _entries(name: str, value: Any, apart: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    """The values within nested sections and dataclasses, by their dotted names."""
    if name in apart:
        return
    name = _USER_NAMES.get(name, name)
    if isinstance(value, Nonlinearity | Kernel):
        yield name, value.formula
    elif isinstance(value, Section) or is_dataclass(value):
        for inner, entry in _members(value):
            yield from _entries(f"{name}.{inner}".lstrip("."), entry, apart)
    elif not _is_absent(value):
        yield name, value


def _members(value: Any) -> list[tuple[str, Any]]:
    if isinstance(value, Section):
        return list(value)
    return [(field.name, getattr(value, field.name)) for field in fields(value)]


def _is_absent(value: Any) -> bool:
    """Leaving these out lets a release add a key, and still know its older checkpoints."""
    if isinstance(value, tuple):
        return all(entry is None for entry in value)
    return value is None or (isinstance(value, Real) and value == 0)


def _plain(value: Any, problem: Problem, digest: Callable[[Any], Any]) -> Any:
    """As JSON holds it."""
    if isinstance(value, Potential):
        if not isinstance(value.function, Formula | Table):
            half_width = problem.half_width or (None,) * problem.model.dimension
            return describe(value, problem.model.centre, half_width)
        value = value.function
    if isinstance(value, Table):
        return ["array", digest(value), value.unit]
    if isinstance(value, Formula):
        value = value.quantity
    if isinstance(value, Quantity):
        value = value.tree
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if is_dataclass(value):
        value = [entry for _, entry in _members(value)]
    if isinstance(value, list | tuple):
        return [_plain(entry, problem, digest) for entry in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if np.isfinite(value) else str(value)
    assert value is None or isinstance(value, str | bool), value
    return value


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        yield file


def _digest(source: Table | Path | Stored) -> str:
    """Of an array, or of the states and frequencies in a result. Its u and v follow from those."""
    if isinstance(source, Table):
        return source.digest()
    try:
        with source._opened() if isinstance(source, Stored) else _opened(source) as file:
            names: list[str] = []
            file.visit(names.append)
            wanted = [name for name in names if name.endswith(("ground_state/phi", "omega"))]
            digests = [int(digest_of(file[name]), 16) % 2**52 for name in wanted]
        return f"a result with the digest {digest_of(np.array(digests))}"
    except (OSError, KeyError, ValueError, RuntimeError, TypeError):
        return "no readable result"  # the run says why, when it loads it
