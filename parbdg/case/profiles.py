"""The keys that give a function of the coordinates: potentials and imprints."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .dimensions import PURE
from .formula import Formula, Scope, parse_complex, parse_formula
from .grid import Grid
from .in_memory import GivenArray, Interpolated
from .model import Excitation
from .potentials import Potential, Table
from .quantities import reading
from .schema import StateKeys
from .shapes import spread
from .values import KeyProblem

_NEEDS_GRID = "an array needs its grid: give grid.points and grid.half_width"


def per_component(
    value: Any, scopes: Sequence[Scope], key: str, build: Callable[[Any, int], Potential]
) -> tuple[Potential | None, ...]:
    """`build` takes an entry and its component, and may raise ValueError.

    Components share one object if they are given one function that does not depend on their mass.
    """
    with reading(key):
        entries = spread(value, len(scopes), key, "component")
        first = None if entries[0] is None else build(entries[0], 0)
        formula = first and first.function
        has_mass = isinstance(formula, Formula) and "mass" in formula.quantity.names
        if not (isinstance(value, tuple | dict | GivenArray) or has_mass):
            return (first,) * len(scopes)
        return first, *(None if e is None else build(e, j) for j, e in enumerate(entries) if j)


def read_excitation(
    keys: StateKeys,
    centre: tuple[float, ...],
    grid: Grid | None,
    scopes: Sequence[Scope],
    locate: Callable[[str], str],
) -> Excitation:
    if ((keys.winding, keys.imprint, keys.guess) == (None,) * 3) == (keys.result is None):
        raise KeyProblem("state", "needs `winding`, `imprint` or `guess`; or else `result`")
    if (is_whole := keys.guess is not None) and keys.imprint is not None:
        raise KeyProblem("state.guess", "is the whole state; multiply it by the imprint yourself")
    key, given = ("state.guess", keys.guess) if is_whole else ("state.imprint", keys.imprint)

    def build(entry: Any, component: int) -> Potential:
        if isinstance(entry, str):
            factor = parse_complex(entry, len(centre), scopes[component])
            if factor.dimension != PURE:
                raise ValueError(f"must be a pure number, but is {factor.dimension}")
            entry = Formula(factor, complex)
        elif isinstance(entry, GivenArray):
            if not grid:
                raise ValueError(_NEEDS_GRID)
            values = entry.of_component(component, len(scopes), grid.points)
            entry = Interpolated(values, grid, centre)
        return Potential(entry, locate(key), is_real=False)

    winding = spread(keys.winding or 0, len(scopes), "state.winding", "component")
    imprints = per_component(_constants_as_list(given, len(scopes), grid), scopes, key, build)
    if is_whole and None in imprints:
        raise KeyProblem(key, "needs a formula for every component; 0 leaves one empty")
    return Excitation(winding, imprints, keys.result and str(keys.result), is_whole)


def _constants_as_list(value: Any, count: int, grid: Grid | None) -> Any:
    if isinstance(value, GivenArray) and value.lists_components(count, grid):
        return tuple(repr(entry).replace("j", "*i") for entry in (1.0 * value.values).tolist())
    return value


def read_potentials(
    value: Any,
    scopes: Sequence[Scope],  # per component
    centre: tuple[float, ...],
    grid: Grid | None,
    folder: Path,
    key: str,
    place: str,
) -> tuple[Potential | None, ...]:
    """`key` names the entry in a KeyProblem, and `place` in an error during the run."""

    def build(entry: Any, component: int) -> Potential:
        if callable(entry):
            return Potential(entry, place)
        scope = scopes[component]
        if isinstance(entry, str):
            formula = parse_formula(entry, len(centre), scope)
            tree = formula.quantity.tree
            is_constant = isinstance(tree, float) and abs(tree) < 1e15
            return Potential(formula, place, is_constant=is_constant)
        if not grid:
            raise ValueError(_NEEDS_GRID)
        entry = entry if isinstance(entry, dict) else {"array": entry}
        source = entry.get("array") or folder / Path(entry["file"]).expanduser()
        if "unit" in entry and not scope.laboratory:
            raise ValueError("a unit needs an `experiment`; remove it")
        unit = float(parse_formula(entry.get("unit", "1"), 0, scope)())
        offsets = tuple(0.5 * (kind in ("wall", "neumann")) for kind in grid.boundary)
        place_in_box = grid.points, grid.half_width, centre
        table = Table(source, entry.get("dataset"), *place_in_box, component, unit, offsets)
        table.check(len(scopes))
        return Potential(table, place, tabulated=True)

    return per_component(_constants_as_list(value, len(scopes), grid), scopes, key, build)
