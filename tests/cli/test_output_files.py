"""What the commands write: kept apart by name, and whole or absent when there is no room."""

import re
import resource
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import DATA, ENVIRONMENT, cli, slow

import parbdg
from parbdg.cli.console import Console
from parbdg.cli.tables import report
from parbdg.storage.xdmf import write_xdmf_beside
from parbdg.tasks.reporter import Status

RESULT = DATA / "format-1/result.h5"


@pytest.mark.parametrize(
    "outputs", [("β=1.h5", "δ=1.h5"), ("a=1.h5", "a_1.h5"), ("beta_1.2", "beta_1.5")]
)
def test_two_outputs_share_no_xdmf_data(outputs):
    results = parbdg.load(DATA / "format-1/sweep.h5").points
    for result, output in zip(results, outputs):
        write_xdmf_beside(result, Path(output))
    for result, output in zip(results, outputs):
        text = Path(f"{output.removesuffix('.h5')}.xdmf").read_text(encoding="utf-8")
        with h5py.File(re.search(r">([^<>]+):/phi_1<", text)[1]) as file:
            assert np.array_equal(file["phi_1"][()].T.ravel(), result.phi[0].ravel())


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device that is always full")
@pytest.mark.parametrize("form", [[], slow(["--csv"]), slow(["--json"])])
def test_show_with_no_room(form):
    command = [sys.executable, "-m", "parbdg", "show", RESULT, *form]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            command, stdout=full, stderr=subprocess.PIPE, text=True, env=ENVIRONMENT, timeout=60
        )
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "error: cannot write the standard output: No space left" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name"), [("ground", "a.png"), ("ground", "a.xdmf"), ("motion", "a.gif")]
)
def test_plot_with_no_room_leaves_all_as_it_was(kind, name):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    Path(name).write_text("earlier")
    env = {"PYTHONDONTWRITEBYTECODE": "1"}  # Python would keep bytecode that the limit has cut off
    done = cli("plot", RESULT, kind, 1, "-o", name, status=2, preexec_fn=limit, env=env)
    assert f"cannot write {name}" in done.stderr and "Traceback" not in done.stderr
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [(name, "earlier")]


def test_the_time_left_is_shown_where_it_is_known(capsys):
    for left in (None, 42.2, 600, 9000):
        console = Console(quiet=False)
        console._next = 0
        console.progress(Status("wave vectors", 3, 21, 1e-5, left))
    endings = [line.partition("1e-05")[2] for line in capsys.readouterr().err.splitlines()]
    assert endings == ["", ", about 42 s left", ", about 10 min left", ", about 2.5 h left"]


def test_the_printed_model_has_every_term():
    gas = {"atoms": 100, "mass": "164Dy", "trap": ["20 Hz"], "confinement": "2 kHz"}
    gas |= {"scattering_length": "150 a0", "dipolar": {"length": "130 a0"}}
    case = {"experiment": gas, "grid": {"points": 32, "half_width": 7}, "solver": {"modes": 0}}
    (line,) = re.findall(r"^model +(.*)", report(parbdg.solve(case)), re.M)
    assert "dipolar/width: [0.1, 0.1]" in line and "beta: [[" in line and "rabi" not in line
