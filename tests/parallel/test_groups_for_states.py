"""The search for a state is shared among the ranks, and does not depend on them."""

import pytest
from support import cli, make_case, script, write

import parbdg

TRAP = {"trap": [0.6, 1.2, 1.3], "beta": 100, "dipolar": {"strength": 115}, "lhy": 30}
DIPOLES = make_case([48, 32, 32], [8, 5, 5], 8, {"tolerance": 1e-6, "accuracy": 1e-3}, **TRAP)


def flops(result):
    return result.statistics["flops_busiest_rank"]


@pytest.mark.parametrize(
    ("ranks", "share"), [(4, 0.33), pytest.param(16, 0.09, marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_the_ranks_share_a_dipolar_gas(ranks, share):
    alone = parbdg.solve(DIPOLES)
    cli(write(DIPOLES), ranks=ranks, seconds=300)
    shared = parbdg.load("case.h5")
    assert shared.omega[[0, 2]] == pytest.approx([0.6, 1.2], abs=1e-6)  # Kohn's modes
    assert shared.omega == pytest.approx(alone.omega, abs=1e-9)
    assert flops(shared) < share * flops(alone)


@pytest.mark.slow
def test_short_jobs_resume_while_one_group_prepares_the_race():
    case = DIPOLES | {"solver": {"modes": 0, "tolerance": 1e-3, "accuracy": 1e-2}}
    write(case | {"checkpoint": {"wall_time": 0}, "output": {"path": "case.h5"}})
    chain = """
import parbdg
from parbdg.tasks import clock
clock._LEAST_STEPS = 3
for job in range(200):
    try:
        parbdg.solve("case.yaml")
        break
    except parbdg.Interrupted:
        pass
assert 10 < job < 199, job
"""
    script(chain, ranks=3)
    assert parbdg.load("case.h5").energy == pytest.approx(parbdg.solve(case).energy, abs=1e-10)
