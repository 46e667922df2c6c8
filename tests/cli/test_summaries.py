"""What the tables say of responses and of sweeps."""

from support import cli, make_case, write

import parbdg


def test_a_peak_between_the_samples_and_a_probe_that_does_nothing():
    response = {"probes": ["x", "1"], "stop": 3, "width": 0.3, "count": 12}
    said = cli(write(make_case(32, 6, 1, trap=1, beta=2) | {"output": {"response": response}}))
    assert "peaks at ω = 1;" in said.stdout and "is zero up to the end" in said.stdout


def test_a_sweep_of_excited_states_has_their_verdicts():
    case = make_case(48, 7, 1, trap=1, beta=1) | {"state": {"imprint": "x"}}
    said = cli(write(case | {"sweep": {"key": "model.beta", "values": [1, 2]}})).stdout
    assert said.count("energetically unstable") == 2


def test_a_sweep_may_begin_at_a_bare_zero():
    gas = {"atoms": 100, "mass": "87Rb", "trap": ["20 Hz"], "confinement": "2 kHz"}
    sweep = {"key": "experiment.scattering_length", "start": 0, "stop": "100 a0", "count": 2}
    result = parbdg.solve({"experiment": gas, "solver": {"modes": 2}, "sweep": sweep})
    assert (result.sweep_values.tolist(), result.sweep_unit) == ([0, 100], "a0")
    assert abs(result.frequency_hz[0] - [20, 40]).max() < 1e-4
