"""No work is lost, and no file is harmed."""

import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from dense import check_file
from random_kills import CASES, run_with_kills
from support import (
    DATA,
    cli,
    family,
    finish,
    mixture,
    refusal,
    slow,
    solve_in_short_jobs,
    start,
    write,
)

import parbdg

CUBE = mixture((32, 32, 32), 7, 10)
LONG = mixture((64, 64, 64), 8, 20, {"symmetry": False})
STOP = ("--set", "checkpoint.wall_time=0")
CHECKPOINT = Path("case.checkpoint.h5")


def wait_for(path, process):
    deadline = time.monotonic() + 60
    while not path.exists():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
def test_every_short_job_gets_on_whatever_its_ranks():
    write(CUBE)
    layouts = [(1, "auto"), (4, "pencil"), (2, "slab"), (0, "auto"), (9, "pencil"), (3, "auto")]
    places = []
    for ranks, decomposition in layouts + layouts[2:4] * 10:
        done = cli(
            "case.yaml",
            *STOP,
            f"--set=parallel.decomposition={decomposition}",
            ranks=ranks,
            status=None,
        )
        places += [line for line in done.stderr.splitlines() if "resuming from" in line]
        if done.returncode != 75:
            break
    assert done.returncode == 0, done.stderr
    assert any("ground state" in place for place in places) and "at the modes" in places[-1]
    assert np.abs(check_file("case.h5", CUBE["model"]) - parbdg.solve(CUBE).omega).max() < 1e-9
    assert sorted(path.name for path in Path().iterdir()) == ["case.h5", "case.yaml"]


@pytest.mark.parametrize(
    "case",
    [
        slow(mixture((64, 64), 9, 60, {"symmetry": False})),
        mixture((128,), 12, 4, beta=[[100, 130], [130, 100]], fractions=[0.5, 0.5]),
        mixture((128,), 8, 4, beta=-2, fractions=[1], potential="5*exp(-x^2)"),
        mixture((96,), 12, 4, {"method": "slepc"}),
        {"model": mixture()["model"], "solver": {"modes": 4}},
        mixture() | {"sweep": {"key": "model.rabi", "values": [0.2, 0.3, 0.4]}},
    ],
    ids=["moving window", "several starts", "one well of two", "slepc", "chosen grid", "sweep"],
)
def test_each_kind_of_run_resumes(case):
    result, jobs = solve_in_short_jobs(case)
    assert jobs > 2 and np.abs(result.omega - parbdg.solve(case).omega).max() < 1e-9
    assert [path.name for path in Path().iterdir()] == ["case.h5"]


def test_a_resumed_run_repeats_little():
    last, _ = solve_in_short_jobs(CUBE)
    whole = parbdg.solve(CUBE)
    assert (
        last.statistics["operator_applications"] < 0.4 * whole.statistics["operator_applications"]
    )


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1, signal.SIGINT])
def test_a_signal_ends_in_a_checkpoint(number):
    process = start("-m", "parbdg", write(LONG))
    wait_for(Path("case.lock"), process)
    process.send_signal(number)
    assert "stopped on a signal" in finish(process, 75).stderr and CHECKPOINT.exists()


def test_a_signal_to_one_rank_stops_all():
    import os

    process = start("-m", "parbdg", write(LONG), ranks=2)
    wait_for(Path("case.lock"), process)
    os.kill(family(process.pid)[-1], signal.SIGTERM)
    assert finish(process, 75).stderr.count("stopped on a signal") == 1


def test_slurms_limit_is_obeyed():
    job = {
        "SLURM_JOB_ID": "0",
        "SLURM_JOB_END_TIME": str(int(time.time()) + 2),
        "SLURM_CONF": "/dev/null",
    }
    assert "time limit" in cli(write(LONG), env=job, status=75).stderr


@pytest.mark.parametrize("name", ["one grid", *map(slow, list(CASES)[1:])])
def test_kills_at_random_moments_lose_nothing(name):
    run_with_kills(4, seed=1, name=name)


def test_a_second_job_on_the_same_output_is_refused():
    first = start("-m", "parbdg", write(LONG))
    wait_for(Path("case.lock"), first)
    assert "another job" in refusal("case.yaml")
    first.send_signal(signal.SIGUSR1)
    finish(first, 75)


def flip_a_bit(path):
    with h5py.File(path, "r") as file:
        offset = file["trial" if "trial" in file else "ground/0"].id.get_offset()
    data = bytearray(path.read_bytes())
    data[offset + 99] ^= 1
    path.write_bytes(data)


def make_newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] += 1


@pytest.mark.parametrize(
    ("harm", "setting", "message"),
    [
        (flip_a_bit, "model.rabi=1", "checksum"),
        (lambda path: path.write_bytes(path.read_bytes()[:3000]), "model.rabi=1", "damaged"),
        (make_newer, "model.rabi=1", "newer parbdg"),
        (Path.stat, "model.rabi=2", "model.rabi was 1.0 and is now 2.0"),
        slow(Path.stat, "grid.points=[64]", "grid.points was [128]"),
        slow(Path.stat, "model.potential=x/9", "model.potential"),
    ],
)
def test_an_unusable_checkpoint_is_neither_used_nor_destroyed(harm, setting, message):
    cli(write(mixture()), *STOP, status=75)
    harm(CHECKPOINT)
    before = CHECKPOINT.read_bytes()
    said = refusal("case.yaml", "--set", setting, ranks=2)
    assert message in said and "--fresh" in said and CHECKPOINT.read_bytes() == before
    cli("case.yaml", "--set", setting, "--fresh")
    assert not CHECKPOINT.exists()


def test_a_checkpoint_serves_for_more_modes():
    write(CUBE)
    for _ in range(4):
        cli("case.yaml", *STOP, status=75)
    assert "resuming" in cli("case.yaml", "--set", "solver.modes=17").stderr
    expected = parbdg.solve(mixture((32, 32, 32), 7, 17)).omega
    assert np.abs(parbdg.load("case.h5").omega - expected).max() < 1e-9


def test_too_little_space_is_found_before_the_work():
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8 * 10**6,) * 2)

    assert "space for" in refusal(write(LONG), preexec_fn=limit)


@pytest.mark.slow
def test_a_disk_that_fills_up_spares_the_checkpoint_and_the_earlier_result(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=40m", "none", disk], capture_output=True
    ).returncode:
        pytest.skip("needs the right to mount a small file system")
    try:
        arguments = ("-o", "disk/r.h5", "--set=output.amplitudes=false")
        cli(write(mixture()), *arguments)
        cli(write(LONG), *arguments, *STOP, status=75)
        kept = {path: path.read_bytes() for path in disk.iterdir()}
        process = start("-m", "parbdg", "case.yaml", *arguments, ranks=2)
        assert "resuming" in next(line for line in process.stderr if line.startswith("parbdg"))
        assert "modes on" in next(
            line for line in process.stderr if "residual" in line and "ground state" not in line
        )
        (disk / "filler").write_bytes(bytes(shutil.disk_usage(disk).free - 8192))
        process.send_signal(signal.SIGUSR1)
        assert "cannot write" in finish(process, 2).stderr
        assert len(kept) == 2 and all(path.read_bytes() == data for path, data in kept.items())
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.parametrize("folder", [DATA / "format-1"], ids=lambda path: path.name)
def test_files_of_every_released_format_still_open(folder):
    shutil.copytree(folder, ".", dirs_exist_ok=True)
    model = parbdg.Case.read("case.yaml").to_dict()["model"]
    stored = check_file("result.h5", model)
    assert np.array_equal(parbdg.load("result.h5").omega, stored)
    assert np.allclose(parbdg.load("sweep.h5").points[-1].omega, stored, rtol=0, atol=1e-9)
    assert "dipole" in cli("show", "result.h5").stdout
    assert "at the modes" in cli("case.yaml").stderr
    assert np.abs(parbdg.load("case.h5").omega - stored).max() < 1e-9


@pytest.mark.slow
def test_a_run_that_saves_before_it_has_read_its_modes():
    """The tighter tolerance relaxes the state again, and each of those steps replaces the file."""
    case = parbdg.Case(CUBE).replace({"output.path": "case.h5", "checkpoint.wall_time": 0})
    for _ in range(10):
        with pytest.raises(parbdg.Interrupted):
            parbdg.solve(case.replace({"solver.tolerance": 1e-3, "solver.symmetry": False}))
        with h5py.File(CHECKPOINT) as file:
            if "sectors" in file:
                break
    changes = {"solver.symmetry": False, "checkpoint": {"every": 0}}
    assert parbdg.solve(case.replace(changes)).omega == pytest.approx(parbdg.solve(CUBE).omega)
