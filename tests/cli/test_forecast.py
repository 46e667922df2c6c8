"""What `parbdg check` foretells of memory, disk and ranks, against what a run takes."""

import re
from pathlib import Path

import pytest
from support import cli, make_case, mixture, script, slow, write

import parbdg

BANDS = {
    "grid": {"boundary": "periodic", "half_width": 1.5707963, "points": [192, 192]},
    "model": {"density": 1, "beta": 1, "potential": "5*sin(x)^2 + 5*sin(y)^2"},
    "solver": {"modes": 12, "tolerance": 1e-3, "accuracy": 1e-2},
    "bands": {"path": [[0.2, 0], [0.3, 0]], "count": 3},
}
OBLIQUE = BANDS | {"bands": {"path": [[0.2, 0.1], [0.3, 0.1]], "count": 9}}
RESPONSE = make_case([160, 128, 96], [13, 5, 5], 0, {"tolerance": 1e-4}, trap=[1, 3, 3.6], beta=3)
RESPONSE["output"] = {"response": {"probes": ["exp(2*i*x)"], "stop": 600, "width": 500}}


def foretold(name, report):
    return float(re.search(rf"{name} +(?:up to about )?(\S+)", report)[1])


@pytest.mark.parametrize(
    ("case", "ranks"), [(BANDS, 0), slow(OBLIQUE, 0), slow(OBLIQUE, 2), slow(RESPONSE, 0)]
)
@pytest.mark.slow
def test_the_memory_and_the_file_of_an_analysis(case, ranks):
    report = cli("check", write(case), "--ranks", ranks or 1).stdout
    cli("case.yaml", ranks=ranks, seconds=400)
    taken = parbdg.load("case.h5").statistics["peak_memory_per_rank"]
    assert 0.85 < 1e9 * foretold("memory per rank", report) / taken < 1.3
    size = Path("case.h5").stat().st_size
    assert 1e9 * foretold("result file", report) == pytest.approx(size, rel=0.05)


def test_larger_cases_use_more_ranks_well():
    line = mixture((128,))
    cases = line, mixture((256,) * 3, 8, 20, {"symmetry": False})
    few, many = (foretold("uses well", cli("check", write(case)).stdout) for case in cases)
    assert few == 1 and many >= 64


@pytest.mark.slow
def test_a_dealt_sweep_counts_the_memory_of_all_its_groups():
    """One solve on a line leaves the second rank idle, and fits. Two side by side do not."""
    case = mixture(solver={"symmetry": False})
    program = """
import parbdg
from parbdg.parallel.petsc import start_petsc
from mpi4py import MPI

start_petsc(MPI.COMM_SELF)
from parbdg.study import memory

memory.node_memory = lambda: 1.7 * memory.INTERPRETER
try:
    print(parbdg.solve("case.yaml"))
except parbdg.InputError as error:
    print(error)
"""
    write(case)
    assert "6 modes, converged" in script(program, ranks=2).stdout
    write(case | {"sweep": {"key": "model.rabi", "values": [1, 2]}})
    assert "the 2 rank(s) of one machine would need 0.25" in script(program, ranks=2).stdout
    assert foretold("memory in all", cli("check", "case.yaml", "--ranks", 2).stdout) >= 0.25
