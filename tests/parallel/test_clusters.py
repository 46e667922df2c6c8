"""What differs from one cluster to the next: folders, file systems, launchers, processors."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from dense import check_file
from support import ENVIRONMENT, ROOT, cli, finish, mixture, refusal, script, write

import parbdg
from parbdg.parallel.launcher import launch_command

CASE = mixture((32, 24), 7, 3, {"symmetry": False})
PROGRAM = [sys.executable, "-m", "parbdg"]


def two_programs(first, second, status=0):
    """One job of two ranks with commands of their own."""
    command = [*launch_command(1), *first, ":", "-n", "1", *second]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    return finish(subprocess.Popen(command, env=ENVIRONMENT, text=True, **pipes), status, 90)


def executable(name, text):
    Path("bin").mkdir(exist_ok=True)
    Path("bin", name).write_text(f"#!/bin/bash\n{text}\n")
    Path("bin", name).chmod(0o755)
    return {"PATH": f"{Path('bin').absolute()}:{ENVIRONMENT['PATH']}"}


@pytest.fixture
def may_mount():
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("needs the right to mount")


def test_ranks_in_different_folders_write_one_file():
    case = str(Path(write(CASE)).absolute())
    for name in "AB":
        Path(name).mkdir()
    two_programs(*(["-wdir", str(Path(name).absolute()), *PROGRAM, case] for name in "AB"))
    assert len(check_file("A/case.h5", CASE["model"])) == 3 and not list(Path("B").iterdir())


@pytest.mark.slow
def test_a_folder_that_only_the_first_rank_sees(may_mount):
    Path("out").mkdir()
    command = [*PROGRAM, write(CASE), "-o", "out/r.h5"]
    hidden = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none out && exec "$@"', "sh"]
    for _ in range(2):
        short = [*command, "--set=checkpoint.wall_time=0"]
        two_programs(short, [*hidden, *short], status=75)
    said = two_programs(command, [*hidden, *command]).stderr
    assert "not all ranks see" in said and "resuming" in said
    assert len(check_file("out/r.h5", CASE["model"])) == 3
    insisting = [*command, "--set=output.writer=parallel"]
    assert "output.writer" in two_programs(insisting, [*hidden, *insisting], status=2).stderr


@pytest.mark.parametrize(
    ("folder", "env"),
    [("a:b", {"OMPI_MCA_io": "romio321"}), ("f" * 236, {}), ("plain", {})],
    ids=["colon", "long", "plain"],
)
def test_paths_that_trouble_mpi_io(folder, env):
    Path(folder).mkdir()
    said = cli(write(CASE), "-o", f"{folder}/r.h5", ranks=2, env=env).stderr
    assert ("the first rank writes for all" in said) == (folder != "plain")
    assert (
        len(check_file(f"{folder}/r.h5", CASE["model"])) == 3
        and len([*Path(folder).iterdir()]) == 1
    )


@pytest.mark.slow
def test_the_user_can_choose_the_writer():
    for writer in ("serial", "parallel"):
        cli(write(CASE), f"--set=output.writer={writer}", "-o", f"{writer}.h5", ranks=3)
    assert np.array_equal(parbdg.load("serial.h5").u, parbdg.load("parallel.h5").u)


def test_a_file_system_without_fallocate_is_not_written_block_by_block(may_mount):
    Path("ram").mkdir()
    text = """
from pathlib import Path
from parbdg.storage.files import reserve_space
for path in (Path("ram/sparse"), Path("sparse")):
    with path.open("wb") as stream:
        stream.truncate(2**24)
    reserve_space(path)
    print(path.stat().st_blocks * 512 >= 2**24)
"""
    command = ["unshare", "--mount", "sh", "-c", 'mount -t ramfs none ram && exec "$@"', "sh"]
    printed = subprocess.check_output(
        [*command, sys.executable, "-c", text], env=ENVIRONMENT, text=True
    )
    assert printed.split() == ["False", "True"]


def test_a_complex_petsc_is_refused():
    builds = sorted(Path("/usr/lib/petscdir").glob("petsc*/*-complex/lib/python3/dist-packages"))
    if not builds or sys.base_prefix != "/usr":
        pytest.skip("needs Debian's python3-petsc4py-complex")
    path = os.pathsep.join(filter(None, [str(builds[-1]), ENVIRONMENT.get("PYTHONPATH")]))
    for arguments in ([write(CASE)], ["check"]):
        assert "complex128 scalars" in refusal(*arguments, ranks=2, env={"PYTHONPATH": path})


@pytest.mark.slow
def test_slepc_on_different_processors():
    write(mixture((48, 48), 8, 10, {"symmetry": False, "method": "slepc"}))
    two_programs(
        *(
            ["env", f"OPENBLAS_CORETYPE={core}", *PROGRAM, "case.yaml"]
            for core in ("Zen", "Nehalem")
        )
    )
    assert len(check_file("case.h5", mixture((48, 48))["model"])) == 10


def test_mpi_is_asked_for_no_threads():
    text = f"import parbdg\nparbdg.solve({CASE!r})\nfrom mpi4py import MPI\n"
    assert script(text + "print(MPI.Query_thread() <= MPI.THREAD_FUNNELED)").stdout == "True\n"


def test_the_last_task_of_an_array_reads_its_own_limit():
    """For the array's own id, squeue lists every task."""
    env = executable("squeue", '[ "$3" = 7_3 ] && echo 1:00:00 || printf "0:01\\n1:00:00\\n"')
    env |= {"SLURM_JOB_ID": "7", "SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "3"}
    text = "from parbdg.parallel.launcher import *\nprint(slurm_seconds_left())"
    assert script(text, env=env).stdout == "3600.0\n"


@pytest.mark.parametrize(("squeue", "hours"), [("exit 1", None), ("date -d '2 hours' +%FT%T", 2)])
def test_the_container_job_outlives_a_failing_squeue(squeue, hours):
    env = ENVIRONMENT | executable("squeue", squeue) | {"SLURM_JOB_ID": "7", "LAUNCHER": "end"}
    executable("end", 'echo "${SLURM_JOB_END_TIME:-}"')
    end = subprocess.check_output(
        ["bash", ROOT / "jobs/container.sbatch"], env=env, text=True
    ).strip()
    assert (round((int(end) - time.time()) / 3600) if end else None) == hours


def test_a_command_typed_into_an_interactive_step_runs():
    shell = {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "0", "SLURM_TASK_PID": "1"}
    assert "1 rank(s)" in cli("check", env=shell | {"SLURM_PTY_PORT": "4000"}).stdout
    assert "another MPI" in refusal("check", env=shell)


def test_a_scaling_study_needs_no_matplotlib():
    Path("lacking").mkdir()
    Path("lacking/matplotlib.py").write_text("raise ModuleNotFoundError(name='matplotlib')")
    path = os.pathsep.join(filter(None, ["lacking", ENVIRONMENT.get("PYTHONPATH")]))
    done = cli("scaling", "run", "strong", write(CASE), "--ranks", "1", env={"PYTHONPATH": path})
    assert "no plot" in done.stderr and Path("scaling-strong/scaling.csv").exists()
