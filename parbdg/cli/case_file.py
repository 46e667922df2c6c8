"""What the commands that run under MPI do first."""

from pathlib import Path

from mpi4py import MPI

from ..case.case import Case, parse_case, read_case_text
from ..case.units import LOOKED_UP
from ..parallel.failure import together


def read_case(path: Path, settings: list[str], world: MPI.Comm) -> Case:
    """Only the first rank reads the file and the libraries of units, which spares the disk.

    A case may hold functions, so it cannot be sent. The others build it from the first's findings.
    """
    case = text = None
    with together(world):
        if world.rank == 0:
            text = read_case_text(path)
            case = parse_case(text, path, settings)
    text, looked_up = world.bcast((text, LOOKED_UP))
    LOOKED_UP.update(looked_up)
    with together(world):
        return case or parse_case(text, path, settings)
