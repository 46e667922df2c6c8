"""Stripes in two phases, which a coarse grid ranks wrongly."""

import pytest
from support import cli, solve_in_short_jobs, write

import parbdg

BETA = [[151.675, 130.343], [130.343, 151.675]]
CASE = {
    "model": {"trap": [1], "beta": BETA, "rabi": 3.3542, "spin_orbit": 1.80484},
    "solver": {"modes": 1, "accuracy": 5e-5},
}


@pytest.fixture(scope="module")
def fine():
    return parbdg.solve(CASE | {"grid": {"points": 512, "half_width": 12}})


def on_three_ranks(case):
    cli(write(case), ranks=3)
    return parbdg.load("case.h5")


def in_short_jobs(case):
    return solve_in_short_jobs(case, most=400)[0]


@pytest.mark.parametrize("solve", [on_three_ranks, in_short_jobs])
@pytest.mark.slow
def test_close_starts_are_compared_again_on_a_finer_grid(solve, fine):
    chosen = solve(CASE)
    assert chosen.energy == pytest.approx(fine.energy, abs=5e-5)  # the other stripes: 8e-4 more
    assert chosen.omega == pytest.approx(fine.omega, rel=1e-4)
