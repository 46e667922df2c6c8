"""Errors that a check could overlook: those of anomalous modes, and those of a small box."""

import numpy as np
import pytest
from support import slow

import parbdg


@pytest.mark.parametrize("accuracy", [1e-6, slow(1e-4), slow(1e-7)])
def test_the_bars_of_kohn_modes_hold_far_below_the_accuracy(accuracy):
    """A residual that is left in the state on the finer grid can cancel the change of ω there."""
    dipolar = {"strength": 72.35, "width": 0.4}
    model = {"trap": [1, 1], "beta": 79.8, "dipolar": dipolar, "masses": 1.3}
    solver = {"modes": 24, "verify": True, "accuracy": accuracy}
    result = parbdg.solve(
        {"model": model, "grid": {"points": 36, "half_width": 6.66}, "solver": solver}
    )
    errors, bars = np.abs(result.omega[:2] - 1), result.omega_error[:2]
    assert np.all(errors < bars) and np.all(bars < 30 * errors)


@pytest.mark.parametrize(
    "model, state, symmetry",
    [
        ({"trap": [1, 1], "beta": 150}, {"winding": 2}, True),
        slow({"trap": [1, 1], "beta": 200}, {"winding": 1}, True),
        slow({"trap": [1, 1], "beta": 150}, {"winding": 2}, "mirrors"),
        slow({"trap": [1, 1.2], "beta": 30}, {"imprint": "tanh(3*x)"}, True),
        slow({"trap": [1], "beta": 80}, {"imprint": "tanh(3*x)"}, True),
    ],
)
def test_anomalous_and_unstable_modes_meet_the_accuracy(model, state, symmetry):
    case = parbdg.Case({"model": model, "state": state, "solver": {"modes": 3}})
    result = parbdg.solve(case.replace({"solver.accuracy": 1e-3, "solver.symmetry": symmetry}))
    reference = parbdg.solve(case.replace({"solver.accuracy": 1e-7}))
    assert len(reference["anomalous/omega"])
    for group in ("anomalous", "unstable"):
        exact, bars = reference[f"{group}/omega"], result[f"{group}/omega_error"]
        errors = np.abs(result[f"{group}/omega"] - exact)
        size = np.abs(exact) if group == "anomalous" else exact.imag
        assert np.all(errors < bars) and np.all(bars < 30 * errors)
        assert np.all(errors < 1e-3 * size)


def test_the_growing_modes_of_a_dark_ring_have_their_m():
    case = {"model": {"trap": [1, 1], "beta": 30}, "state": {"imprint": "r^2 - 2"}}
    result = parbdg.solve(case | {"solver": {"modes": 1, "accuracy": 1e-3}})
    x, y = np.ix_(*result.grid)
    harmonics = np.exp(1j * np.arange(7)[:, None, None] * np.arctan2(y, x)) * np.hypot(x, y)
    found = [np.abs(np.tensordot(harmonics, u[0], 2)).argmax() for u in result["unstable/u"]]
    assert max(found) > 1 and result["unstable/angular_momentum"].tolist() == found


def soft_cores(zero, **changes):
    """They attract each other within 0.4, and repel beyond. One droplet has a radius of 0.17."""
    kernel = f"323.49*exp(-k^2/8)*(1 - k^2/{zero})"
    model = {"trap": [0.6, 1.5], "beta": 5, "lhy": 3, "kernel": kernel}
    solver = {"modes": 1, "accuracy": 1e-3, "tolerance": 1e-4}
    return parbdg.solve({"model": model, "solver": solver} | changes)


@pytest.mark.parametrize("zero", [5.25, slow(5.089)])
def test_a_droplet_in_a_trap_is_compared_with_room_for_its_rivals(zero):
    """In its own small box, a droplet at the edge would win, and the gas seem to evaporate."""
    result = soft_cores(zero)
    assert not result.warnings and result["ground_state/widths"].max() < 0.18
    assert result.omega[0] == pytest.approx(0.6, 1e-3)


@pytest.mark.slow
def test_one_droplet_is_among_the_starts():
    result = soft_cores(5.089, grid={"points": [48, 32], "half_width": [3, 2]})
    assert result["ground_state/widths"].max() < 0.18


@pytest.mark.slow
def test_a_droplet_that_gains_from_the_edge_of_a_given_box_is_warned_of():
    result = soft_cores(5.089, grid={"points": 36, "half_width": 1.25})
    assert result.energy < -1.75  # in free space, it has -1.729
    assert any("reaches the box's edge" in text for text in result.warnings)
