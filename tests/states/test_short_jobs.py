"""Every phase of the search for a state saves, and short jobs reach the unbroken result."""

import pytest
from support import cli, fault_case, make_case, slow, solve_in_short_jobs, state_case, write

import parbdg
from parbdg.tasks import clock

INTERRUPTED = parbdg.Interrupted.exit_status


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


QUICK = ["mu", "cell"]


@pytest.mark.parametrize("name", [name if name in QUICK else slow(name) for name in CASES])
def test_a_chain_of_short_jobs_ends_as_the_unbroken_run(name):
    result, jobs = solve_in_short_jobs(CASES[name](), most=400)
    assert_alike(result, parbdg.solve(CASES[name]()))
    assert jobs > 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["race", "mu", "soliton"])
def test_jobs_of_two_steps_get_on(name, monkeypatch):
    """As on a large grid, where few steps fill a job's time."""
    monkeypatch.setattr(clock, "_LEAST_STEPS", 2)
    result, _ = solve_in_short_jobs(CASES[name](), most=3000)
    assert_alike(result, parbdg.solve(CASES[name]()))


@pytest.mark.slow
def test_a_race_resumes_on_other_ranks():
    """The groups run different starts when a job stops, and the next job has other groups."""
    case = make_case([16, 16], 5, 0, trap=[1, 1.2], beta=40, rotation=0.3)
    write(case | {"checkpoint": {"wall_time": 0}})
    for ranks in (3, 2, 1, 4, 3, 2):
        cli("case.yaml", ranks=ranks, status=INTERRUPTED)
    assert_alike(solve_in_short_jobs(case)[0], parbdg.solve(case))
