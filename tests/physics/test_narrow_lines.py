"""A response's curve from its Lanczos matrix: exact sums, narrow lines, and the most steps."""

from itertools import islice

import numpy as np
import pytest
from mpi4py import MPI
from scipy.linalg import eigh_tridiagonal
from support import fault_case

import parbdg
from parbdg.observables import response
from parbdg.observables.quadrature import Broadening, Tridiagonal, weight_below
from parbdg.parallel.group import Group


def lines(omega, nodes, weights, width):
    offsets = (omega[:, None] - nodes) / width
    return np.exp(-(offsets**2) / 2) / (np.sqrt(2 * np.pi) * width) @ (weights / nodes)


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("width", [0.003, 0.05, 3])
def test_the_sums_equal_those_over_the_nodes(power, width):
    rng, omega = np.random.default_rng(power), np.linspace(0, 1.3, 301)
    diagonal, beside = 2.1 * (power - 1) + rng.uniform(0, 0.05, 401), rng.uniform(0.98, 1, 400)
    values, vectors = eigh_tridiagonal(diagonal, beside)
    nodes, weights = values[values > 0] ** (1 / power), vectors[0, values > 0] ** 2
    exact, broadening = lines(omega, nodes, weights, width), Broadening(omega, width, power)
    for size in (1, 100, 401):
        matrix = Tridiagonal(list(diagonal[:size]), list(beside[: size - 1]), power)
        found = broadening.of(matrix)
    assert found == pytest.approx(exact, abs=1e-9 * exact.max())
    assert weight_below(matrix, 1.3, width) == pytest.approx(weights[nodes <= 1.3].sum(), abs=1e-9)


@pytest.mark.parametrize("width", [0.0025, 1e-5])
def test_kohns_line_is_found_however_narrow(width):
    case = fault_case("slow/narrow-lines", output__response__width=width, output__response__count=7)
    result = parbdg.solve(case)
    exact = lines(result["response/omega"], np.ones(1), np.array([0.5]), width)
    assert result["response/strength"][0] == pytest.approx(exact, abs=1e-4 * exact.max())


class Oscillators(response.Dynamics):
    """Independent ones, which fill the frequencies up to 10."""

    def __init__(self):
        self.group, self.power, self.sides, self._apart = Group(MPI.COMM_SELF), 2, 1, []
        self.omega = np.linspace(0.01, 10, 1000)

    def metric(self, rows):
        return rows

    def after_metric(self, images):
        return self.omega**2 * images


def test_a_chain_of_short_jobs_ends_where_one_job_does():
    gas, omega = Oscillators(), np.linspace(0, 5, 51)
    whole, chain = (response.Lanczos.begin(gas, np.ones((1, 1000))) for _ in range(2))
    list(whole.run(gas, omega, 0.05, 0))
    while len(list(islice(chain.run(gas, omega, 0.05, 0), 20))) == 20:
        assert len(chain.diagonal) < len(whole.diagonal)
    curve, exact = chain.curve(gas, omega, 0.05, 0), lines(omega, gas.omega, 1, 0.05)
    assert len(chain.diagonal) == len(whole.diagonal) > 200 and curve.is_converged
    assert curve.strength == pytest.approx(exact, abs=1e-4 * exact.max())


def test_a_curve_that_has_taken_the_most_steps_says_so(monkeypatch):
    monkeypatch.setattr(response, "MOST_STEPS", 50)
    gas, omega = Oscillators(), np.linspace(0, 5, 51)
    lanczos = response.Lanczos.begin(gas, np.ones((1, 1000)))
    assert len(list(lanczos.run(gas, omega, 0.05, 0))) == 50
    assert not lanczos.curve(gas, omega, 0.05, 0).is_converged
