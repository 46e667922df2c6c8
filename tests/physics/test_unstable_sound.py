"""Where a path passes through q = 0, its longest waves count in the verdict."""

import pytest

import parbdg


def mixture(between, velocity=0, **bands):
    model = {"density": 1, "beta": [[1, between], [between, 1]], "fractions": [0.5, 0.5]}
    return {
        "grid": {"boundary": "uniform"},
        "model": model | {"velocity": [velocity]},
        "solver": {"modes": 2},
        "bands": bands or {"path": [[-2], [2]], "count": 4},
    }


@pytest.mark.parametrize(
    ("case", "verdict"),
    [
        (mixture(0.8, 0.3), "stable"),  # the spin sound has the speed √0.1
        (mixture(0.8, 0.33), "energetically unstable"),
        (mixture(0.8, -0.33), "energetically unstable"),
        (mixture(0.8, -0.33, path=[[0], [2]], count=3), "stable"),
        (mixture(1.01), "dynamically unstable"),  # below q = 0.14
        (mixture(1.01, points=[[0], [1]]), "stable"),
    ],
)
def test_the_verdict(case, verdict):
    assert parbdg.solve(case)["bands/verdict"] == verdict


@pytest.mark.parametrize(
    ("key", "values", "threshold"),
    [("model.velocity[0]", [0.2, 0.4], 0.1**0.5), ("model.beta[0][1]", [0.8, 1.05], 1)],
)
def test_a_threshold_that_no_wave_vector_of_the_path_shows(key, values, threshold):
    result = parbdg.solve(mixture(0.8) | {"sweep": {"key": key, "values": values}})
    assert result["sweep/threshold"] == pytest.approx(threshold, rel=1e-5)
