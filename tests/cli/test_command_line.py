import csv
import io
import json
import os
import pty
import re
import resource
import subprocess
import sys
from pathlib import Path

import h5py
import pytest
from support import ENVIRONMENT, cli, mixture, refusal, script, slow, write

import parbdg


def test_a_run_prints_its_table_and_writes_the_agreed_layout():
    done = cli(write(mixture((32, 24), 7, 3), "my case.yaml"), "--quiet", "--set", "solver.modes=4")
    assert re.search(
        r"energy .* μ .*residual.*dipole.*ground state [\d.]+ s, modes", done.stdout, re.S
    )
    with h5py.File("my case.h5") as file:
        assert file["u"].shape == file["v"].shape == (4, 2, 32, 24) and file["u"].dtype == float
        assert file["zero_modes/phi_hat"].shape == (1, 2, 32, 24)
        assert file["ground_state/energy"].shape == () and file["grid/y"][0] == -7
        assert (file.attrs["format_version"], file.attrs["ranks"]) == (1, 1)
        assert (
            "modes: 4" in file.attrs["case"] and file.attrs["parbdg_version"] == parbdg.__version__
        )
        assert (
            min(
                file["statistics"].attrs[k]
                for k in ("iterations", "operator_applications", "allreduces")
            )
            > 0
        )


def test_help_and_version_print_once():
    assert cli("--version", ranks=2).stdout == f"parbdg {parbdg.__version__}\n"
    assert cli("--help", ranks=2).stdout.count("--fresh ") == 1


def test_importing_loading_and_plotting_start_neither_mpi_nor_petsc():
    parbdg.solve(mixture() | {"output": {"path": "r.h5"}})
    text = "import sys\nfrom parbdg import *\nplot(load('r.h5'))\n"
    text += "print([m for m in sys.modules if m.endswith(('.MPI', '.PETSc'))])"
    assert script(text).stdout == "[]\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.yaml"], "cannot read the case"),
        (["case.yaml", "--frsh"], "--frsh"),
        (["case.yaml", "--set", "model.bta=1"], "did you mean beta"),
        (["case.yaml", "--set", "modes"], "KEY=VALUE"),
        (["case.yaml", "-o", "case.yaml"], "will not overwrite"),
        (["case.yaml", "-o", "."], "not a file"),
        (["case.yaml", "-o", "no/such/folder.h5"], "cannot write"),
        (
            ["case.yaml", "--set", "grid.points=[4096,4096,4096]", "--set", "model.trap=1"],
            "not enough memory",
        ),
        (["case.yaml", "--set", "solver.start=case.yaml"], "solver.start"),
        (["show", "case.yaml"], "not a parbdg result"),
    ],
)
def test_bad_input_gets_one_message_and_harms_nothing(arguments, message):
    before = Path(write(mixture())).read_text()
    assert message in refusal(*arguments, ranks=3)
    assert [path.read_text() for path in Path().iterdir()] == [before]


def test_a_memory_limit_is_found_before_the_work():
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)

    case = mixture((128, 128, 128), 8, 20, {"symmetry": False})
    assert "not enough memory" in refusal(write(case), preexec_fn=cap)


def test_an_unconverged_run_is_saved_beside_the_earlier_result():
    cli(write(mixture()))
    before = Path("case.h5").read_bytes()
    done = cli("case.yaml", "--set", "solver.max_iterations=2", status=3, ranks=2)
    assert "NOT CONVERGED" in done.stdout and "case.unconverged.h5" in done.stderr
    assert (
        Path("case.h5").read_bytes() == before and not parbdg.load("case.unconverged.h5").converged
    )


def test_show():
    result = parbdg.solve(mixture() | {"output": {"path": "r.h5", "amplitudes": False}})
    rows = list(csv.DictReader(io.StringIO(cli("show", "r.h5", "--csv").stdout)))
    assert [float(row["omega"]) for row in rows] == list(result.omega) and rows[0]["parity"] == "x-"
    data = json.loads(cli("show", "r.h5", "--json").stdout)
    assert data["omega"] == list(result.omega) and data["energy"] == result.energy
    assert "output.amplitudes" in refusal("plot", "r.h5", "mode", "1")


def test_text_stays_text_in_csv():
    parbdg.solve(mixture() | {"output": {"path": "r.h5"}})
    with h5py.File("r.h5", "r+") as file:
        file["modes/name"][0] = b'=A1,"x"'
    assert (
        next(csv.DictReader(io.StringIO(cli("show", "r.h5", "--csv").stdout)))["name"]
        == '\'=A1,"x"'
    )


@pytest.mark.parametrize("command", ["show", "plot"])
def test_a_damaged_or_newer_result(command):
    parbdg.solve(mixture() | {"output": {"path": "r.h5"}})
    Path("cut.h5").write_bytes(Path("r.h5").read_bytes()[:9000])
    assert "damaged" in refusal(command, "cut.h5")
    with h5py.File("r.h5", "r+") as file:
        del file["omega"]
    assert "damaged" in refusal(command, "r.h5")
    with h5py.File("r.h5", "r+") as file:
        file.attrs["format_version"] = 99
    assert "newer parbdg" in refusal(command, "r.h5")


@pytest.mark.slow
def test_progress_is_lines_in_a_log_and_a_bar_on_a_terminal():
    write(mixture((96, 96, 96), 8, 20, {"symmetry": False}) | {"checkpoint": {"wall_time": 5}})
    log = cli("case.yaml", "--fresh", status=75).stderr
    assert re.search(r"^\[ +[\d.]+ s\] .* residual", log, re.M) and "\r" not in log
    assert "residual" not in cli("case.yaml", "--fresh", "--quiet", status=75).stderr
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "parbdg", "case.yaml", "--fresh"]
    subprocess.run(command, stderr=theirs, env=ENVIRONMENT, timeout=60)
    assert re.search(rb"\r[^\n]*\|.*\| \d+/\d+", os.read(ours, 4096))


@pytest.mark.parametrize(
    ("points", "symmetry", "ranks"), [(96, True, 2), slow(48, False, 2), (32, True, 1)]
)
@pytest.mark.slow
def test_check_predicts_the_memory(points, symmetry, ranks):
    write(mixture((points,) * 3, 8, 20, {"symmetry": symmetry}) | {"output": {"amplitudes": False}})
    report = cli("check", "case.yaml", "--ranks", ranks).stdout
    assert all(word in report for word in ("MPI library", "HDF5", "BLAS", "decomposition"))
    predicted = 1e9 * float(re.search(r"memory per rank +(\S+) GB", report)[1])
    cli("case.yaml", ranks=ranks)
    assert predicted == pytest.approx(
        parbdg.load("case.h5").statistics["peak_memory_per_rank"], rel=0.3
    )


def test_a_scaling_study():
    write(mixture((32, 32), 7, 3, {"symmetry": False}))
    assert (
        "efficiency"
        in cli("scaling", "run", "weak", "case.yaml", "--ranks", "1,2", "-o", "s").stdout
    )
    rows = list(csv.DictReader(Path("s/scaling.csv").read_text().splitlines()))
    assert [(row["ranks"], row["points"]) for row in rows] == [("1", "32x32"), ("2", "64x32")]
    assert float(rows[0]["transposes"]) == 0 < float(rows[1]["transposes"])
    assert Path("s/scaling.png").read_bytes().startswith(b"\x89PNG")


def test_text_stays_text_in_job_scripts():
    name = write(mixture(), "a $(touch hacked) 'case'\n.yaml")
    cli("scaling", "jobs", "strong", name, "--ranks", "4", "-o", "s", "--launcher", "printf '%s|'")
    printed = subprocess.run(["bash", "s/ranks-4.sbatch"], capture_output=True, text=True).stdout
    assert f"{name}|" in printed and not Path("hacked").exists()
    assert "--sbatch" in refusal(
        "scaling", "jobs", "strong", name, "--sbatch=--time=1\ntouch hacked"
    )
