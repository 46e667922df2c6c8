"""The fields of finished tasks wait on a disk, and reach the result from there."""

import numpy as np
import pytest
from support import cli, script, write

import parbdg

POINTS = 96


def free_bands(count):
    """Without a lattice, the lowest band is Bogoliubov's plane wave, whose u and v are constant."""
    return {
        "grid": {"boundary": "periodic", "half_width": [1.5, 1], "points": [POINTS, POINTS]},
        "model": {"density": 1, "beta": 1},
        "solver": {"modes": 1, "tolerance": 1e-7},
        "bands": {"path": [[0.1, 0], [0.4, 0]], "count": count},
    }


def check_amplitudes(result):
    kinetic = result["bands/q"][:, 0] ** 2 / 2
    omega = np.sqrt(kinetic * (kinetic + 2))
    for name, sign in ("u", 1), ("v", -1):
        exact = np.sqrt(((kinetic + 1) / omega + sign) / 2 / 6)
        found = np.abs(result[f"bands/{name}"][...][:, 0, 0])
        assert np.abs(found - exact[:, None, None]).max() < 1e-5


def test_amplitudes_that_waited_on_the_disk():
    check_amplitudes(parbdg.solve(free_bands(17) | {"output": {"path": "case.h5"}}))


@pytest.mark.slow
@pytest.mark.parametrize("writer", ["parallel", "serial"])
def test_they_survive_a_stop_and_other_ranks(writer):
    write(free_bands(50) | {"output": {"writer": writer, "path": "case.h5"}})
    stopped_late = """
import os, signal, parbdg
from parbdg.tasks.shelf import Shelf

put, count = Shelf.put, iter(range(50))

def put_and_signal(self, field):
    if next(count) == 40:
        os.kill(os.getpid(), signal.SIGTERM)
    return put(self, field)

Shelf.put = put_and_signal
try:
    parbdg.solve("case.yaml")
except parbdg.Interrupted:
    raise SystemExit(75)
"""
    script(stopped_late, status=75)
    assert "resuming" in cli("case.yaml", ranks=2).stderr
    check_amplitudes(parbdg.load("case.h5"))


@pytest.mark.slow
def test_the_memory_does_not_grow_with_the_wave_vectors():
    peaks = []
    for count in 20, 200:
        cli(write(free_bands(count)))
        peaks.append(parbdg.load("case.h5").statistics["peak_memory_per_rank"])
    assert peaks[1] - peaks[0] < 180 * 32 * POINTS**2 / 5
