"""Replacing a file in one step, and plain words for what can go wrong on a disk."""

import os
import resource
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError

_METADATA_BYTES = 2**18


def temporary_name(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")


def publish(temporary: Path, path: Path) -> None:
    with temporary.open("rb+") as stream:
        os.fsync(stream.fileno())
    temporary.replace(path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name, which becomes `path` if the block succeeds."""
    temporary = temporary_name(path)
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
        raise InputError(
            f"cannot write {path}: {os.strerror(number) if number else error}"
        ) from None
