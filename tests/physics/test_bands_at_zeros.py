"""Bands where the Hessian is singular: at q = 0, at onsets, and on flat bands."""

import numpy as np
import pytest
from support import fault_case

import parbdg


def bogoliubov(k, mean_field):
    return np.sqrt(k**2 / 2 * (k**2 / 2 + 2 * mean_field) + 0j)


def complex_bands(result):
    return result["bands/omega"] + 1j * result["bands/growth_rate"]


def test_a_polar_gas_has_three_bands_from_q_0_on():
    result = parbdg.solve(fault_case("crash/polar-spinor", bands__count=4))
    k = result["bands/q"]
    magnon = np.sqrt((k**2 / 2 + 0.2) * (k**2 / 2 + 0.4))
    exact = np.sort(np.hstack([bogoliubov(k, 1).real, magnon, magnon]))
    assert result["bands/omega"] == pytest.approx(exact, abs=1e-9)


def test_a_ferromagnet_down_to_where_rounding_hides_its_magnon():
    k = np.array([[0], [3e-8], [1e-7], [1e-6], [1e-4]])
    model = {"density": 1, "spinor": {"c0": 1, "c2": -0.1}}
    case = {"grid": {"boundary": "uniform"}, "model": model, "bands": {"points": k.tolist()}}
    result, exact = parbdg.solve(case), [k**2 / 2, bogoliubov(k, 0.9).real, k**2 / 2 + 0.2]
    assert result["bands/omega"] == pytest.approx(np.hstack(exact), abs=2e-7)
    assert result["bands/omega"][-1] == pytest.approx(np.hstack(exact)[-1], rel=1e-5)
    assert result["bands/verdict"] == "stable"


def test_the_onset_of_demixing_and_its_neighbours():
    k = 2 + np.array([-1, -1e-6, -1e-10, 0, 1e-10, 1e-6, 1])
    result = parbdg.solve(fault_case("refused/onset", bands__points=k[:, None].tolist()))
    exact = np.stack([bogoliubov(k, -1), bogoliubov(k, 3)], 1)
    assert complex_bands(result) == pytest.approx(exact, abs=1e-9)
    assert result["bands/is_unstable"].tolist() == (k < 2).tolist()


def test_a_band_that_touches_zero_at_landaus_velocity():
    model = {"density": 1, "beta": 3, "velocity": [2]}
    case = {"grid": {"boundary": "uniform"}, "model": model, "bands": {"points": [[2], [-2]]}}
    result = parbdg.solve(case)
    assert np.sort(result["bands/omega"], None) == pytest.approx([0, 8], abs=1e-9)
    assert result["bands/weight"].ravel() == pytest.approx([0.5, 0.5])


def test_the_weights_are_continuous_at_a_lattice_vector():
    below, at, above = parbdg.solve(fault_case("wrong/weight-at-a-lattice-vector"))["bands/weight"]
    assert at == pytest.approx([0, 0.333, 0.294], abs=1e-3)
    assert at == pytest.approx((below + above) / 2, abs=1e-5)


def test_one_band_of_a_multiplet_has_all_its_weight():
    """A cell folds the waves ±k of a uniform gas onto one wave vector."""
    grid = {"boundary": "periodic", "half_width": np.pi, "points": 16}
    case = {"grid": grid, "model": {"density": 1, "beta": 1}, "solver": {"modes": 3}}
    result = parbdg.solve(case | {"bands": {"points": [[0.5], [1]]}})
    half, one = (k**2 / 2 / bogoliubov(k, 1).real for k in (0.5, 1))
    assert result["bands/weight"] == pytest.approx(np.array([[half, 0, 0], [0, one, 0]]), abs=1e-9)
    assert not result["bands/folded"][[0, 1], [0, 1]].any()


def test_the_amplitudes_at_q_0_solve_the_equations():
    """Also along the state itself, which the search leaves out."""
    grid = {"boundary": "periodic", "half_width": np.pi, "points": 32}
    model = {"density": 1, "beta": 2, "potential": "cos(x) + sin(2*x)/2", "velocity": [0.2]}
    result = parbdg.solve({"grid": grid, "model": model, "bands": {"points": [[0]]}})
    x, k, psi = result.grid[0], np.fft.fftfreq(32, 1 / 32), result.phi[0] * np.sqrt(2 * np.pi)
    local = np.cos(x) + np.sin(2 * x) / 2 + 4 * np.abs(psi) ** 2 - result["ground_state/mu"][0]
    u, v, omega = result["bands/u"][0, :, 0], result["bands/v"][0, :, 0], result["bands/omega"].T
    flow = 0.2 * k * (np.abs(k) < 16)
    image = np.fft.ifft((k**2 / 2 - flow) * np.fft.fft(u)) + local * u + 2 * psi**2 * v
    assert omega[0] == 0 and image == pytest.approx(omega * u, abs=1e-7)


@pytest.mark.slow
def test_a_stripe_of_two_solitons_snakes_up_to_q_1():
    """Each soliton alone would grow fastest at q = 0.7, at the rate 0.26."""
    result = parbdg.solve(fault_case("refused/snaking-pair"))
    assert np.all(complex_bands(result)[0] == 0)
    assert result["bands/growth_rate"][7, :2] == pytest.approx([0.26] * 2, abs=3e-3)
    assert result["bands/is_unstable"][1:10].all() and not result["bands/is_unstable"][11:].any()


@pytest.mark.slow
def test_two_interfaces_move_freely_and_carry_ripplons():
    points = [[0, 0], [0.01, 0], [0.5, 0], [0, 0.15], [0, 0.3]]
    result = parbdg.solve(fault_case("refused/ripplons", bands={"points": points}))
    omega = result["bands/omega"]
    assert np.all(omega[0, :3] == 0) and np.abs(complex_bands(result)[1:3, :2]).max() < 1e-4
    assert omega[4, :2] / omega[3, :2] == pytest.approx([2**1.5] * 2, rel=0.02)


@pytest.mark.slow
def test_a_vortex_line_has_its_own_modes_at_q_0():
    case = fault_case("crash/vortex-line", solver__modes=4, bands={"points": [[0], [0.5]]})
    result = parbdg.solve(case)
    [anomalous], omega = result["anomalous/omega"], result["bands/omega"]
    assert omega[0] == pytest.approx([anomalous, 0, 1, 1], abs=1e-6)
    assert omega[1, 0] > anomalous + 0.5**2 / 2


@pytest.mark.slow
def test_the_growing_modes_of_a_dark_bright_lattice():
    rates = parbdg.solve(fault_case("wrong/superfluid-fraction"))["bands/growth_rate"][0]
    assert rates == pytest.approx([0.0312, 0.0278, 0.0176, 0.0063, 0, 0], abs=5e-5)


@pytest.mark.slow
def test_a_crystal_of_soft_cores_in_three_dimensions():
    result = parbdg.solve(fault_case("refused/crystal-in-3d"))
    assert result["ground_state/energy"] == pytest.approx(68.34275, abs=1e-5)
    speeds = result["bands/omega"][0] / result["bands/q"][0, 0]
    for known in (0.4706, 7.761, 8.041, 16.138):
        assert np.abs(speeds / known - 1).min() < 3e-4
