"""What the ranks load before a run begins."""

from support import ROOT, script


def test_only_the_first_rank_loads_the_libraries_of_units():
    case = str(ROOT / "examples/rubidium.yaml")
    script(
        f"""
import sys
from pathlib import Path

from mpi4py import MPI

from parbdg.cli.case_file import read_case

world = MPI.COMM_WORLD
case = read_case(Path({case!r}), ["experiment.mass=87Rb"], world)
case = case.replace({{"output.path": "other.h5"}})
loaded = [name in sys.modules for name in ("pint", "periodictable")]
assert world.allgather(loaded) == [[True, True], [False, False]], loaded
first, second = world.allgather((case._problem.scales, case._problem.model.beta))
assert repr(first) == repr(second) and first[0].length_m > 0
""",
        ranks=2,
    )
