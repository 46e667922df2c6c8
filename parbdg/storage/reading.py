"""Opening parbdg's files: the format version, and clear words for what is not one of them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import h5py

from ..errors import InputError

# The newest of each kind. A result is written as format 1 unless release 1.0 would misread it.
FORMAT_VERSIONS = {"result": 4, "checkpoint": 2}
# What h5py raises when it meets damage, depending on where that lies.
DAMAGE = (
    OSError,
    KeyError,
    ValueError,
    RuntimeError,
    TypeError,
    OverflowError,
    IndexError,
    MemoryError,
)


@contextmanager
def open_versioned(stream: BinaryIO, name: str, kind: str) -> Iterator[h5py.File]:
    """Through a Python stream, HDF5 takes no locks, which some cluster file systems refuse."""
    try:
        with h5py.File(stream, "r") as file:
            version = int(file.attrs["format_version"])
            if version > (newest := FORMAT_VERSIONS[kind]):
                raise InputError(
                    f"{name} has format version {version}, from a newer parbdg; this one reads up "
                    f"to version {newest}. Upgrade parbdg."
                )
            yield file
    except InputError:
        raise
    except DAMAGE as error:
        detail = " ".join(str(error).split())[:120]
        raise InputError(f"{name} is damaged, or is not a parbdg {kind} ({detail})") from None


def as_text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
