"""Failing together: an error on one rank must never leave the others waiting."""

import sys
import time
import traceback
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from mpi4py import MPI

from ..errors import ParbdgError

T = TypeVar("T")


def on_root(comm: MPI.Comm, action: Callable[[], T]) -> T:
    """Run `action` on the first rank; return its value, or raise its error, on all."""
    if comm.size == 1:
        return action()
    outcome = None
    if comm.rank == 0:
        try:
            outcome = action(), None
        except ParbdgError as error:
            outcome = None, error  # type: ignore[assignment]
    value, failure = comm.bcast(outcome)
    if failure:
        raise failure
    return value


@contextmanager
def together(comm: MPI.Comm) -> Iterator[None]:
    """Raise on all ranks the first foreseen error that any meets in this block."""
    failure = None
    try:
        yield
    except ParbdgError as error:
        failure = error
    ranks = array("i", [comm.rank if failure else comm.size])
    if comm.size > 1:
        sleep_until(comm.Ibarrier().Test)
        comm.Allreduce(MPI.IN_PLACE, ranks, MPI.MIN)
    [first] = ranks
    if first < comm.size:
        shared = comm.bcast(failure, first)
        raise failure if failure and comm.rank == first else shared


@contextmanager
def abort_on_surprise(comm: MPI.Comm, foreseen: Any = ParbdgError) -> Iterator[None]:
    """End the job on an error that the other ranks cannot know about: any but the `foreseen`."""
    try:
        yield
    except foreseen:
        raise
    except BaseException as error:
        if comm.size == 1:
            raise
        print(f"parbdg: rank {comm.rank} failed, which ends the job: {error}", file=sys.stderr)
        if not isinstance(error, ParbdgError | ModuleNotFoundError):
            traceback.print_exc()
        sys.stderr.flush()
        comm.Abort(getattr(error, "exit_status", 1))


def sleep_until(has_happened: Callable[[], bool]) -> None:
    """A wait that, after a moment, sleeps instead of spinning on a core."""
    start = time.monotonic()
    while not has_happened():
        waited = time.monotonic() - start
        if waited > 0.002:
            time.sleep(min(waited / 50, 0.02))
