"""Vortices, solitons, rotation, and the verdict on stability."""

import json

import numpy as np
import pytest
import radial
from dense_complex import Equations
from support import TERMS, cli, make_case, refusal, slow, terms_case, write

import parbdg


def vortex(winding=1, beta=10, modes=4, **model):
    case = make_case([36, 36], 6, modes, trap=[1, 1], beta=beta, **model)
    return case | {"state": {"winding": winding}}


def test_rotation_shifts_the_modes_of_a_vortex_by_their_angular_momentum():
    still, turning = parbdg.solve(vortex(modes=8)), parbdg.solve(vortex(modes=2, rotation=0.8))
    omega = np.append(still["anomalous/omega"], still.omega)
    m = np.append(still["anomalous/m"], still["modes/m"])
    assert turning.omega == pytest.approx(np.sort(omega - 0.8 * m)[:2], abs=1e-5)
    assert turning.omega[1] == pytest.approx(1 - 0.8, abs=1e-5)
    assert still["stability/verdict"] == "energetically unstable"
    assert turning["stability/verdict"] == "stable"
    assert turning["stability/negative_directions"] == 0


def test_the_limits_of_the_anomalous_modes():
    assert parbdg.solve(vortex(beta=0.1))["anomalous/omega"] == pytest.approx([-1], abs=0.01)
    case = make_case([768], 12, 1, trap=[1], beta=400) | {"state": {"imprint": "tanh(9*x)"}}
    assert parbdg.solve(case)["anomalous/omega"] == pytest.approx([-(0.5**0.5)], abs=0.01)


@pytest.mark.slow
def test_a_negative_direction_in_a_narrow_core_is_counted():
    case = make_case([768], 20, 1, trap=[1], beta=1500) | {"state": {"imprint": "tanh(9*x)"}}
    result = parbdg.solve(case)
    energies, _, unstable = Equations(case["model"], result.grid, result.phi).spectrum()
    assert result["stability/negative_directions"] == np.sum(energies < 0) == 2
    assert result["unstable/omega"] == pytest.approx(unstable, abs=1e-7)


@pytest.mark.slow
def test_an_instability_far_above_the_lowest_modes_is_found():
    anomalous, unstable = radial.anomalous_and_unstable(beta=200, charge=3)
    case = make_case([64, 64], 8, 1, trap=[1, 1], beta=200) | {"state": {"winding": 3}}
    result = parbdg.solve(case)
    assert unstable[0].real > 6 * result.omega[0]
    assert result["unstable/omega"] == pytest.approx(unstable, abs=3e-4)
    assert result["anomalous/omega"] == pytest.approx(anomalous, abs=3e-4)


@pytest.mark.slow
def test_the_cost_of_a_vortex_grows_slowly_with_the_strength_of_the_gas():
    cases = (make_case([80, 80], 8.5, 6, trap=[1, 1], beta=beta) for beta in (30, 1000))
    weak, strong = (parbdg.solve(case | {"state": {"winding": 1}}).statistics for case in cases)
    assert strong["operator_applications"] < 2 * weak["operator_applications"]


def test_a_ring_current_shifts_the_phonons():
    case = make_case([32], np.pi, 3, trap=[0], beta=40) | {"state": {"imprint": "exp(i*x)"}}
    k = np.array([-1, -2, 1])
    exact = k + np.sqrt(k**2 / 2 * (k**2 / 2 + 40 / np.pi))
    assert parbdg.solve(case).omega == pytest.approx(np.sort(exact), abs=1e-9)


def test_spin_orbit_coupling_in_a_laboratorys_units():
    atoms = {"atoms": 100, "mass": "87Rb", "trap": ["50 Hz"], "confinement": "2 kHz"}
    atoms |= {"scattering_length": [["100 a0", "99 a0"], ["99 a0", "100 a0"]]}
    drive = {"rabi": "2 kHz", "spin_orbit": "1 /um"}
    result = parbdg.solve({"experiment": atoms | drive, "solver": {"modes": 1}})
    k = 1e6 * result["units/length_m"]
    assert result["model/spin_orbit"] == pytest.approx(k)
    # The dressed atom's larger mass slows the dipole mode.
    assert result.omega[0] == pytest.approx(np.sqrt(1 - 2 * k**2 / 40), rel=2e-3)


@pytest.mark.parametrize("place", [1.5, 2.5])
def test_a_soliton_finds_the_centre_from_far_away(place):
    case = make_case([64], 7, 1, trap=[1], beta=20)
    near, far = (
        parbdg.solve(case | {"state": {"imprint": f"tanh(3*(x - {x}))"}}) for x in (0, place)
    )
    assert far.energy == pytest.approx(near.energy, abs=1e-10)


def test_a_component_without_an_imprint_gains_no_nodes():
    """The imprint's nodes lie twice as far out as the state's, which only the climb mends."""
    case = make_case([48], 4, 1, trap=[3], beta=[[2.4, 2.2], [2.2, 1.9]], fractions=[0.5, 0.5])
    result = parbdg.solve(case | {"state": {"imprint": ["tanh(2*(x*x-0.7))", "1"]}})
    assert Equations(case["model"], result.grid, result.phi).residual < 1e-9
    signs = [np.sign(phi[np.abs(phi) > 1e-3]) for phi in result.phi.real]
    assert [np.count_nonzero(np.diff(each)) for each in signs] == [2, 0]


def test_a_triple_winding_splits_along_an_oblong_trap():
    case = make_case([28, 44], [4.2, 5.4], 1, trap=[1.5, 1], beta=20) | {"state": {"winding": 3}}
    # By Newton's method with the dense Hessian of dense_complex.py, on this grid.
    assert parbdg.solve(case).energy == pytest.approx(5.09597529232, abs=1e-9)


def test_trapped_vortices_are_no_current_around_a_periodic_box():
    case = make_case([20, 24], [3.8, 4.6], 1, trap=[1.25, 0.85], beta=15) | {
        "state": {"winding": 2}
    }
    case["grid"]["boundary"] = "periodic"
    result = parbdg.solve(case)
    assert Equations(case["model"], result.grid, result.phi).residual < 1e-9
    assert result["ground_state/vortices"][:, -1].sum() == 2


def test_a_state_that_does_not_exist_is_not_replaced():
    """A vortex mixes the two dipole states, which so weak a gas cannot bring to one μ."""
    case = make_case([24, 24], 5, 2, trap=[1, 1.5], beta=0.5) | {"state": {"winding": 1}}
    assert "no such stationary state" in cli(write(case), status=3).stderr


@pytest.mark.slow
def test_a_vortex_whose_components_have_emptied_is_not_replaced():
    spinor = {"c0": 200, "c2": -2, "quadratic_zeeman": 0.05, "magnetisation": 0}
    case = make_case([32, 32], 7, 2, trap=[1, 1], spinor=spinor)
    case["state"] = {"winding": [1, 0, -1]}  # its core would be wider than the gas
    assert "no such stationary state" in cli(write(case), status=3).stderr


@pytest.mark.slow
def test_a_fourfold_vortex_is_counted_as_one():
    assert parbdg.solve(vortex(winding=4, beta=1, modes=1))["ground_state/vortices"][:, -1] == [4]


def test_an_earlier_state_can_be_taken_up():
    parbdg.solve(terms_case("excited/dark-soliton", model__beta=45, output__path="earlier.h5"))
    result = parbdg.solve(terms_case("excited/dark-soliton", state={"result": "earlier.h5"}))
    assert result["anomalous/omega"] == pytest.approx(TERMS["excited/dark-soliton"]["anomalous"])


def test_the_table_ends_in_a_verdict():
    text = cli(write(vortex(2, 8))).stdout
    assert "1 of charge +2" in text and "dynamically unstable, growth rate 0.098" in text
    data = json.loads(cli("show", "case.h5", "--json").stdout)["stability"]
    assert len(data["anomalous"]) == 2 and data["unstable"][0]["m"] in (2, -2)
    assert data["negative_directions"] == 6 and not data["marginal"]


def test_a_sweep_leaves_a_window_of_instability_and_its_edge_is_marginal():
    sweep = {"key": "model.beta", "values": [30, 36.75, 45]}
    result = parbdg.solve(vortex(2, modes=12) | {"sweep": sweep})
    assert result["sweep/growth_rate"][0] > 0.1 and result["sweep/growth_rate"][2] == 0
    assert [bool(point["stability/marginal"]) for point in result.points][:2] == [False, True]
    assert len(parbdg.plot(result).axes) == 2


@pytest.mark.slow
def test_a_metastable_state_can_be_followed():
    case = make_case([32, 32], 6.5, 1, trap=[1, 1], beta=50, rotation=0.3)
    case = parbdg.Case(case | {"sweep": {"key": "model.rotation", "values": [0.3, 0.55]}})
    lowest, followed = (
        parbdg.solve(case.replace({"solver.follow": each})).points[-1] for each in (False, True)
    )
    assert [len(each["ground_state/vortices"]) for each in (lowest, followed)] == [1, 0]
    assert lowest.energy < followed.energy


@pytest.mark.parametrize("method", ["bosp", slow("slepc")])
def test_a_pattern_that_can_turn_has_a_zero_mode(method):
    case = make_case([48, 48], 7, 4, {"method": method}, trap=[1, 1], beta=40, rotation=0.77)
    result = parbdg.solve(case)
    assert len(result["ground_state/vortices"]) > 1 and len(result["symmetry_modes/omega"]) == 1
    assert np.abs(result.omega - (1 - 0.77)).min() < 1e-4
    assert result.energy == pytest.approx(result["ground_state/candidates/energy"].min())


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"model": {"trap": [1, 2], "beta": 5, "rotation": 1}}, "fly apart"),
        ({"model": {"trap": [1, 1], "beta": 5, "spin_orbit": 1}}, "two components"),
        ({"state": {"imprint": "1/x"}}, "finite"),
        ({"state": {"imprint": "0*x"}}, "state.imprint"),
        ({"state": {"winding": [1, 2]}}, "state.winding"),
        ({"state": {"result": "missing.h5"}}, "missing.h5"),
    ],
)
def test_refusals(changes, words):
    assert words in refusal(write(vortex() | changes), ranks=2)
