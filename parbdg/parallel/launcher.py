"""What can be known about launchers and schedulers without starting MPI."""

import os
import re
import shlex
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

from ..errors import InputError

THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


def launched() -> tuple[int, int]:
    """The number of processes that the launcher says it started, and which one this is."""
    for size, rank in _LAUNCHERS[:1] if _is_typed_into_srun() else _LAUNCHERS:
        if os.environ.get(size, "").isdigit() and os.environ.get(rank, "").isdigit():
            return int(os.environ[size]), int(os.environ[rank])
    return 1, 0


def _is_typed_into_srun() -> bool:
    """A command in the shell of `srun --pty` inherits the variables of that step's first task."""
    is_the_task = os.environ.get("SLURM_TASK_PID") == str(os.getpid())
    is_first = os.environ.get("SLURM_PROCID") == os.environ.get("PMI_RANK", "0") == "0"
    return "SLURM_PTY_PORT" in os.environ and is_first and not is_the_task


def ask_for_one_thread() -> None:
    """Call before MPI starts. With mpi4py's default, THREAD_MULTIPLE, Open MPI may drop UCX."""
    import mpi4py

    vars(mpi4py.rc).setdefault("thread_level", "funneled")


def prepare_quick_start() -> None:
    """Call before NumPy and MPI start: no idle BLAS threads, and on one machine no search for
    network cards, which takes Open MPI 0.3 s."""
    ask_for_one_thread()
    if not any(name in os.environ for name in THREAD_VARIABLES):
        os.environ["OMP_NUM_THREADS"] = "1"
    marks = ("OMPI_COMM", "PMI", "SLURM_STEP", "ALPS", "PALS", "FLUX", "JSM")
    alone = not any(name.startswith(marks) for name in os.environ)
    size, local = (os.environ.get(f"OMPI_COMM_WORLD_{name}") for name in ("SIZE", "LOCAL_SIZE"))
    if alone or (size and size == local):
        os.environ.setdefault("OMPI_MCA_pml", "ob1")
    if alone:
        os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")


def allowed_cpus() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def physical_cores() -> int:
    """The cores that this process may use, counting hyperthreads of one core once."""
    files = [
        Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list")
        for cpu in allowed_cpus()
    ]
    return len({file.read_text() if file.exists() else file for file in files})


@cache
def _mpirun() -> list[str]:
    if chosen := os.environ.get("PARBDG_LAUNCHER"):
        return shlex.split(chosen)
    # A conda environment has its own launcher, which is on the path only once it is activated.
    beside_python = Path(sys.base_prefix, "bin/mpirun")
    is_conda = beside_python.exists() and Path(sys.base_prefix, "conda-meta").exists()
    mpirun = str(beside_python) if is_conda else "mpirun"
    try:
        version = subprocess.run([mpirun, "--version"], capture_output=True, text=True).stdout
    except OSError:
        raise InputError("found no mpirun; load your MPI, or set PARBDG_LAUNCHER") from None
    if not (open_mpi := re.search(r"\((?:Open MPI|OpenRTE)\) (\d+)", version)):
        return [mpirun, "-n"]
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    quiet = ["--quiet"] if int(open_mpi[1]) < 5 else []  # later releases reject it
    return [mpirun, *as_root, "--oversubscribe", "--bind-to", "none", *quiet, "-n"]


def launch_command(ranks: int) -> list[str]:
    """The words that start `ranks` ranks here; PARBDG_LAUNCHER overrides all but the count."""
    return [*_mpirun(), str(ranks)]


def slurm_seconds_left() -> float | None:
    """What remains of the SLURM job that this process runs in, if it has a limit."""
    job = os.environ.get("SLURM_JOB_ID")
    if not job:
        return None
    # The last task of an array has the array's own id, for which squeue lists all its tasks.
    array, task = (os.environ.get(f"SLURM_ARRAY_{name}_ID") for name in ("JOB", "TASK"))
    job = f"{array}_{task}" if array and task else job
    try:
        command = ["squeue", "--noheader", "--jobs", job, "--format", "%L"]
        left = subprocess.run(command, capture_output=True, text=True, timeout=10).stdout
    except (OSError, subprocess.TimeoutExpired):
        left = ""
    if match := re.match(r"\s*(?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)\s", left):
        parts = zip(match.groups("0"), (86400, 3600, 60, 1))
        return float(sum(int(count) * seconds for count, seconds in parts))
    # Containers have no squeue. This variable exists from SLURM 23.02.
    end = os.environ.get("SLURM_JOB_END_TIME", "")
    return int(end) - time.time() if end.isdigit() else None
