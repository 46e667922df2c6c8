"""Replacing a file in one step, and plain words for what can go wrong on a disk."""

import ctypes
import errno
import os
import resource
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from ..errors import InputError

_METADATA_BYTES = 2**18


def temporary_name(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")


def open_unlocked(file: Any, mode: str) -> h5py.File:
    """Without HDF5's own file locks, which some cluster file systems refuse."""
    version = h5py.version.hdf5_version_tuple
    if version >= (1, 12, 1) or (1, 10, 7) <= version < (1, 11):
        return h5py.File(file, mode, locking=False)
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")  # the only way in older releases
    return h5py.File(file, mode)


def reserve_space(path: Path) -> None:
    """Claim a sparse file's blocks, where the file system can do so in one call.

    posix_fallocate would not do: where it cannot, glibc writes to every block instead.
    """
    libc = ctypes.CDLL(None, use_errno=True)
    if fallocate := getattr(libc, "fallocate64", None):
        with path.open("rb+") as stream:
            size = ctypes.c_int64(path.stat().st_size)
            failed = fallocate(stream.fileno(), 0, ctypes.c_int64(0), size)
            if failed and (number := ctypes.get_errno()) in (errno.ENOSPC, errno.EDQUOT):
                raise OSError(number, os.strerror(number))


def publish(temporary: Path, path: Path) -> None:
    with temporary.open("rb+") as stream:
        os.fsync(stream.fileno())
    temporary.replace(path)


@contextmanager
def replacing(path: Path, keep_ending: bool = False) -> Iterator[Path]:
    """Yield a temporary name, which becomes `path` if the block succeeds.

    `keep_ending` is for a library that takes the format from the name.
    """
    temporary = Path(f"{temporary_name(path)}{path.suffix if keep_ending else ''}")
    with reporting(path):
        try:
            yield temporary
            publish(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)


def require_space(path: Path, size: int) -> None:
    free = shutil.disk_usage(path.absolute().parent).free
    limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    free = free if limit == resource.RLIM_INFINITY else min(free, limit)
    if free < size + _METADATA_BYTES:
        raise InputError(
            f"cannot write {path}: it needs {(size + _METADATA_BYTES) / 1e6:.1f} MB, and there is "
            f"space for {free / 1e6:.1f} MB. Free some, or write elsewhere."
        )


@contextmanager
def reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:  # h5py raises both
        number = getattr(error, "errno", None)
        reason = os.strerror(number) if number else error
        raise InputError(f"cannot write {path}: {reason}") from None
