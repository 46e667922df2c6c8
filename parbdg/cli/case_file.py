"""What the commands that run under MPI do first."""

from pathlib import Path

from mpi4py import MPI

from ..case.case import Case, parse_case, read_case_text
from ..parallel.failure import on_root, together


def read_case(path: Path, settings: list[str], world: MPI.Comm) -> Case:
    """One rank reads the file, which spares the file system."""
    text = on_root(world, lambda: read_case_text(path))
    with together(world):
        return parse_case(text, path, settings)
