"""A job's checkpoint: what problem it belongs to, which solves are done, and the one under way."""

import json
from typing import Any

from mpi4py import MPI

from .._types import Points
from ..case.case import Case
from ..errors import InputError
from ..parallel.failure import on_root
from ..spaces.axis import Axis
from ..spaces.layout import Layout
from ..storage.checkpoint import Stack, read_header, write_checkpoint
from ..storage.destination import Destination
from .work import Work, unpack


class Journal:
    """`notes` holds the small outcomes of finished solves, by name, as JSON."""

    def __init__(
        self, case: Case, destination: Destination | None, world: MPI.Comm, fresh: bool
    ) -> None:
        self._case, self._destination = case, destination
        self.notes: dict[str, Any] = {}
        self._saved: dict[str, Any] = {}
        if not destination:
            return
        self._identity = on_root(world, lambda: _identity(case))
        if fresh or not on_root(world, destination.checkpoint.exists):
            return
        try:
            self._saved = read_header(destination.checkpoint, world)
            if differences := _differences(self._saved["identity"], self._identity):
                raise InputError(f"{destination.checkpoint} belongs to another case: {differences}")
        except InputError as error:
            raise InputError(
                f"{error}. It was left as it is; move it away, or give --fresh to start anew."
            ) from None
        if self._saved["request"] == self._request:
            self.notes = self._saved["notes"]
        elif self._saved["work"]:
            self._reopen(self._saved["work"]["sectors"])

    @property
    def _request(self) -> list[Any]:
        """What may change between two runs at the price of some work."""
        keys = self._case._keys
        return [
            keys.solver.modes,
            keys.solver.tolerance,
            keys.solver.method,
            keys.output.amplitudes,
        ]

    @staticmethod
    def _reopen(sectors: list[dict[str, Any]]) -> None:
        for sector in sectors:
            sector.update(locked=0, complete_below=float("-inf"), by_slepc=False)

    def resume(self, name: str, layout: Layout, levels: tuple[Points, ...]) -> Work | None:
        if not self._destination or not self._saved.get("work") or self._saved["solve"] != name:
            return None
        return unpack(self._saved.pop("work"), self._destination.checkpoint, layout, levels)

    def save(
        self,
        comm: MPI.Comm,
        name: str = "",
        work: Any = None,
        stacks: dict[str, Stack] | None = None,
    ) -> str:
        assert self._destination is not None
        header = {"identity": self._identity, "request": self._request, "notes": self.notes}
        path = self._destination.checkpoint
        write_checkpoint(path, comm, header | {"solve": name, "work": work}, stacks or {})
        return str(path)


def _identity(case: Case) -> dict[str, Any]:
    """The discrete problem, however the case spells it."""
    problem, keys = case._problem, case._keys
    model = problem.model
    section = "model" if keys.model else "experiment (as a model)"
    names = ("masses", "trap", "beta", "rabi", "detuning", "fractions")
    identity: dict[str, Any] = {f"{section}.{name}": getattr(model, name) for name in names}
    sample = zip(problem.points or (32,) * 3, problem.half_width or (8.0,) * model.dimension)
    axes = [Axis(*each).x for each in sample]
    digests = {id(each): each.digest(axes) for each in model.extra_potentials}
    identity |= {
        f"{section}.potential (fingerprint)": [digests.get(id(each)) for each in model.potentials],
        "grid.points": problem.points,
        "grid.half_width": problem.half_width,
        "solver.symmetry": keys.solver.symmetry,
        "sweep": keys.sweep and [keys.sweep.key, *case._sweep],
    }
    return dict(json.loads(json.dumps(identity)))


def _differences(saved: dict[str, Any], current: dict[str, Any]) -> str:
    return "; ".join(
        f"{key} was {json.dumps(saved.get(key))[:80]} and is now {json.dumps(value)[:80]}"
        for key, value in current.items()
        if saved.get(key) != value
    )
