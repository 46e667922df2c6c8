"""The keys that give a function of the coordinates: potentials and imprints."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .dimensions import PURE
from .formula import Formula, Scope, parse_complex, parse_formula
from .model import Excitation, Grid
from .potentials import Potential, Table
from .schema import KeyProblem, StateKeys
from .shapes import spread


def read_excitation(
    keys: StateKeys, count: int, dimension: int, scope: Scope, place: str
) -> Excitation:
    key = "state.imprint"
    if (keys.winding is None and keys.imprint is None) == (keys.result is None):
        raise KeyProblem("state", "needs `winding`, `imprint` or both; or else `result`")

    def build(entry: Any) -> Potential | None:
        if isinstance(entry, str):
            try:
                factor = parse_complex(entry, dimension, scope)
            except ValueError as error:
                raise KeyProblem(key, str(error)) from None
            if factor.dimension != PURE:
                raise KeyProblem(key, f"must be a pure number, but is {factor.dimension}")
            entry = Formula(factor, complex)
        return Potential(entry, place, is_real=False) if entry else None

    winding = spread(keys.winding or 0, count, "state.winding", "component")
    imprints = tuple(map(build, spread(keys.imprint, count, key, "component")))
    return Excitation(winding, imprints, keys.result)


def read_potentials(
    value: Any,
    scopes: Sequence[Scope],  # per component
    centre: tuple[float, ...],
    grid: Grid | None,
    folder: Path,
    key: str,
    place: str,
) -> tuple[Potential | None, ...]:
    """One per component, or None. Components that are given one formula share one object.

    `key` names the entry in a KeyProblem, and `place` in an error during the run.
    """
    count = len(scopes)

    def build(entry: Any, component: int) -> Potential:
        if callable(entry):
            return Potential(entry, place)
        laboratory = scopes[component].laboratory
        if isinstance(entry, str):
            formula = parse_formula(entry, len(centre), laboratory, scopes[component].parameters)
            sample = formula(*np.ones((len(centre), 2)))
            return Potential(
                formula, place, is_constant=not sample.ndim and abs(float(sample)) < 1e15
            )
        if not grid:
            raise ValueError("an array needs its grid: give grid.points and grid.half_width")
        path = folder / Path(entry["file"]).expanduser()
        if "unit" in entry and not laboratory:
            raise ValueError("a unit needs an `experiment`; remove it")
        unit = (
            float(parse_formula(f"1*{entry['unit']}", 0, laboratory)()) if "unit" in entry else 1.0
        )
        table = Table(
            path, entry.get("dataset"), grid.points, grid.half_width, centre, component, unit
        )
        table.check(count)
        return Potential(table, place, tabulated=True)

    try:
        if isinstance(value, tuple | dict) or "mass" in str(value).lower():
            entries = spread(value, count, key, "component")
            return tuple(None if e is None else build(e, j) for j, e in enumerate(entries))
        return (None if value is None else build(value, 0),) * count
    except ValueError as error:
        raise KeyProblem(key, str(error)) from None
