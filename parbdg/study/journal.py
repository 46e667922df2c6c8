"""A job's checkpoint: what problem it belongs to, which solves are done, and the one under way."""

import ast
import json
import re
from copy import copy
from math import isclose
from typing import Any

from mpi4py import MPI

from ..case.model import Grid
from ..case.problem import Problem
from ..errors import InputError
from ..parallel.failure import on_root
from ..spaces.axis import Axis
from ..spaces.blocks import Field
from ..storage.checkpoint import CheckpointFile, write_checkpoint
from ..storage.destination import Destination
from ..tasks.saved import Saved

_KEYS_OF_FIRST_RELEASE = 6  # of a model's parameters


class Journal:
    """`notes` holds the small outcomes of finished solves, by name, as JSON."""

    def __init__(
        self, problem: Problem, destination: Destination | None, world: MPI.Comm, fresh: bool
    ) -> None:
        self._destination, keys = destination, problem.keys
        self.notes: dict[str, Any] = {}
        self._under_way: dict[str, Saved] = {}
        if not destination:
            return
        self._identity = on_root(world, lambda: _identity(problem))
        # What may change between two runs at the price of some work.
        self._request = [keys.solver.modes, keys.solver.tolerance, keys.solver.method]
        self._request.append(keys.output.amplitudes)
        if problem.bands:
            self._request.append(problem.bands.points.tolist())
        if fresh or not on_root(world, destination.checkpoint.exists):
            return
        file = CheckpointFile(destination.checkpoint, destination.access)
        try:
            header = file.header(world)
            corrected = _corrected_since(header["identity"], self._identity)
            if differences := _differences(header["identity"] | corrected, self._identity):
                raise InputError(f"{destination.checkpoint} belongs to another case: {differences}")
        except InputError as error:
            raise InputError(
                f"{error}. It was left as it is; move it away, or give --fresh to start anew."
            ) from None
        is_same = header["request"] == self._request and not corrected
        self.notes = header["notes"] if is_same else {}
        if header["work"]:
            self._under_way[header["solve"]] = Saved(header["work"], file, is_stale=not is_same)

    @property
    def can_save(self) -> bool:
        return self._destination is not None

    def read_only(self) -> "Journal":
        """A copy for some of the ranks."""
        journal = copy(self)
        journal._destination, journal.notes = None, dict(self.notes)
        journal._under_way = dict(self._under_way)
        return journal

    def resume(self, name: str) -> Saved | None:
        """What the solve of this name had reached, if it was the one under way."""
        return self._under_way.pop(name, None)

    def grid_under_way(self, name: str) -> Grid | None:
        for title in self._under_way:
            if found := re.fullmatch(rf"{name} Grid\(points=(.*), half_width=(.*)\)", title):
                return Grid(*map(ast.literal_eval, found.groups()))
        return None

    def save(self, name: str, comm: MPI.Comm, work: Any, fields: dict[str, Field]) -> str:
        assert self._destination is not None
        self._under_way.clear()
        header = {"identity": self._identity, "request": self._request, "notes": self.notes}
        path, access = self._destination.checkpoint, self._destination.access
        write_checkpoint(path, comm, access, header | {"solve": name, "work": work}, fields)
        return str(path)


def _identity(problem: Problem) -> dict[str, Any]:
    """The discrete problem, however the case spells it."""
    model, keys, sweep = problem.model, problem.keys, problem.sweep
    section = "model" if keys.model else "experiment (as a model)"
    identity = {f"{section}.{name}": value for name, value in model.numbers.items()}
    sample = problem.completed(Grid((32,) * model.dimension, (8.0,) * model.dimension))
    axes = [Axis(n, h).x + at for n, h, at in zip(sample.points, sample.half_width, model.centre)]
    distinct = {id(potential): potential for potential in model.potentials if potential}
    digests = {key: potential.digest(axes) for key, potential in distinct.items()}
    fingerprint = [digests.get(id(potential)) for potential in model.potentials]
    is_usual = model.periodic == tuple(map(model.is_free, range(model.dimension)))
    later = {
        "grid.centre": problem.centre if set(problem.centre) != {None} else None,
        "grid.boundary (periodic)": None if is_usual else model.periodic,
        "grid.boundary (uniform)": model.uniform or None,
        "grid.cell": "relax" if model.relaxes_cell else None,
        f"{section}.nonlinearity": model.nonlinearity and model.nonlinearity.fingerprint,
        f"{section}.kernel": model.kernel and model.kernel.fingerprint,
        "state": model.state
        and [
            model.state.winding,
            [formula and formula.digest(axes) for formula in model.state.imprint],
            model.state.result,
        ],
    }
    # Release 1.0 compares only the keys that it knows, so one of those must tell it to refuse.
    if any(later.values()) or len(identity) > _KEYS_OF_FIRST_RELEASE:
        fingerprint.append("and later keys")
    identity |= later | {
        f"{section}.potential (fingerprint)": fingerprint,
        "grid.points": problem.points,
        "grid.half_width": problem.half_width,
        "solver.symmetry": keys.solver.symmetry,
        "sweep": sweep and [sweep.key, sweep.values, sweep.unit],
    }
    return dict(json.loads(json.dumps(identity)))


def _corrected_since(saved: dict[str, Any], current: dict[str, Any]) -> dict[str, Any]:
    """The numbers of a mixture's full LHY term, if the checkpoint had Petrov's form in its place.

    What it holds then serves as guesses.
    """
    return {k: value for k, value in current.items() if ".fluctuations." in k and k not in saved}


def _agree(old: Any, new: Any) -> bool:
    """Numbers that were derived on two machines may differ in their last bits."""
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_agree, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return isclose(old, new, rel_tol=1e-13)
    return bool(old == new)


def _differences(saved: dict[str, Any], current: dict[str, Any]) -> str:
    return "; ".join(
        f"{key} was {json.dumps(saved.get(key))[:80]} and is now {json.dumps(value)[:80]}"
        for key in current | saved
        if not _agree(saved.get(key), value := current.get(key))
    )
