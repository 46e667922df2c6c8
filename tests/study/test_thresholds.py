"""The value at which a sweep loses its stability lies within its error of the exact one."""

import numpy as np
import pytest
from support import fault_case, slow

import parbdg

K = np.linspace(0.01, 8, 800001)
MIXTURE = {"density": [1, 1], "beta": [[1, 0.5], [0.5, 2]]}
SOFT_CORES = {"density": 15, "kernel": "sin(k)/k"}


def threshold_of(case):
    result = parbdg.solve(case)
    return result["sweep/threshold"], result["sweep/threshold_error"]


def uniform(model, path, key, values, count=7):
    return {
        "grid": {"boundary": "uniform"},
        "model": model,
        "solver": {"modes": 1},
        "bands": {"path": [[q] for q in path], "count": count},
        "sweep": {"key": f"model.{key}", "values": values},
    }


def test_landaus_velocity_is_that_of_sound():
    threshold, error = threshold_of(fault_case("wrong/landau"))
    assert abs(threshold - 1) <= error < 1e-5


@pytest.mark.parametrize(
    ("case", "exact"),
    [
        (uniform(MIXTURE, [0, 2], "beta[0][1]", [0.5, 1.6]), np.sqrt(2)),
        # q = 0 lies between two points, and the unstable waves run backwards.
        (uniform({"density": 1, "beta": 4, "velocity": -1}, [-2, 2.3], "velocity", [-1, -3]), -2),
        # The flow is never stable, so this is the onset of growth.
        slow(uniform(MIXTURE | {"velocity": 3}, [0, 2], "beta[0][1]", [0.5, 1.6]), np.sqrt(2)),
        slow(
            uniform(SOFT_CORES | {"velocity": 0.1}, [0, 6], "velocity", [0.2, 2], 13),
            np.sqrt(np.min(K**2 / 4 + 15 * np.sin(K) / K)),
        ),
    ],
)
def test_exact_thresholds(case, exact):
    threshold, error = threshold_of(case)
    assert abs(threshold - exact) <= error < 2e-5


@pytest.mark.slow
def test_a_point_on_the_threshold_is_within_its_error():
    model = {"density": [5e-4, 5e-4], "beta": [[1, 1], [1, 1]]}
    threshold, error = threshold_of(uniform(model, [0, 2], "beta[0][1]", [1, 1.5]))
    assert abs(threshold - 1) <= error < 1e-2


def test_growth_that_sets_in_beyond_landaus_velocity_is_an_event_too():
    """The slower sound has c² = 1 - β₁₂ = ½² at the threshold, and c² = 0 at the onset."""
    flow = {"density": [1, 1], "beta": [[1, 0.5], [0.5, 1]], "velocity": 0.5}
    result = parbdg.solve(uniform(flow, [0, 2], "beta[0][1]", [0.5, 1.2]))
    assert result["sweep/events/value"] == pytest.approx([0.75, 1], abs=2e-5)
    assert result["sweep/threshold"] == result["sweep/events/value"][0]


@pytest.mark.slow
def test_a_gap_that_closes_at_q_zero():
    """The magnons of a polar gas grow where the quadratic Zeeman energy is below 2|c₂|n."""
    model = {"density": 1, "spinor": {"c0": 1, "c2": -0.1, "quadratic_zeeman": 0.5}}
    case = uniform(model, [0, 1], "spinor.quadratic_zeeman", [0.5, 0.1], 4)
    threshold, error = threshold_of(case | {"state": {"imprint": [0, 1, 0]}})
    assert abs(threshold - 0.2) <= error < 1e-4
