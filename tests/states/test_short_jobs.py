"""Every phase of the search for a state saves, and short jobs reach the unbroken result."""

from pathlib import Path

import pytest
from support import cli, fault_case, make_case, slow, solve_in_short_jobs, state_case

import parbdg
from parbdg.tasks import clock


def crystal(**changes):
    return fault_case("wrong/small-cell", grid__points=24, solver__modes=0, **changes)


def saddle():
    case = make_case(64, 8, 2, {"follow": True}, trap=1, beta=-2, potential="5*exp(-x^2)")
    return case | {"sweep": {"key": "model.beta", "values": [0.1, -2]}}


SEPARATING = {"trap": 1, "beta": [[10, 14], [14, 9]]}
CASES = {
    "race": lambda: make_case(32, 7, 0, fractions=[0.5, 0.5], **SEPARATING),
    "mu": lambda: make_case(32, 7, 0, trap=1, beta=1, chemical_potential=5),
    "empty": lambda: fault_case("wrong/replaced-mu", grid={"points": 32, "half_width": 7}),
    "cell": crystal,
    "chosen cell": lambda: crystal().replace({"grid.points": None}),
    "vortices": lambda: make_case(24, 5, 0, trap=[1, 1], beta=40, rotation=0.8),
    "soliton": lambda: make_case(48, 8, 0, trap=1, beta=20) | {"state": {"imprint": "x - 0.5"}},
    "off centre": lambda: state_case("exists/off-centre-vortex", solver__modes=0),
    "saddle": saddle,
}


def assert_alike(result, unbroken):
    for point, known in zip(result.points or [result], unbroken.points or [unbroken], strict=True):
        assert point.converged and point.energy == pytest.approx(known.energy, 1e-8)
        assert point.mu == pytest.approx(known.mu, 1e-6)
        assert point.omega == pytest.approx(known.omega, 1e-6)
        for name in ("cell", "norm"):
            expected = known.get(f"ground_state/{name}", 0)
            assert point.get(f"ground_state/{name}", 0) == pytest.approx(expected, 1e-6)


QUICK = ["race", "mu", "cell"]


@pytest.mark.parametrize("name", [name if name in QUICK else slow(name) for name in CASES])
def test_a_chain_of_short_jobs_ends_as_the_unbroken_run(name):
    result, jobs = solve_in_short_jobs(CASES[name](), most=400)
    assert_alike(result, parbdg.solve(CASES[name]()))
    assert jobs > 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["race", "mu", "cell", "soliton"])
def test_jobs_of_two_steps_get_on(name, monkeypatch):
    """As on a large grid, where few steps fill a job's time."""
    monkeypatch.setattr(clock, "_LEAST_STEPS", 2)
    result, _ = solve_in_short_jobs(CASES[name](), most=3000)
    assert_alike(result, parbdg.solve(CASES[name]()))


@pytest.mark.slow
def test_a_race_and_a_cell_resume_on_other_ranks():
    case = crystal().replace({"checkpoint.wall_time": 0})
    Path("case.yaml").write_text(case.to_yaml())
    for job in range(100):
        if not cli("case.yaml", ranks=1 + job % 3, status=None).returncode:
            break
        assert Path("case.checkpoint.h5").exists()
    assert_alike(parbdg.load("case.h5"), parbdg.solve(crystal()))
