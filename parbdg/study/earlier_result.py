"""An earlier result as guesses: one that the case names, or a sweep's last point."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any, cast

import numpy as np
from mpi4py import MPI

from .._types import Array, Parities
from ..case.grid import Grid
from ..case.model import Model
from ..case.problem import Problem
from ..errors import InputError
from ..parallel.failure import together
from ..physics.energy import Energy
from ..planning.plan import all_parities
from ..spaces.blocks import Block
from ..states.settings import TwistAngle
from ..storage.result import Result, load
from ..tasks.saved import Guesses, Origin, Saved


def guesses_of_case(problem: Problem) -> Guesses | None:
    """The state of `state.result` and the modes of `solver.start`; either alone gives both."""
    results = [_with_one_state(problem, key) for key in problem.earlier_results]
    return guesses_from(problem, results[0], results[-1], Origin.RESULT) if results else None


def grid_of(result: Result) -> Grid:
    points = tuple(map(len, result.grid))
    if "grid/boundary" in result:
        kinds = tuple(map(str, result["grid/boundary"]))
        return Grid(points, tuple(result["grid/half_width"].tolist()), kinds)
    # Twelve digits give back a half-width that was typed in or chosen.
    half_width = (float(f"{x[len(x) // 2] - x[0]:.12g}") or 0.5 for x in result.grid)
    periodic = result.get("grid/periodic", [False] * len(result.grid))
    boundary = (
        "uniform" if len(x) == 1 else "periodic" if is_ring else "open"
        for x, is_ring in zip(result.grid, periodic)
    )
    return Grid(points, tuple(half_width), tuple(boundary))


def for_next_point(guesses: Guesses | None, last: Problem, point: Problem) -> Guesses | None:
    """A sweep's guesses, unless the sweep has changed which state is asked for.

    With `solver.follow`, they then serve if they have the windings and the nodes of the new one.
    """
    old, new = (Energy(problem.model).imprint for problem in (last, point))
    if not (guesses and old and new) or new.is_like(old):
        return guesses
    return guesses._replace(origin=Origin.RESULT) if point.keys.solver.follow else None


def named_result(problem: Problem, key: str) -> Result:
    """That of `state.result` or `solver.start`."""
    given = problem.earlier_results[key]
    return load(given) if isinstance(given, Path) else cast(Result, given)


def _with_one_state(problem: Problem, key: str) -> Result:
    try:
        result = named_result(problem, key)
        if result.map_keys:
            raise InputError("a map has many states; give one of its `points`, or `save` that")
        name = result._source.name
        result = result.points[-1] if result.sweep_key else result
        shape = result["ground_state/phi"].shape
        if (shape[0], len(shape) - 1) != (problem.model.components, problem.model.dimension):
            raise InputError(
                f"{name} has {shape[0]} component(s) in {len(shape) - 1}D, unlike this case"
            )
    except InputError as error:
        raise InputError(f"{problem.locate(key)}: {error}") from None
    return result


def guesses_from(
    problem: Problem, with_state: Result, with_modes: Result, origin: Origin
) -> Guesses:
    state, modes = (_StoredFields.of(problem, result) for result in (with_state, with_modes))
    fields, sectors = {"state": state.axes(state.mirrors)}, []
    phi = with_modes["ground_state/phi"]
    fits = modes.energy.can_hold(phi[(0,) * len(phi.shape)])
    for parities in all_parities(modes.mirrors):
        omega = with_modes.omega[modes.members(parities) if "u" in with_modes and fits else []]
        sectors.append({"axes": modes.axes(parities), "omega": omega.tolist(), "exchanged": []})
    header: dict[str, Any] = {"fields": fields, "sectors": sectors}
    if settings := _settings_of(with_state, problem.model):
        header["settings"] = settings
    return Guesses(Saved(header, _ResultSource(state, modes)), origin)


def _settings_of(result: Result, model: Model) -> list[float]:
    """The coordinates of those that the model has, as far as the result knows them."""
    found = list(np.log(result.get("ground_state/cell", np.empty(0)) / 2)) * model.relaxes_cell
    twist = dict(zip(np.flatnonzero(model.periodic), result.get("ground_state/twist", ())))
    found += [twist.get(a, 0.0) / TwistAngle(a).unit(model) for a in model.relaxed_twists]
    if model.chemical_potential and "ground_state/norm" in result:
        atoms = result["ground_state/norm"] * result.get("model/fractions", np.ones(1))
        found += list(np.log(atoms.clip(1e-13)))
    return list(map(float, found))


@dataclass(frozen=True)
class _StoredFields:
    """Stored values of the state and of each sector's f and g, from a result's whole grid."""

    result: Result
    mirrors: Parities
    energy: Energy  # of the case that they are for

    @classmethod
    def of(cls, problem: Problem, result: Result) -> "_StoredFields":
        mirrors = result["ground_state/parity"]
        if not problem.keys.solver.symmetry:
            mirrors = np.zeros_like(mirrors)
        return cls(result, tuple(mirrors.tolist()), Energy(problem.model))

    @property
    def has_components_apart(self) -> bool:
        """Whether the null vectors are the components, which shows the shape of an empty one."""
        return "model/fractions" in self.result

    def axes(self, parities: Parities) -> list[tuple[Any, ...]]:
        return [axis.plain() for axis in grid_of(self.result).sector(parities)]

    def members(self, parities: Parities) -> Array:
        return np.flatnonzero((self.result["modes/parity"] * self.mirrors == parities).all(axis=1))

    def read(self, name: str, block: Block) -> Array:
        result, parities = self.result, self.mirrors
        if name == "state" and self.has_components_apart:
            values = result["zero_modes/phi"][(slice(None), slice(None), *block)].sum(axis=0)[None]
        elif name == "state":
            values = result["ground_state/phi"][(slice(None), *block)][None]
        else:
            _, index, side = name.split("/")
            parities, sign = all_parities(self.mirrors)[int(index)], 1 if side == "f" else -1
            places = [(mode, slice(None), *block) for mode in self.members(parities)]
            sides = [result.u[place] + sign * result.v[place].conj() for place in places]
            values = np.array(sides) / 2
        values = self.energy.as_components(values, 1)
        axes = grid_of(result).sector(parities)
        factors = [(np.sqrt(axis.weight) * axis.free)[part] for axis, part in zip(axes, block)]
        return values * reduce(np.multiply.outer, factors)


@dataclass(frozen=True)
class _ResultSource:
    state: _StoredFields
    modes: _StoredFields

    def read(self, comm: MPI.Comm, wanted: Mapping[str, Block]) -> dict[str, Array]:
        with together(comm):
            return {
                name: (self.state if name == "state" else self.modes).read(name, block)
                for name, block in wanted.items()
            }
