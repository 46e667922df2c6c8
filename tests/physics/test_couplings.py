"""Any Hermitian one-body term; and the known answers with walls, twists and zones."""

import json

import numpy as np
import pytest
import random_couplings
from support import DATA, cli, make_case, slow, write

import parbdg

KNOWN = json.loads((DATA / "couplings.json").read_text())
LONG = {"coupling/rashba", "zone/triangular", "walls/snaking"}


def assert_is_known(result, known):
    found = {"energy": result.energy, "omega": result.get("bands/omega", result.omega)}
    found |= {"twist": result.get("ground_state/twist"), "verdict": result.get("bands/verdict")}
    found["fastest"] = result.get("bands/growth_rate", np.zeros((1, 1))).max(axis=1)
    for name in known.keys() - {"case", "verdict"}:
        size = np.abs(found[name]) if name == "twist" else found[name]  # ±k are equally low
        assert size == pytest.approx(np.array(known[name]), rel=2e-6, abs=1e-5), name
    assert found["verdict"] == known.get("verdict", found["verdict"])


@pytest.mark.parametrize("name", [slow(name) if name in LONG else name for name in KNOWN])
def test_known_answers(name):
    assert_is_known(parbdg.solve(KNOWN[name]["case"]), KNOWN[name])


@pytest.mark.parametrize("name", [name if name == "walls/disc" else slow(name) for name in KNOWN])
def test_known_answers_on_three_ranks(name):
    cli(write(KNOWN[name]["case"]), "-o", "result.h5", ranks=3)
    assert_is_known(parbdg.load("result.h5"), KNOWN[name])


def test_a_formula_and_a_matrix_give_what_the_keys_give():
    ways = [
        {"rabi": 3, "detuning": 0.2, "spin_orbit": 0.7},
        {"coupling": "3*sx/2 + 0.1*sz + 0.7*px*sz"},
        {"coupling": [["0.1 + 0.7*px", 1.5], [1.5, "-0.1 - 0.7*px"]]},
    ]
    beta = [[20, 15], [15, 21]]
    keys, *others = (parbdg.solve(make_case(48, 7, 4, trap=1, beta=beta, **way)) for way in ways)
    for other in others:
        assert other.energy == pytest.approx(keys.energy, abs=1e-10)
        assert other.omega == pytest.approx(keys.omega, abs=1e-8)


def test_a_complex_array_is_a_coupling():
    """One atom in the lower state of 0.3 σ_y."""
    case = make_case(32, 7, 0, trap=1, beta=np.zeros((2, 2)))
    case["model"]["coupling"] = np.array([[0, -0.3j], [0.3j, 0]])
    result = parbdg.solve(case | {"output": {"observables": {"spin": "sy"}}})
    assert (result.energy, result["ground_state/observables/spin"]) == pytest.approx((0.2, -1))


def test_any_number_may_be_a_formula_of_the_parameters():
    case = make_case(48, "8/sqrt(w)", 1, trap="w", beta="10*w") | {"parameters": {"w": 1}}
    result = parbdg.solve(case | {"sweep": {"key": "parameters.w", "values": [1, 2]}})
    assert result.omega[:, 0] == pytest.approx([1, 2], abs=1e-6)


@pytest.mark.parametrize(
    ("coupling", "words"),
    [
        ("i*sz", "Hermitian"),
        ([[0, 1], [2, 0]], "Hermitian"),
        ("px^2*sz", "first power"),
        ("exp(sx)", "coupling"),
        ("py*sx", "py"),
    ],
)
def test_refusals(coupling, words):
    with pytest.raises(parbdg.InputError, match=words):
        parbdg.solve(make_case(16, 4, 1, trap=1, beta=[[2, 1], [1, 2]], coupling=coupling))


@pytest.mark.parametrize("seed", [0, 1, *map(slow, range(2, 12))])
def test_random_couplings(seed):
    assert random_couplings.check(seed, "coupling") == "coupling"


def bands_at(points, half_width=np.pi, modes=2, **model):
    case = make_case(32, half_width, modes, density=1, **model) | {"bands": {"points": points}}
    case["grid"]["boundary"] = "periodic"
    return parbdg.solve(case)


def test_a_uniform_gas_takes_the_zone_of_its_box():
    free = np.array([1, 1]) / 8
    assert bands_at(["G", "X"], beta=1)["bands/omega"][1] == pytest.approx(
        np.sqrt(free * (free + 2))
    )


@pytest.mark.parametrize(
    "model",
    [
        {"beta": "1 + cos(x)/2", "potential": "-cos(x)/2"},
        {"beta": [[1, 0.5], [0.5, 1]], "potential": "cos(2*x)", "coupling": "(1+cos(x)/2)*(1-sx)"},
    ],
)
def test_the_zone_is_the_models_where_the_state_repeats_more_often(model):
    named, plain = bands_at(["X"], **model), bands_at([[0.5]], **model)
    assert named["bands/omega"] == pytest.approx(plain["bands/omega"]) and not plain.warnings


@pytest.mark.slow
def test_a_soliton_in_a_nonlinear_lattice_needs_no_grid():
    case = {"model": {"beta": "-3 - cos(2*x)"}, "solver": {"modes": 0}}
    chosen = parbdg.solve(case | {"grid": {"boundary": "open"}})
    case["state"] = {"guess": "1/cosh(2*x)"}
    given = parbdg.solve(case | {"grid": {"points": 256, "half_width": 3.5 * np.pi}})
    assert chosen.energy == pytest.approx(given.energy, rel=1e-6)


def test_a_stronger_attraction_elsewhere_is_named():
    case = {"model": {"trap": 0.3, "beta": "-12*exp(-(x-6)^2)"}, "solver": {"modes": 0}}
    assert any("attract each other more strongly" in text for text in parbdg.solve(case).warnings)


@pytest.mark.parametrize("state", [{"imprint": "tanh(x)"}, {"guess": "x*exp(-x^2/4)"}])
def test_a_soliton_in_a_gauge_field(state):
    cases = (
        make_case(80, 8, 1, trap=1, beta=10, **gauge) for gauge in ({}, {"coupling": "px+1/2"})
    )
    plain, gauged = (parbdg.solve(case | {"state": state}) for case in cases)
    assert gauged.energy == pytest.approx(plain.energy, abs=1e-8)
    assert gauged["anomalous/omega"] == pytest.approx(plain["anomalous/omega"], abs=1e-6)


def test_a_jump_at_the_ends_of_a_ring_is_named_and_in_the_bars():
    """The limit is extrapolated from grids of 256 to 2048 points."""
    case = {"grid": {"boundary": "periodic", "half_width": np.pi}, "model": {"beta": "6 + 0.8*x"}}
    result = parbdg.solve(case | {"solver": {"modes": 2}})
    assert any("jumps where the ends of x meet" in text for text in result.warnings)
    assert np.all(np.abs(result.omega - [1.027553, 1.145105]) < result.omega_error)


@pytest.mark.parametrize(
    ("spin", "spinor", "grid"),
    [
        ("Fz", {"c2": 0.2}, {"boundary": "open"}),
        ("Fz", {"c2": -0.2, "linear_zeeman": 0}, {"points": 64, "half_width": 8}),
        slow("Fx", {"c2": 0.2}, {"points": 64, "half_width": 8}),
    ],
)
def test_a_pure_gauge_keeps_a_spinors_zero_modes(spin, spinor, grid):
    """(p + F)²/2 is p²/2 after a turn of the spin by an angle that grows along x."""
    model = {"trap": 1, "spinor": {"c0": 10} | spinor}
    plain, gauged = (
        parbdg.solve({"grid": grid, "model": model | gauge, "solver": {"modes": 3}})
        for gauge in ({}, {"coupling": f"px*{spin} + {spin}^2/2"})
    )
    assert gauged.omega == pytest.approx(plain.omega, abs=2e-6)
    assert len(gauged["symmetry_modes/omega"]) == len(plain["symmetry_modes/omega"])


def test_the_phase_of_a_drive_changes_no_label():
    """It is the phase of one component, which no current depends on."""
    real, imaginary = (
        parbdg.solve(make_case(48, 7, 4, trap=1, beta=[[20, 14], [14, 36]], coupling=drive))
        for drive in ("sx/2", "sy/2")
    )
    assert imaginary["modes/in_phase"] == pytest.approx(real["modes/in_phase"], abs=1e-4)
