"""Finding out, before any work, how the ranks can reach the output's folder."""

import fcntl
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from mpi4py import MPI

from ..errors import InputError
from ..parallel.failure import on_root
from .files import reporting, temporary_name
from .writer import Content, write_file

# Open MPI 4.1 aborts once the name of its lock file, which adds to our temporary one, passes 256.
_LONGEST_PATH = 190


class Access(NamedTuple):
    shared: bool = True  # all ranks see the folder; if not, the first also reads for all
    parallel: bool = False  # all ranks write; if not, the first writes for all
    obstacle: str = ""  # to parallel writing, where the user would expect it


def find_access(path: Path, comm: MPI.Comm, writer: str) -> Access:
    """Collective. `path` is absolute, and at least as long as any that the run will write."""
    if comm.size == 1:
        return Access()
    trial = on_root(comm, lambda: temporary_name(path))
    try:
        on_root(comm, lambda: _leave_mark(trial))
        shared = comm.allreduce(_finds_mark(trial), MPI.LAND)
        has_mpio = comm.allreduce(bool(h5py.get_config().mpi), MPI.LAND)
        if not shared:
            obstacle = "not all ranks see the output's folder"
        elif writer == "serial" or (writer == "auto" and not has_mpio):
            return Access()
        elif not has_mpio:
            obstacle = "h5py was built without MPI"
        else:
            obstacle = _obstacle(path, trial, comm)
    finally:
        if comm.rank == 0:
            trial.unlink(missing_ok=True)
    if obstacle and writer == "parallel":
        raise InputError(f"output.writer: cannot write in parallel: {obstacle}. Choose auto.")
    return Access(shared, not obstacle, obstacle if writer == "auto" else "")


def _obstacle(path: Path, trial: Path, comm: MPI.Comm) -> str:
    """What would abort or hang MPI-IO is ruled out first; then comes a tiny real write."""
    if ":" in str(path):
        return "MPI-IO may take the colon in the output's path for a file system's name"
    if len(os.fsencode(trial)) > _LONGEST_PATH:
        return "the output's path is too long for some MPI libraries"
    if not comm.allreduce(_can_lock(trial, comm.rank), MPI.LAND):
        return "the file system has no locks, which MPI-IO may need"
    piece = "ranks", (slice(comm.rank, comm.rank + 1),), np.array([comm.rank + 1.0])
    try:
        write_file(trial, comm, Content({}, {"ranks": (comm.size,)}, [piece]), parallel=True)
    except InputError as error:
        return f"a trial failed ({error})"
    return "" if on_root(comm, lambda: _is_whole(trial, comm.size)) else "a trial lost data"


def _leave_mark(trial: Path) -> None:
    with reporting(trial.parent):
        trial.write_bytes(b"parbdg")


def _finds_mark(trial: Path) -> bool:
    with suppress(OSError), trial.open("rb+") as stream:
        return stream.read() == b"parbdg"
    return False


def _can_lock(trial: Path, byte: int) -> bool:
    with suppress(OSError), trial.open("rb+") as stream:
        fcntl.lockf(stream, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
        return True
    return False


def _is_whole(trial: Path, ranks: int) -> bool:
    with reporting(trial), trial.open("rb") as stream, h5py.File(stream, "r") as file:
        return np.array_equal(file["ranks"], np.arange(ranks) + 1)
