"""A resumed run gives what an unbroken one gives."""

import numpy as np
import pytest
from support import STATES, make_case, solve_in_short_jobs

import parbdg


def test_a_followed_state_survives_every_interruption():
    named = STATES["sweep/hysteresis"]
    result, jobs = solve_in_short_jobs(named["case"], most=600)
    assert jobs > 9
    assert result.omega[-1] == pytest.approx(named["last_omega"], abs=1e-7)


@pytest.mark.slow
def test_a_state_from_a_result_is_followed_after_an_interruption():
    case = make_case(64, 12, 0, trap=0.6, beta=1)
    parbdg.solve(case | {"state": {"imprint": "x^2-1"}, "output": {"path": "first.h5"}})
    case |= {"state": {"result": "first.h5"}}
    case |= {"sweep": {"key": "model.trap", "start": 0.6, "stop": 0.2, "count": 6}}
    broken, whole = solve_in_short_jobs(case)[0].points, parbdg.solve(case).points
    assert [each.energy for each in broken] == pytest.approx([each.energy for each in whole])


def test_modes_start_from_one_result_and_the_state_from_another():
    case = make_case(256, 10, 8, trap=1, beta=20) | {"state": {"imprint": "tanh(x)"}}
    parbdg.solve(case | {"output": {"path": "modes.h5"}})
    parbdg.solve(case | {"output": {"path": "state.h5", "amplitudes": False}})
    alone = parbdg.Case(case | {"state": {"result": "state.h5"}})
    cold, warm = parbdg.solve(alone), parbdg.solve(alone.replace({"solver.start": "modes.h5"}))
    assert np.abs(warm.omega - cold.omega).max() < 1e-9
    assert warm.statistics["operator_applications"] < cold.statistics["operator_applications"]
