"""kill -9 at random moments must lose nothing. As a command: random_kills.py [KILLS]"""

import logging
import os
import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from support import cli, kill, mixture, start, write

import parbdg


def run_with_kills(kills, seed):
    """Checkpoints follow every step, so most kills meet a write. Returns how many did."""
    rng, case = random.Random(seed), mixture((48, 40, 32), 7, 12, trap=[1, 1.1, 1.3])
    expected, begun = parbdg.solve(case).omega, time.monotonic()
    write(case | {"checkpoint": {"every": 0}})
    cli("case.yaml", ranks=2)
    duration, during_writes = time.monotonic() - begun, 0
    for _ in range(kills):
        process = start("-m", "parbdg", "case.yaml", ranks=rng.choice([1, 2, 3]))
        time.sleep(rng.uniform(0.15, 0.6) * duration)
        said = kill(process)
        assert "parbdg: error" not in said, said
        during_writes += any(Path().glob(".*.tmp"))
        result = parbdg.load("case.h5")
        assert result.converged and np.isfinite(np.asarray(result.u)).all()
        assert np.abs(result.omega - expected).max() < 1e-9
    cli("case.yaml", ranks=2)
    assert np.abs(parbdg.load("case.h5").omega - expected).max() < 1e-9
    assert sorted(path.name for path in Path().iterdir()) == ["case.h5", "case.yaml"]
    return during_writes


if __name__ == "__main__":
    logging.getLogger("parbdg").setLevel(logging.ERROR)
    count = int(sys.argv[1]) if sys.argv[1:] else 50
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print(f"{count} kills, {run_with_kills(count, 0)} of them during a write: nothing was lost")
