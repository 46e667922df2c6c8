"""kill -9 at random moments must lose nothing. As a command: random_kills.py [KILLS]"""

import logging
import os
import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from support import STATES, cli, kill, mixture, start, write

import parbdg

FOLLOWED = STATES["sweep/hysteresis"]["case"]
CASES = {
    "one grid": mixture((48, 40, 32), 7, 12, trap=[1, 1.1, 1.3]),
    "chosen grid": {"model": {"trap": [1, 1.2], "beta": 300}, "solver": {"accuracy": 1e-10}},
    "followed state": FOLLOWED
    | {"grid": {"points": [16, 16], "half_width": [1, 0.5]}}
    | {"model": FOLLOWED["model"] | {"trap": [0, 0]}},
    "excited sweep on chosen grids": {
        "model": {"trap": 1, "beta": 5},
        "state": {"imprint": "x^2-0.5"},
        "solver": {"modes": 3, "accuracy": 1e-10},
        "sweep": {"key": "model.beta", "start": 5, "stop": 40, "count": 8},
    },
}


def run_with_kills(kills, seed, name="one grid"):
    """Checkpoints follow every step, so most kills meet a write. Returns how many did."""
    rng, case = random.Random(seed), CASES[name]
    expected, begun = np.sort(parbdg.solve(case).omega), time.monotonic()
    write(case | {"checkpoint": {"every": 0}})
    cli("case.yaml", ranks=2)
    duration, during_writes = time.monotonic() - begun, 0

    def check():
        result = parbdg.load("case.h5")
        assert result.converged
        assert all(np.isfinite(np.asarray(each.u)).all() for each in result.points or [result])
        assert np.abs(np.sort(result.omega) - expected).max() < 1e-9

    for _ in range(kills):
        process = start("-m", "parbdg", "case.yaml", ranks=rng.choice([1, 2, 3]))
        time.sleep(rng.uniform(0.15, 0.6) * duration)
        said = kill(process)
        assert "parbdg: error" not in said, said
        during_writes += any(Path().glob("**/.*.tmp"))
        check()
    cli("case.yaml", ranks=2)
    check()
    assert sorted(path.name for path in Path().iterdir()) == ["case.h5", "case.yaml"]
    return during_writes


if __name__ == "__main__":
    logging.getLogger("parbdg").setLevel(logging.ERROR)
    count = int(sys.argv[1]) if sys.argv[1:] else 50
    for name in CASES:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            during_writes = run_with_kills(count, 0, name)
        print(f"{name}: {count} kills, {during_writes} of them during a write; nothing was lost")
