"""The response to a probe, without modes."""

import numpy as np
import pytest
import random_formulas
from support import cli, make_case, mixture, solve_in_short_jobs, write

import parbdg


def probed(case, *probes, stop=40, width=0.5):
    return case | {"output": {"response": {"probes": list(probes), "stop": stop, "width": width}}}


def gaussian(distance, width):
    return np.exp(-((distance / width) ** 2) / 2) / (np.sqrt(2 * np.pi) * width)


@pytest.mark.parametrize("seed", range(8))
def test_random_probes(seed):
    assert random_formulas.check(seed, "probe") == "probe"


def test_the_uniform_gas_has_one_line():
    result = parbdg.solve(probed(make_case(32, np.pi, 0, density=1, beta=4), "exp(3*i*x)"))
    line = np.sqrt(4.5 * 12.5)
    expected = 4.5 / line * gaussian(result["response/omega"] - line, 0.5)
    assert result["response/strength"][0] == pytest.approx(expected, abs=1e-8)


def test_an_odd_probe_needs_no_larger_grid_than_an_even_one():
    """The tails of this gas reach the edge of its trial box."""
    experiment = {
        "atoms": [600, 400],
        "mass": ["87Rb", "41K"],
        "trap": [["20 Hz", "27 Hz"], ["29 Hz", "39 Hz"]],
        "confinement": ["1 kHz", "1.4 kHz"],
        "scattering_length": [["100.4 a0", "30 a0"], ["30 a0", "62 a0"]],
    }
    gas = {"experiment": experiment, "solver": {"modes": 5, "accuracy": 1e-3}}
    odd, even = (
        parbdg.solve(probed(gas, probe, stop="300 Hz", width="10 Hz")) for probe in ("y", "y^2")
    )
    assert odd.phi.size < 2 * even.phi.size
    assert odd["response/sum_rule"] == pytest.approx([1], abs=1e-3)


def test_a_chosen_grid_holds_the_probe_and_its_f_sum():
    gas = {"model": {"trap": 1, "beta": 200}, "solver": {"modes": 0}}
    result = parbdg.solve(probed(gas, "exp(8*i*x)", stop=90))
    omega, [strength] = result["response/omega"], result["response/strength"]
    assert np.sum(omega * strength) * omega[1] == pytest.approx(32, rel=1e-4)
    assert result["response/sum_rule"] == pytest.approx([1], abs=1e-4) and not result.warnings
    fine = parbdg.solve(probed(make_case(512, 20, 0, trap=1, beta=200), "exp(8*i*x)", stop=90))
    assert strength == pytest.approx(fine["response/strength"][0], abs=2e-4 * strength.max())
    assert parbdg.plot(result, "response").axes


def test_a_chosen_grid_holds_the_atoms_that_leave_sideways():
    gas = {"model": {"trap": [1, 3], "beta": 500}, "solver": {"modes": 0, "accuracy": 1e-3}}
    chosen, fine = (
        parbdg.solve(probed(gas | grid, "exp(6*i*x)", stop=70, width=1))["response/strength"]
        for grid in ({}, {"grid": {"points": [200, 72], "half_width": [16, 6]}})
    )
    assert chosen == pytest.approx(fine, abs=1e-4 * fine.max())


def test_a_given_grid_warns():
    result = parbdg.solve(probed(make_case(64, 9, 0, trap=1, beta=20), "exp(12*i*x)", stop=100))
    assert any("cannot hold the probe" in each for each in result.warnings)


def test_ranks_and_short_jobs_give_the_same():
    case = probed(mixture((24, 24), 6, 2), "exp(i*(x+y))", ["x", "-x"], stop=10, width=1)
    expected = pytest.approx(parbdg.solve(case)["response/strength"], abs=1e-5)
    cli(write(case, "ranks.yaml"), ranks=3)
    assert parbdg.load("ranks.h5")["response/strength"] == expected
    assert solve_in_short_jobs(case, most=1000)[0]["response/strength"] == expected


def test_an_unstable_state_is_refused():
    case = make_case(96, 9, 2, trap=1, beta=10) | {"state": {"imprint": "tanh(x)"}}
    with pytest.raises(parbdg.ConvergenceError, match="needs a stable one"):
        parbdg.solve(probed(case, "x"))


def test_the_map_of_the_structure_factor():
    keys = {"stop": 4, "count": 5, "width": 0.4, "highest": 30}
    result = parbdg.solve(
        make_case(96, 10, 1, trap=1, beta=20) | {"output": {"structure_factor": keys}}
    )
    omega, strength = result["structure_factor/omega"], result["structure_factor/strength"]
    assert (strength @ omega)[2:] * omega[1] == pytest.approx([2, 4.5, 8], rel=2e-3)
    assert parbdg.plot(result, "structure-factor").axes


def test_a_probe_that_does_not_fit_a_ring_is_named_and_grows_no_grid():
    ring = {"grid": {"half_width": np.pi}, "model": {"density": 1, "beta": 1}}
    fitting, torn = (
        parbdg.solve(probed(ring | {"solver": {"modes": 2}}, f"exp({k}*i*x)", stop=5))
        for k in (2, 1.5)
    )
    assert not fitting.warnings and "does not fit the periodic box" in "".join(torn.warnings)
    assert len(torn.grid[0]) < 100
