"""Kills, signals and time limits at random moments, in every phase, must lose nothing.

A chain of jobs on changing numbers of ranks must end with the unbroken run's result. Each job is
ended after a small share of that run's products, so the chain finishes only if saved work is used.

As a command: random_kills.py [PARTS [SEED [NAME]...]], where a job does about one of the PARTS.
"""

import faulthandler
import logging
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from random_pairs import DATASETS, WORDS, assert_close
from support import STATES, finish, kill, make_case, mixture, start, write

import parbdg

FOLLOWED = STATES["sweep/hysteresis"]["case"]
LATTICE = {
    "grid": {"boundary": "periodic", "points": [16, 12], "half_width": np.pi / 2},
    "model": {"density": 1, "beta": 1, "potential": "2*sin(x)^2 + sin(y)^2"},
    "solver": {"modes": 2},
}
PROBES = {"probes": ["x^2", "exp(i*x)", "x*y"], "stop": 6, "width": 0.8, "count": 13}
# Each is named for the phase that has most of its products.
CASES = {
    "one grid": mixture((32, 24, 20), 6, 12, trap=[1, 1.1, 1.3]),
    "chosen grid": {"model": {"trap": [1, 1.2], "beta": 300}, "solver": {"accuracy": 1e-10}},
    "race": make_case([28, 28], 5.5, 1, trap=[1, 1.1], beta=40, rotation=0.65),
    "relaxing cell": {
        "grid": {"boundary": "periodic", "points": 32, "half_width": 0.6, "cell": "relax"},
        "model": {"density": 1, "kernel": "30*sin(k)/k"},
        "solver": {"modes": 1},
    },
    "given mu": make_case(
        [24, 20], 5, 1, trap=[1, 1.2], beta=[[1, 0.5], [0.5, 1]], chemical_potential=[4, 3.5]
    ),
    "unstable modes": make_case([32, 32], 6, 1, trap=[1, 1], beta=30) | {"state": {"winding": 3}},
    "error bars": make_case([24, 20], 5, 1, {"verify": True}, trap=[1, 1.2], beta=30),
    "wave vectors": LATTICE | {"bands": {"path": [[0, 0], [0.5, 0], [0.5, 0.5]], "count": 7}},
    "probes": make_case([20, 16], 4.5, 1, trap=[1, 1.2], beta=8) | {"output": {"response": PROBES}},
    "dealt sweep": make_case([24, 20], 5, 4, trap=[1, 1.2], beta=5)
    | {"sweep": {"key": "model.beta", "values": [5, 10, 20, 40]}},
    "threshold": {
        "grid": {"boundary": "periodic", "points": 16, "half_width": np.pi / 2},
        "model": {"density": 1, "beta": 1, "potential": "sin(x)^2", "velocity": [0.1]},
        "solver": {"modes": 1},
        "bands": {"path": [[0.05], [0.5]], "count": 3},
        "sweep": {"key": "model.velocity[0]", "values": [0.5, 0.95]},
    },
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
# The checkpoint keys for each end of a job. Most kills meet a write, as one follows each step.
ENDS = {"kill": {"every": 0}, "signal": {}, "time limit": {"wall_time": 0}, "none": {}}
MOST_JOBS = 4  # per part; work is redone on resuming, and a time limit ends a job early
MOST_OVERRUN = 0.25  # of the unbroken run's products, between a signal and the stop
MOST_SECONDS = 900  # of a job


def job(end, budget):
    """On each rank: solve, note the products in a file, and call for the end after `budget`."""
    from parbdg.parallel.launcher import ask_for_one_thread

    ask_for_one_thread()
    from parbdg.parallel.group import Group

    faulthandler.dump_traceback_later(MOST_SECONDS, exit=True)
    count, done = Group.count, 0.0
    note = os.open(f"products/{os.getpid()}", os.O_CREAT | os.O_WRONLY)

    def counting(group, name, number=1):
        nonlocal done, budget
        count(group, name, number)
        if name in ("operator_applications", "ground_state_products"):
            done += number / group.comm.size
            os.pwrite(note, f"{done:20f} {max(done - budget, 0):20f}".encode(), 0)
            if done - number / group.comm.size < budget <= done:
                print("now", flush=True)
                if end == "signal":
                    os.kill(os.getpid(), signal.SIGUSR1)

    Group.count = counting
    changes = {"output.path": "case.h5", "checkpoint": ENDS[end]}
    try:
        parbdg.solve(parbdg.Case.read("case.yaml").replace(changes))
    except parbdg.Interrupted:
        print("stopped")


def run_job(end, ranks, budget, rng):
    """Returns its products, and how many a rank did beyond its budget."""
    Path("products").mkdir()
    process = start(__file__, "job", end, budget / min(ranks, 2), ranks=ranks if ranks > 1 else 0)
    if end == "kill" and process.stdout.readline():
        time.sleep(rng.uniform(0, 0.03))
        said = kill(process)
        assert "Traceback" not in said, said
    else:
        finish(process, seconds=MOST_SECONDS)
    notes = [[0, 0]]
    for path in Path("products").iterdir():
        notes.append(list(map(float, path.read_text().split())) or [0, 0])
        path.unlink()
    Path("products").rmdir()
    return np.sum(notes, 0)[0], np.max(notes, 0)[1]


def run_with_kills(parts, seed, name="one grid"):
    """Returns a count of the jobs by their ends, and all their products over the unbroken run's."""
    rng, tally = random.Random(seed), Counter()
    write(CASES[name])
    whole, _ = run_job("none", 1, np.inf, rng)
    unbroken, spent = parbdg.load("case.h5"), 0
    for number in range(MOST_JOBS * parts):
        end = ["kill", "signal", "kill", "signal", "time limit"][(seed + number) % 5]
        budget = whole / parts * rng.uniform(0.5, 1.3)
        products, overrun = run_job(end, ranks := rng.choice([1, 2, 3]), budget, rng)
        spent += products
        tally[end] += 1
        tally["during a write"] += end == "kill" and any(Path().glob("**/.*.tmp"))
        result = parbdg.load("case.h5")  # the earlier one, until the chain has finished
        assert_same(name, result, unbroken)
        overrun /= whole
        assert end != "signal" or overrun < MOST_OVERRUN, f"job {number} overran by {overrun:.2f}"
        if result.statistics != unbroken.statistics:
            break
    else:
        raise AssertionError(
            f"{number + 1} jobs did {spent / whole:.1f} times the work, unfinished"
        )
    assert number > 0 and products < 0.8 * whole, f"job {number} on {ranks} ranks did all the work"
    if end != "kill":
        assert sorted(path.name for path in Path().iterdir()) == ["case.h5", "case.yaml"]
    return tally, spent / whole


def assert_same(name, result, unbroken):
    assert result.converged
    slack = 1e-7 if name == "relaxing cell" else 1e-9
    assert np.abs(np.sort(result.omega) - np.sort(unbroken.omega)).max() < slack
    for own, other in [(result, unbroken), *zip(result.points, unbroken.points, strict=True)]:
        assert own.points or np.isfinite(np.asarray(own.u)).all()
        assert [own.get(words) for words in WORDS] == [other.get(words) for words in WORDS]
        for key, precision in DATASETS.items():
            assert (key in own) == (key in other), key
            if key in own:
                assert_close(key, np.asarray(own[key]), np.asarray(other[key]), precision + slack)
        if name == "error bars":
            assert np.allclose(own.omega_error, other.omega_error, rtol=0.01, atol=1e-9)


def main(parts=12, seed=0, *names):
    has_failed = False
    for name in names or CASES:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            try:
                tally, work = run_with_kills(int(parts), int(seed), name)
                print(f"{name}: {dict(tally)}; {work:.2f} times the products", flush=True)
            except AssertionError as error:
                has_failed = True
                print(f"{name}: FAILED: {error}", flush=True)
    sys.exit(has_failed)


if __name__ == "__main__":
    logging.getLogger("parbdg").setLevel(logging.ERROR)
    if sys.argv[1:2] == ["job"]:
        job(sys.argv[2], float(sys.argv[3]))
    else:
        main(*sys.argv[1:])
