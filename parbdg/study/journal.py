"""A job's checkpoint: what case it belongs to, which solves are done, and the one under way."""

import json
import re
from collections.abc import Iterator
from copy import copy
from math import isclose
from pathlib import Path
from typing import Any, NamedTuple

from mpi4py import MPI

from ..case.identity import identity_of, request_of
from ..case.problem import Problem
from ..errors import InputError
from ..parallel.failure import on_root
from ..spaces.blocks import Field
from ..storage import old_checkpoints
from ..storage.checkpoint import CheckpointFile, write_checkpoint
from ..storage.destination import Destination
from ..tasks.saved import Saved

# Relative changes of a number: by another machine's last bits, and by a new table of constants.
_ROUNDING, _NEW_CONSTANTS = 1e-13, 1e-6


class UnderWay(NamedTuple):
    """The solve in which an earlier job saved last."""

    name: str
    stage: dict[str, Any]
    saved: Saved


class Journal:
    """`notes` holds the small outcomes of finished solves, by name, as JSON.

    Without a `path`, nothing is saved.
    """

    def __init__(
        self, problem: Problem, destination: Destination | None, world: MPI.Comm, fresh: bool
    ) -> None:
        self.path: Path | None = None
        self.notes: dict[str, Any] = {}
        self.is_resumed = False
        self._under_way: UnderWay | None = None
        if destination:
            self._problem, self._access = problem, destination.access
            self._case = on_root(
                world, lambda: {"identity": identity_of(problem), "request": request_of(problem)}
            )
            self._open(destination.checkpoint, world, fresh)

    def beside(self, path: Path | None, comm: MPI.Comm) -> "Journal":
        """Collective. Another of the same case, which the ranks of `comm` keep on their own."""
        journal = copy(self)
        journal.notes = {}
        if path:
            journal._open(path, comm, fresh=False)
        return journal

    def resume(self, name: str) -> UnderWay | None:
        """What the solve of this name had reached, if it was the one under way."""
        return self._under_way if self._under_way and self._under_way.name == name else None

    def save(
        self, comm: MPI.Comm, solve: dict[str, Any], work: Any, fields: dict[str, Field]
    ) -> str:
        """Collective. `solve` has its name and its stage, if one is under way. Returns where."""
        assert self.path is not None
        header = self._case | {"notes": self.notes, "solve": None, "work": work} | solve
        write_checkpoint(self.path, comm, self._access, header, fields)
        return str(self.path)

    def _open(self, path: Path, comm: MPI.Comm, fresh: bool) -> None:
        self.path = path
        if fresh or not on_root(comm, path.exists):
            return
        file = CheckpointFile(path, self._access)
        try:
            header = file.header(comm)
            is_stale = on_root(comm, lambda: self._is_stale(header))
        except InputError as error:
            raise InputError(
                f"{error}. It was left as it is; move it away, or give --fresh to start anew."
            ) from None
        if header["version"] == 1:
            header = old_checkpoints.upgraded(header, self._problem)
        self.notes, self.is_resumed = {} if is_stale else header["notes"], True
        if header["solve"]:
            source = old_checkpoints.Renamed(file, header.get("renamed", {}))
            saved = Saved(header["work"], source, is_stale)
            self._under_way = UnderWay(header["solve"], header["stage"], saved)

    def _is_stale(self, header: dict[str, Any]) -> bool:
        """Whether it can only give first guesses. Raises InputError if it is of another case."""
        now: dict[str, Any] = self._case
        corrected = {}
        if header["version"] == 1:
            identity = old_checkpoints.old_identity(self._problem)
            now = {"identity": identity, "request": old_checkpoints.old_request(self._problem)}
            corrected = old_checkpoints.corrected_since(header["identity"], identity)
        changes = _changes(header["identity"] | corrected, now["identity"], _NEW_CONSTANTS)
        if text := "; ".join(changes):
            raise InputError(f"{self.path} belongs to another case: {text}")
        return any(_changes({name: header[name] for name in now}, now, _ROUNDING))


def _changes(old: dict[str, Any], new: dict[str, Any], tolerance: float) -> Iterator[str]:
    for key in new | old:
        if differing := _differing(old.get(key), new.get(key), tolerance):
            whole = [_shown(old.get(key)), _shown(new.get(key))]
            before, after = whole if max(map(len, whole)) < 60 else map(_shown, differing)
            yield f"{key} was {before[:80]} and is now {after[:80]}"


def _differing(old: Any, new: Any, tolerance: float) -> tuple[Any, Any] | None:
    """The first parts of two values of JSON that do not agree."""
    if isinstance(old, dict) and isinstance(new, dict):
        old, new = ([each.get(key) for key in new | old] for each in (old, new))
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return next(filter(None, (_differing(*pair, tolerance) for pair in zip(old, new))), None)
    if isinstance(old, float) and isinstance(new, float):
        return None if isclose(old, new, rel_tol=tolerance) else (old, new)
    return None if old == new else (old, new)


def _shown(value: Any) -> str:
    if value is None:
        return "not given"
    return re.sub(r"\.0\b(?=[],])", "", json.dumps(value, ensure_ascii=False))
