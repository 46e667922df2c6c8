"""The files of one run, and the lock that keeps a second run off them."""

import errno
import fcntl
import glob
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from .access import Access
from .files import reporting, temporary_name
from .result import load


@dataclass(frozen=True)
class Destination:
    result: Path  # absolute, since the ranks' working folders may differ
    access: Access = field(default_factory=Access)

    def _beside(self, ending: str) -> Path:
        return self.result.with_name(self.result.name.removesuffix(".h5") + ending)

    @property
    def checkpoint(self) -> Path:
        return self._beside(".checkpoint.h5")

    @property
    def unconverged(self) -> Path:
        return self._beside(".unconverged.h5")

    @property
    def points(self) -> Path:
        """The folder of a running sweep's points, finished or under way."""
        return self._beside(".checkpoint.points")

    def point(self, index: int) -> Path:
        return self.points / f"{index:04d}.h5"

    def checkpoint_of_point(self, index: int) -> Path:
        return self.points / f"{index:04d}.checkpoint.h5"

    def path_for(self, converged: bool) -> Path:
        """Only a converged result may replace an earlier one."""
        return self.result if converged or not self.result.exists() else self.unconverged

    def clear_checkpoint(self) -> None:
        with suppress(OSError):  # the result stands, whatever is left beside it
            self.checkpoint.unlink()
        shutil.rmtree(self.points, ignore_errors=True)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Check that the result can be written and would replace nothing else, and lock it."""
        with ExitStack() as stack:
            with reporting(self.result):
                _require_result_or_nothing(self.result)
                _require_result_or_nothing(self.unconverged)
                if stack.enter_context(_locked(self._beside(".lock"), self.result)):
                    self._remove_leftovers()
                trial = temporary_name(self.unconverged)
                try:
                    trial.write_bytes(b"parbdg")
                finally:
                    trial.unlink(missing_ok=True)
            yield

    def _remove_leftovers(self) -> None:
        """Remove what a killed run was writing."""
        for path in (self.result, self.checkpoint, self.unconverged):
            for leftover in path.parent.glob(f".*{glob.escape(path.name)}.????????.tmp*"):
                if leftover.name.lstrip(".").startswith(path.name.lstrip(".")):
                    leftover.unlink(missing_ok=True)


def _require_result_or_nothing(path: Path) -> None:
    if path.exists() and not (path.is_file() and path.stat().st_size == 0):
        try:
            if not path.is_file():
                raise InputError(f"{path} is not a file")
            load(path)
        except InputError as error:
            raise InputError(
                f"output.path: will not overwrite it: {error}. Move it, or choose another name."
            ) from None


@contextmanager
def _locked(path: Path, result: Path) -> Iterator[bool]:
    """Yield whether the lock is held. The kernel releases it when a job is killed.

    Without locks, as on some network file systems, unique temporary names still keep files whole.
    """
    patience = time.monotonic() + 2  # the ranks of a job that was just killed take a moment to go
    while True:
        with path.open("a") as stream:
            try:
                fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
                held = True
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    if time.monotonic() < patience:
                        time.sleep(0.1)
                        continue
                    raise InputError(
                        f"another job is writing {result}; wait for it, or choose another output"
                    ) from None
                held = False
            if held and not _is_at(path, stream.fileno()):
                continue  # the last holder removed the file after we opened it
            try:
                yield held
            finally:
                if not os.fstat(stream.fileno()).st_size:  # else it is somebody's own file
                    path.unlink(missing_ok=True)
            return


def _is_at(path: Path, descriptor: int) -> bool:
    with suppress(FileNotFoundError):
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    return False
