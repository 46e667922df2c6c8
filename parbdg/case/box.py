"""The keys of `grid`: the box, its boundaries and its twist."""

from dataclasses import replace
from math import inf, prod
from typing import Any

import numpy as np

from .compatibility import check_disc
from .formula import Scope
from .model import Model
from .problem import Problem
from .quantities import LENGTH, in_model_units
from .schema import Keys
from .shapes import spread
from .values import KeyProblem, number, positive
from .wave_vectors import wave_number_entry

_MOST_UNKNOWNS = 2**40


def given_grid(keys: Keys, boundary: tuple[str, ...], scope: Scope) -> tuple[Any, Any]:
    """The points and the half-widths, with None for what is to be chosen."""
    dimension = len(boundary)
    points = keys.grid.points and spread(keys.grid.points, dimension, "grid.points", "axis")
    half_width = keys.grid.half_width
    if half_width is not None:
        half_width = lengths(half_width, "half_width", dimension, scope)
    if "uniform" not in boundary:
        return points, half_width
    for name in ("points", "half_width"):
        listed = getattr(keys.grid, name)
        entries = zip(listed if isinstance(listed, tuple) else (), boundary)
        if any(entry and kind == "uniform" for entry, kind in entries):
            raise KeyProblem(f"grid.{name}", "a uniform axis has none; write null for it")

    def with_uniform(given: Any, value: float) -> tuple[Any, ...]:
        entries = zip(given or [None] * dimension, boundary)
        return tuple(value if kind == "uniform" else entry for entry, kind in entries)

    return with_uniform(points, 1), with_uniform(half_width, 0.5)


def lengths(value: Any, name: str, dimension: int, scope: Scope) -> tuple[Any, ...]:
    key, check = f"grid.{name}", positive if name == "half_width" else number
    return tuple(
        None if x is None else in_model_units(x, LENGTH, scope, key, check, may_be_plain=True)
        for x in spread(value, dimension, key, "axis")
    )


def with_twist(model: Model, given: Any, half_width: Any, scope: Scope) -> Model:
    """Unless it is given, it relaxes on a uniform axis whose momentum is coupled to the spin."""
    key = "grid.twist"
    axes = model.periodic_axes(needed_by="" if given is None else key)
    twist, relaxed = [0.0] * model.dimension, []
    for a, entry in zip(axes, spread(given, len(axes), key, "periodic or uniform axis")):
        if entry == "relax" or (entry is None and a in model.uniform and _turns_spin(model, a)):
            relaxed.append(a)
        elif entry is not None and half_width and half_width[a]:
            unit = 1 if a in model.uniform else np.pi / half_width[a]
            twist[a] = unit * wave_number_entry(entry, a, model, scope, key)
            if twist[a] and model.relaxes_cell and a not in model.uniform:
                raise KeyProblem(key, "a cell that relaxes takes only 0 or `relax`")
    if not (relaxed or any(twist)):
        return model
    model = replace(model, twist=tuple(twist), relaxed_twists=tuple(relaxed))
    if model.state and any(model.state.imprint):
        carried = tuple(_carried(formula, model, half_width) for formula in model.state.imprint)
        model = replace(model, state=replace(model.state, carried=carried))
    return model


def _turns_spin(model: Model, a: int) -> bool:
    entries = [entry for entry in model.one_body if entry.axis == a]
    of_rows = {j: sum(e.factor for e in entries if e.row == j) for j in range(model.components)}
    return len(set(of_rows.values())) > 1 or any(e.row != e.column for e in entries)


def _carried(formula: Any, model: Model, half_width: Any) -> tuple[float, ...]:
    """Per axis, the twist if the formula fits the ends better with it than without, and else 0."""
    carried, places = [0.0] * model.dimension, np.linspace(-0.9, 0.9, 7)
    for a in model.cell_axes if formula else ():
        lines = [at + places * (half or 1) for at, half in zip(model.centre, half_width)]
        lines[a] = model.centre[a] + half_width[a] * np.array([-1.0, 1.0])
        first, last = np.moveaxis(np.nan_to_num(formula(*np.ix_(*lines))), a, 0)
        turned = first * np.exp(2j * model.twist[a] * half_width[a])
        if np.linalg.norm(last - turned) < np.linalg.norm(last - first):
            carried[a] = model.twist[a]
    return tuple(carried)


def check_grid(problem: Problem) -> None:
    model, keys = problem.model, problem.keys
    for a, given in enumerate(problem.half_width or (None,) * model.dimension):
        if model.kinds[a].has_walls and not given:
            raise KeyProblem("grid.half_width", f"is missing; it places the wall in {'xyz'[a]}")
        if not (model.kinds[a].is_open or given):
            raise KeyProblem("grid.half_width", _why_a_box_is_needed(model, a))
    if model.has_round_wall:
        check_disc(problem)
    if keys.solver.verify and model.is_tabulated:
        why = "a potential that is an array has no values on a finer grid"
        raise KeyProblem("solver.verify", f"{why}; remove this key, or give a formula")
    if _MOST_UNKNOWNS < (count := unknowns(problem)) < inf:
        raise KeyProblem("grid.points", f"{count:.3g} unknowns fit in no machine's memory")
    available = available_modes(problem)
    if keys.solver.modes > available and not (keys.bands or is_bulk(problem)):
        remedy = "add `bands`" if model.is_uniform else "add points"
        modes = f"{available} mode{'s' * (available != 1)}"
        raise KeyProblem("solver.modes", f"this grid has only {modes}; lower it, or {remedy}")


def _why_a_box_is_needed(model: Model, a: int) -> str:
    is_shifted = any(
        entry.row == entry.column and entry.axis is None and entry.profile.varies[a]
        for entry in model.coupling
        if entry.profile
    )
    if model.is_free(a) and is_shifted:
        return (
            f"there is no trap and no potential along {'xyz'[a]}, so the box is periodic; give it. "
            "If a part of the coupling confines the gas, write that part as `potential`"
        )
    why = "nothing confines the gas" if model.is_free(a) else "the box is periodic"
    return (
        f"{why} along {'xyz'[a]}; give a trap, or this box. For a gas that binds itself, "
        "set grid.boundary: open"
    )


def unknowns(problem: Problem) -> float:
    """Infinite on a grid that is yet to be chosen."""
    return problem.model.components * prod(n or inf for n in problem.points or [None])


def available_modes(problem: Problem) -> float:
    model = problem.model
    is_magnetised = model.spinor is not None and model.spinor.magnetisation is not None
    return unknowns(problem) - len(set(model.groups)) - is_magnetised


def is_bulk(problem: Problem) -> bool:
    """A uniform gas whose depletion is asked for. It needs none of its few modes."""
    return bool(problem.keys.thermal and problem.model.is_uniform)
