"""Cases, and running the program in processes of its own."""

import copy
import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import parbdg
from parbdg.parallel.launcher import launch_command

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests/data"
REFERENCE = json.loads((DATA / "spectra.json").read_text())
LABORATORY = json.loads((DATA / "laboratory.json").read_text())
TERMS = json.loads((DATA / "terms.json").read_text())
STATES = json.loads((DATA / "states.json").read_text())
FORMULAS = json.loads((DATA / "formulas.json").read_text())
FAULTS = json.loads((DATA / "faults.json").read_text(encoding="utf-8"))
BETA = [[100, 94], [94, 97]]
# As it was before this process started MPI, whose variables would confuse a new launcher.
ENVIRONMENT = {"OMPI_MCA_mpi_yield_when_idle": "1", **os.environ}
ENVIRONMENT["PYTHONWARNINGS"] = "error::RuntimeWarning"
# Hundreds of processes start, and none should have to compile the package again.
ENVIRONMENT.pop("PYTHONDONTWRITEBYTECODE", None)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def make_case(points, half_width, modes=6, solver=None, **model):
    grid = {"points": points, "half_width": half_width}
    return {"grid": grid, "model": model, "solver": {"modes": modes, **(solver or {})}}


def mixture(points=(128,), half_width=12, modes=6, solver=None, **model):
    """The paper's mixture, with a junction unless it has fractions."""
    defaults = {"trap": [1] * len(points), "beta": BETA} | (
        {} if "fractions" in model else {"rabi": 1}
    )
    return make_case(list(points), half_width, modes, solver, **defaults | model)


def reference_case(name, **solver):
    case = copy.deepcopy(REFERENCE[name]["case"])
    case["solver"] |= solver
    return case


def solve_in_short_jobs(case, most=200):
    """In this process. Returns the result and the number of jobs."""
    case = case if isinstance(case, parbdg.Case) else parbdg.Case(case)
    case = case.replace({"checkpoint.wall_time": 0, "output.path": "case.h5"})
    for jobs in range(1, most):
        try:
            return parbdg.solve(case), jobs
        except parbdg.Interrupted:
            assert Path("case.checkpoint.h5").exists()
    raise AssertionError("the jobs make no progress")


def terms_case(name, **changes):
    """With keys such as solver__symmetry changed."""
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return parbdg.Case(TERMS[name]["case"]).replace(changes)


def state_case(name, **changes):
    """The same for states.json."""
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return parbdg.Case(STATES[name]["case"]).replace(changes)


def fault_case(name, **changes):
    """The same for faults.json."""
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return parbdg.Case(FAULTS[name]["case"]).replace(changes)


def write(case, name="case.yaml"):
    Path(name).write_text(json.dumps(case))
    return name


def start(*arguments, ranks=0, env=None, **options):
    """Start Python, on `ranks` ranks or without a launcher."""
    command = [*(launch_command(ranks) if ranks else []), sys.executable, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    environment = ENVIRONMENT | (env or {})
    return subprocess.Popen(
        command, env=environment, text=True, start_new_session=True, **pipes, **options
    )


def family(pid):
    children = Path(f"/proc/{pid}/task").glob("*/children")
    try:
        ids = [int(word) for each in children for word in each.read_text().split()]
    except OSError:
        ids = []
    return [pid, *(each for child in ids for each in family(child))]


def kill(process):
    """kill -9 for a launcher and all its ranks. Returns what they had said."""
    for pid in family(process.pid):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    return process.communicate()[1]


def finish(process, status=0, seconds=150):
    try:
        out, err = process.communicate(timeout=seconds)
    except subprocess.TimeoutExpired:
        kill(process)
        raise
    assert status is None or process.returncode == status, f"{process.returncode}\n{out}\n{err}"
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def cli(*arguments, status=0, seconds=150, **options):
    return finish(start("-m", "parbdg", *arguments, **options), status, seconds)


def script(text, status=0, **options):
    Path("script.py").write_text(text)
    return finish(start("script.py", **options), status)


def refusal(*arguments, **options):
    """The one message with which the program refuses to run."""
    done = cli(*arguments, status=2, seconds=60, **options)
    assert done.stderr.count("parbdg: error:") == 1 and "Traceback" not in done.stderr
    return done.stderr
