"""The `jobs/` cases of faults.json as chains of short jobs on changing ranks, against one job.

As a command: job_chains.py SECONDS [NAME...]. It prints by how much the jobs overran that limit.
"""

import os
import sys
import tempfile
import time
from itertools import cycle

import numpy as np
from support import FAULTS, cli, write

import parbdg

NAMES = [name.removeprefix("jobs/") for name in FAULTS if name.startswith("jobs/")]
DATASETS = "ground_state/energy", "omega", "unstable/omega", "anomalous/omega", "bands/omega"
MOST_JOBS = 400


def run_chain(name, limit):
    """Returns the seconds of each job, launcher included, and the largest relative difference."""
    case = FAULTS[f"jobs/{name}"]["case"] | {"checkpoint": {}, "output": {"amplitudes": False}}
    cli(write(case), "-o", "unbroken.h5", ranks=2, seconds=3600)
    seconds, status = [], 75
    for ranks in cycle([2, 1, 2, 3]):
        if status != 75:
            break
        assert len(seconds) < MOST_JOBS, "the jobs make no progress"
        begun = time.monotonic()
        done = cli("case.yaml", f"--set=checkpoint.wall_time={limit}", ranks=ranks, status=None)
        seconds.append(time.monotonic() - begun)
        status = done.returncode
    assert status == 0, done.stderr
    chain, unbroken, difference = parbdg.load("case.h5"), parbdg.load("unbroken.h5"), 0
    for found, expected in zip(chain.points or [chain], unbroken.points or [unbroken], strict=True):
        for path in DATASETS:
            a, b = (np.atleast_1d(result.get(path, [])) for result in (found, expected))
            assert a.shape == b.shape, path
            difference = max(difference, (np.abs(a - b) / (1 + np.abs(b))).max(initial=0))
    solver = case["solver"]  # a loose solve is good to its accuracy, and any other to rounding
    is_loose = solver["tolerance"] == "auto" or solver["tolerance"] > 1e-6
    assert difference < (solver["accuracy"] if is_loose else 1e-9), difference
    return seconds, difference


if __name__ == "__main__":
    limit = float(sys.argv[1])
    for name in sys.argv[2:] or NAMES:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            seconds, difference = run_chain(name, limit)
        longest = f"the longest took {max(seconds):.1f} s of {limit:g}"
        print(
            f"{name}: {len(seconds)} jobs, {longest}; they differ by {difference:.0e}", flush=True
        )
