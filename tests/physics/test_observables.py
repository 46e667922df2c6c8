"""Energies, checks and labels."""

import numpy as np
import pytest
from support import DATA, LABORATORY, cli, make_case, reference_case, write

import parbdg


def test_energy_terms_and_checks_of_an_ideal_gas():
    result = parbdg.solve(
        make_case(48, 7, 3, trap=[1, 2], beta=[[0, 0], [0, 0]], rabi=4, detuning=3)
    )
    terms = {"kinetic": 0.75, "potential": 0.75, "interaction": 0, "rabi": -1.6, "detuning": -0.9}
    assert {name: result[f"ground_state/energy_terms/{name}"] for name in terms} == pytest.approx(
        terms
    )
    assert result["ground_state/populations"] == pytest.approx([0.2, 0.8])
    assert result["checks/virial_error"] < 1e-9 and result["checks/dipole_error"].max() < 1e-9


@pytest.mark.parametrize("symmetry", [True, False])
def test_labels_in_a_round_trap(symmetry):
    result = parbdg.solve(reference_case("paper/2d-no-junction", symmetry=symmetry))

    def labels(omega):
        at = np.abs(result.omega - omega) < 1e-6
        return set(
            zip(
                *(
                    result[f"modes/{k}"][at]
                    for k in ("multiplicity", "character", "angular_momentum", "name")
                )
            )
        )

    assert labels(0.2882463) == {(2, "spin", 1, "")}
    assert labels(1) == {(2, "density", 1, "dipole")}
    assert labels(1.4659181) == {(2, "density", 2, "quadrupole")}
    assert labels(2) == {(1, "density", 0, "breathing")}


def test_a_multiplet_is_sorted_by_angular_momentum():
    result = parbdg.solve(make_case(32, 7, 9, trap=[1, 1, 1], beta=0))
    assert sorted(result["modes/angular_momentum"]) == [0, 1, 1, 1, 2, 2, 2, 2, 2]


def test_the_scissors_modes_of_an_axial_trap_are_named_and_its_column_is_m():
    """Guéry-Odelin and Stringari: a strong gas rocks at ω² = ω_x² + ω_z²."""
    case = {"model": {"trap": [1, 1, 1.5], "beta": 2000}, "solver": {"modes": 12, "accuracy": 1e-3}}
    table = cli(write(case)).stdout
    result = parbdg.load("case.h5")
    is_scissors = result["modes/name"] == "scissors"
    assert result.omega[is_scissors] == pytest.approx([np.hypot(1, 1.5)] * 2, rel=0.03)
    assert list(result["modes/angular_momentum"][is_scissors]) == [1, 1]
    assert list(result["modes/angular_momentum"][result["modes/name"] == "quadrupole"])[:2] == [
        2,
        2,
    ]
    assert " |m| " in table and " l " not in table


def test_a_sphere_has_a_column_l_and_no_scissors_mode():
    model = {"trap": [0, 0, 0], "potential": "r^2/2 + r^4/50", "beta": 100}
    table = cli(write({"model": model, "solver": {"modes": 8, "accuracy": 1e-3}})).stdout
    assert list(parbdg.load("case.h5")["modes/angular_momentum"]) == [1] * 3 + [2] * 5
    assert " l " in table and "|m|" not in table and "scissors" not in table


def test_an_older_result_keeps_its_column_l():
    table = cli("show", DATA / "format-2/result.h5").stdout
    assert " l " in table and "|m|" not in table


def test_clouds_that_move_as_one_side_by_side_are_a_density_mode():
    result = parbdg.solve(LABORATORY["separated-dipole"]["case"])
    assert result.omega == pytest.approx(LABORATORY["separated-dipole"]["omega"], rel=1e-6)
    assert list(result["modes/character"]) == ["spin", "density"]


def test_the_kohn_mode_of_unequal_masses_has_its_name():
    case = parbdg.Case(LABORATORY["sodium-rubidium"]["case"])
    result = parbdg.solve(case.replace({"solver.accuracy": 1e-3, "solver.modes": 6}))
    assert result.frequency_hz[3:] == pytest.approx(100, rel=1e-3)
    assert list(result["modes/character"]) == ["spin"] * 3 + ["density"] * 3
    assert list(result["modes/name"]) == [""] * 3 + ["dipole"] * 3


def test_a_rabi_oscillation_without_any_flow_is_a_spin_mode():
    result = parbdg.solve(make_case(16, 1, 1, beta=[[5, 4], [4, 5]], rabi=0.5))
    assert result["modes/in_phase"] == pytest.approx([-1])
