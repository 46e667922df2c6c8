"""What the commands that run under MPI do first."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ..case.case import Case, parse_case, read_case_text
from ..case.units import LOOKED_UP
from ..errors import InputError
from ..parallel.failure import on_root, together


def read_case(
    path: Path, settings: list[str], world: MPI.Comm, output: Callable[[Any], str] | None = None
) -> Case:
    """Only the first rank reads the file and the libraries of units, which spares the disk.

    A case may hold functions, so it cannot be sent. All build it from the first's findings.
    """
    text = on_root(world, lambda: read_case_text(path))

    def look_up() -> dict[Any, Any]:
        with suppress(InputError):  # the whole case will say what is wrong
            parse_case(text, path, [*settings, "sweep=null"])
        return LOOKED_UP

    if world.size > 1:
        LOOKED_UP.update(on_root(world, look_up))
    with together(world):
        return parse_case(text, path, settings, output)
