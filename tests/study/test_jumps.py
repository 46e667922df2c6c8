"""A branch ends where the state of a sweep jumps, and nowhere else."""

import numpy as np
import pytest
from support import fault_case

import parbdg


def lines_across(result, x):
    """The drawn lines that have points on both sides of x."""
    lines = [line.get_xdata() for line in parbdg.plot(result).axes[0].lines]
    return [line for line in lines if len(line) and min(line) < x < max(line)]


def test_the_dipole_mode_keeps_the_traps_frequency_along_its_branch():
    shorter = {"sweep__start": "-10 Hz", "sweep__stop": "10 Hz", "sweep__count": 5}
    result = parbdg.solve(fault_case("wrong/swapped-branch", **shorter))
    assert result["sweep/state"].tolist() == [0, 0, 0, 1, 1]
    branches, hertz = result["sweep/branch"], result["sweep/frequency_hz"]
    names = np.array([p["modes/name"][m] for p, m in zip(result.points, result["sweep/mode"])])
    dipoles = np.isin(branches, branches[names == "dipole"])
    assert hertz[dipoles] == pytest.approx([20] * 5, rel=1e-3)
    assert not lines_across(result, 2.5) and len(lines_across(result, -2.5)) == 3
    assert any("changes abruptly" in text for text in result.warnings)


def test_a_slip_of_the_phase_is_a_jump():
    """On a ring of radius 1, the lowest state's winding is the integer nearest to the velocity."""
    case = {
        "grid": {"boundary": "periodic", "half_width": np.pi, "points": 32},
        "model": {"beta": 20, "velocity": [0.1]},
        "solver": {"modes": 2},
        "sweep": {"key": "model.velocity.0", "values": [0.2, 0.4, 0.6, 0.8]},
    }
    result = parbdg.solve(case)
    assert result["sweep/state"].tolist() == [0, 0, 1, 1]
    assert not set(result["sweep/branch"][1]) & set(result["sweep/branch"][2])


@pytest.mark.parametrize(
    ("model", "key", "values"),
    [
        ({"trap": 1, "beta": 1}, "model.beta", [1, 10, 100, 1000]),
        ({"trap": 1, "beta": 1}, "model.beta", [1, 2, 3, 100, 101]),
        (
            {"trap": 1, "beta": [[20, 30], [30, 20]], "rabi": 3},
            "model.rabi",
            [3, 2.6, 2.2, 1.8, 1.4],
        ),
    ],
)
def test_large_steps_and_a_continuous_transition_are_no_jumps(model, key, values):
    solver = {"modes": 1, "accuracy": 1e-3, "follow": True}
    result = parbdg.solve(
        {"model": model, "solver": solver, "sweep": {"key": key, "values": values}}
    )
    assert not result["sweep/state"].any()
