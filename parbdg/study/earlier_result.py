"""`solver.start`: an earlier result as guesses."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np
from mpi4py import MPI

from .._types import Array, Parities
from ..case.resolve import Problem
from ..errors import InputError
from ..parallel.failure import together
from ..physics.complex_fields import as_real
from ..search.plan import all_parities
from ..search.saved import Guesses, Saved
from ..spaces.axis import Axis
from ..spaces.blocks import Block
from ..storage.result import Result, load


def guesses_from_result(problem: Problem) -> Guesses | None:
    key, name = "solver.start", problem.keys.solver.start
    if (state := problem.model.state) and state.result:
        key, name = "state.result", state.result
    if not name:
        return None
    try:
        result = load(problem.folder / Path(name).expanduser())
        result = result.points[-1] if result.sweep_key else result
        shape = result["ground_state/phi"].shape
        if (shape[0], len(shape) - 1) != (problem.model.components, problem.model.dimension):
            raise InputError(
                f"{name} has {shape[0]} component(s) in {len(shape) - 1}D, unlike this case"
            )
    except InputError as error:
        raise InputError(f"{problem.locate(key)}: {error}") from None
    mirrors = tuple(
        int(each) * problem.keys.solver.symmetry for each in result["ground_state/parity"]
    )
    source, fields, sectors = _ResultSource(result, mirrors, problem.model.parts == 2), {}, []
    # The shape of a mixture's empty component is not in φ.
    if result["ground_state/populations"].min() > 1e-20 or not problem.model.fractions:
        fields["state"] = source.axes(mirrors)
    fits = source.is_complex or not np.iscomplexobj(result["ground_state/phi"][(0,) * len(shape)])
    for parities in all_parities(mirrors):
        omega = result.omega[source.members(parities)].tolist() if "u" in result and fits else []
        sectors.append({"axes": source.axes(parities), "omega": omega, "twins": []})
    return Guesses(Saved({"fields": fields, "sectors": sectors}, source))


@dataclass(frozen=True)
class _ResultSource:
    """Stored values of the state and of each sector's f and g, from a result's whole grid."""

    result: Result
    mirrors: Parities
    is_complex: bool  # the case's fields

    def axes(self, parities: Parities) -> list[tuple[int, float, int]]:
        return [
            (len(x), float(x[len(x) // 2] - x[0]), p) for x, p in zip(self.result.grid, parities)
        ]

    def members(self, parities: Parities) -> Array:
        return np.flatnonzero((self.result["modes/parity"] * self.mirrors == parities).all(axis=1))

    def read(self, comm: MPI.Comm, wanted: Mapping[str, Block]) -> dict[str, Array]:
        with together(comm):
            return {name: self._read(name, block) for name, block in wanted.items()}

    def _read(self, name: str, block: Block) -> Array:
        result, parities = self.result, self.mirrors
        if name == "state":
            values = result["ground_state/phi"][(slice(None), *block)][None]
        else:
            _, index, side = name.split("/")
            parities, sign = all_parities(self.mirrors)[int(index)], 1 if side == "f" else -1
            places = [(mode, slice(None), *block) for mode in self.members(parities)]
            values = (
                np.array([result.u[each] + sign * result.v[each].conj() for each in places]) / 2
            )
        if self.is_complex:
            values = as_real(values + 0j, 1)
        elif np.iscomplexobj(values):
            values = np.abs(values)
        axes = [Axis(*each) for each in self.axes(parities)]
        factors = [(np.sqrt(axis.weight) * axis.free)[part] for axis, part in zip(axes, block)]
        return values * reduce(np.multiply.outer, factors)
