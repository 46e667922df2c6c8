"""Bands, thresholds and responses use the ranks that they are given."""

import pytest
from support import cli, write

import parbdg

CELL = {"boundary": "periodic", "half_width": [1.5707963] * 2}
BANDS = {
    "grid": CELL | {"points": [48, 48]},
    "model": {"density": 1, "beta": 1, "potential": "5*sin(x)^2 + 5*sin(y)^2"},
    "solver": {"modes": 4, "tolerance": 1e-7},
    "bands": {"points": [[0.25, 0], [0.5, 0], [0.5, 0.5]]},
}
LATTICE = {"density": 1, "beta": 1, "potential": "2*sin(x)^2 + 2*sin(y)^2"}
THRESHOLD = {
    "grid": CELL | {"points": [24, 24]},
    "model": LATTICE | {"velocity": [0.1, 0]},
    "solver": {"modes": 2, "tolerance": 1e-6, "accuracy": 1e-3},
    "bands": {"path": [[-0.5, 0], [-0.05, 0]], "count": 6},
    "sweep": {"key": "model.velocity[0]", "values": [0.7, 1.0]},
}
RUBIDIUM = {"atoms": 2e4, "mass": "87Rb", "scattering_length": "100.4 a0"}
RESPONSE = {
    "experiment": RUBIDIUM | {"trap": ["30 Hz", "90 Hz", "110 Hz"]},
    "solver": {"modes": 0, "accuracy": 1e-4, "tolerance": "auto"},
    "output": {"response": {"probes": ["exp(i*x*3.5/um)"], "stop": "2500 Hz", "width": "70 Hz"}},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "name", "ranks", "share"),
    [
        (BANDS, "bands/omega", 16, 0.12),
        (THRESHOLD, "sweep/threshold", 4, 0.35),
        (RESPONSE, "response/strength", 16, 0.09),
    ],
)
def test_the_busiest_rank_does_a_small_share(case, name, ranks, share):
    alone = parbdg.solve(case)
    cli(write(case), ranks=ranks, seconds=300)
    shared = parbdg.load("case.h5")
    assert shared[name] == pytest.approx(alone[name], rel=1e-4, abs=1e-6)
    work = [result.statistics["flops_busiest_rank"] for result in (shared, alone)]
    assert work[0] < share * work[1]
