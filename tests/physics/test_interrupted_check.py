"""The check on other grids saves and stops, and a chain of the shortest jobs gets through it."""

import json
import sys
from contextlib import suppress
from itertools import cycle
from pathlib import Path

import h5py
import pytest
from support import ROOT, finish, start

import parbdg
from parbdg.grids import assessment, shifts
from parbdg.tasks import clock

SOLVER = {"solver": {"modes": 4, "verify": True, "tolerance": 1e-6, "accuracy": 0.1}}
GASES = {
    "trap": {
        "model": {"trap": [1, 1.3], "beta": 20},
        "grid": {"points": [20, 20], "half_width": 4.5},
    },
    "walls": {
        "model": {"beta": 10, "potential": "200*(abs(x) > 3)"},
        "grid": {"points": 64, "half_width": 4},
    },
}


def job(gas, steps):
    """Never stop before the check, and then after so many steps."""

    def state_on(*arguments):
        patch.setattr(clock, "_LEAST_STEPS", steps)
        return shifts.state_on(*arguments)

    keys = {"checkpoint.wall_time": 0, "output.path": "case.h5"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(clock, "_LEAST_STEPS", float("inf"))
        patch.setattr(clock, "_LEAST_SECONDS", float("inf"))
        patch.setattr(assessment, "state_on", state_on)
        with suppress(parbdg.Interrupted):
            parbdg.solve(parbdg.Case(GASES[gas] | SOLVER).replace(keys))


def assert_the_chain_gets_through(gas, next_job):
    seen = []
    while next_job() or Path("case.checkpoint.h5").exists():
        with h5py.File("case.checkpoint.h5") as file:
            work = json.loads(file["header"][()].tobytes())["work"]
        checks = {key: value for key, value in work.items() if key.startswith("check/")}
        assert checks and checks not in seen and len(seen) < 60
        seen.append(checks)
    assert len(seen) > 2 and "check/finer/modes" in seen[-1]
    whole = parbdg.solve(GASES[gas] | SOLVER)["omega_error"]
    assert parbdg.load("case.h5")["omega_error"] == pytest.approx(whole, rel=0.02)


@pytest.mark.parametrize(("gas", "steps"), [("trap", 2), ("walls", 10)])
def test_each_job_gets_further_through_the_check(gas, steps):
    assert_the_chain_gets_through(gas, lambda: job(gas, steps))


@pytest.mark.slow
@pytest.mark.parametrize(("gas", "steps"), [("trap", 1), ("walls", 10)])
def test_the_check_goes_on_on_other_ranks(gas, steps):
    ranks, path = cycle([2, 1, 3]), {"PYTHONPATH": f"{ROOT}:{ROOT / 'tests'}"}

    def next_job():
        finish(start(__file__, gas, steps, ranks=next(ranks), env=path))

    assert_the_chain_gets_through(gas, next_job)


if __name__ == "__main__":
    job(sys.argv[1], int(sys.argv[2]))
