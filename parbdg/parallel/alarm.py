"""A way for a group that runs freely, and has to stop, to make the others stop too."""

from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI

from ..errors import ParbdgError

_TAG = 112


class Alarm:
    """Among the ranks of `comm`. Leaving it by an error is collective."""

    def __init__(self, comm: MPI.Comm) -> None:
        self._comm = comm
        self._cause: ParbdgError | None = None

    def __enter__(self) -> "Alarm":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, _: object) -> None:
        """Of the groups' errors, raise one that the alarm did not bring about."""
        if isinstance(error, ParbdgError):
            causes = {rank: e for rank, e in enumerate(self._comm.allgather(self._cause)) if e}
            for rank in causes.keys() - {self._comm.rank}:
                self._comm.recv(source=rank, tag=_TAG)
            raise next(iter(causes.values()), error)

    def is_ringing(self) -> bool:
        return bool(self._comm.Iprobe(tag=_TAG))

    @contextmanager
    def rung_by_errors(self, group: MPI.Comm) -> Iterator[None]:
        """For a block whose errors are raised on all ranks of `group`."""
        try:
            yield
        except ParbdgError as error:
            if group.rank == 0 and not self.is_ringing():
                self._cause = error
                for rank in set(range(self._comm.size)) - {self._comm.rank}:
                    self._comm.send(None, rank, _TAG)
            raise
