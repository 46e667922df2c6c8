"""Chosen grids, error bars, and warnings about given grids."""

import re

import numpy as np
import pytest
import random_grids
from support import (
    LABORATORY,
    REFERENCE,
    cli,
    make_case,
    mixture,
    reference_case,
    slow,
    solve_in_short_jobs,
    write,
)

import parbdg


@pytest.mark.parametrize("accuracy", [1e-3, 1e-6, 1e-8])
@pytest.mark.parametrize(
    "name",
    [
        "paper/1d-no-junction",
        "model/lattice",
        "model/unequal-masses",
        "hard/attractive",
        "hard/double-well",
    ],
)
def test_a_chosen_grid_meets_the_accuracy_and_knows_its_error(name, accuracy):
    case = reference_case(name, accuracy=accuracy)
    del case["grid"]
    result = parbdg.solve(case)
    error = np.abs(result.omega - REFERENCE[name]["omega"]) - 1e-9  # less the reference's own
    assert np.all(error < 2 * result.omega_error)
    assert np.all(np.maximum(error, result.omega_error) < accuracy * result.omega)


def test_a_chosen_grid_finds_a_distant_well():
    result = parbdg.solve(
        {"model": {"beta": 0, "potential": "min(x^2/2 + 3, 2*(x-14)^2)"}, "solver": {"modes": 1}}
    )
    assert abs(result.energy - 1) < 1e-6 and abs(result.omega[0] - 2) < 1e-5


@pytest.mark.parametrize(("points", "half_width"), [(64, 16), (128, 6.5)])
def test_verify_measures_a_poor_grid(points, half_width):
    result = parbdg.solve(mixture((points,), half_width, 12, {"verify": True}))
    error = np.abs(result.omega - REFERENCE["paper/1d-junction"]["omega"])
    assert error.max() > 1e-5 and np.all(error < 2 * result.omega_error + 1e-9)
    assert result.omega_error.max() < 10 * error.max()


@pytest.mark.parametrize(
    ("case", "keys"),
    [
        (mixture((32,), 16, 12), ["grid.points"]),
        (mixture((32, 32), 16, 3), ["grid.points"]),
        (mixture((32, 32, 32), 8, 4), ["grid.points"]),
        (mixture((128,), 5.5, 4), ["grid.half_width"]),
        (mixture((512,), 16, 20), []),
        (mixture((256, 256), 16, 21, trap=[1, 2]), []),
        (mixture((64, 64, 64), 8, 2), ["solver.modes to 3"]),
    ],
)
def test_warnings_name_the_key(case, keys):
    warnings = parbdg.solve(case).warnings
    assert all(any(key in warning for warning in warnings) for key in keys)
    assert len(warnings) == len(keys) or "grid" in keys[0]


@pytest.mark.parametrize("seed", [0, 2, 3, 5, 6, *map(slow, [1, 4, *range(7, 12)])])
def test_error_bars_of_random_cases(seed):
    assert random_grids.excess(*random_grids.errors_and_bars(seed)) < 2


@pytest.mark.parametrize("seed", [0, slow(1), slow(2), 3])
def test_error_bars_of_random_cases_with_further_terms(seed):
    errors, bars = random_grids.errors_and_bars(seed, "terms")
    assert random_grids.excess(errors, bars) < 2 and random_grids.waste(errors, bars) < 30


@pytest.mark.parametrize("name", ["rubidium-3d", slow("gaussian-beam"), slow("sodium-cigar")])
def test_a_laboratorys_gas(name):
    cli(write(LABORATORY[name]["case"] | {"output": {"amplitudes": False}}), ranks=2)
    result = parbdg.load("case.h5")
    assert result.omega == pytest.approx(LABORATORY[name]["omega"], rel=1e-6)
    assert np.all(np.abs(result.omega - LABORATORY[name]["omega"]) < 2 * result.omega_error + 5e-8)


def test_a_warning_states_the_error_and_is_quiet_within_the_accuracy():
    result = parbdg.solve(mixture((64,), 16, 1))
    stated = float(re.search(r"may reach (\S+),", result.warnings[0])[1])
    assert 0.5 < stated / abs(result.omega[0] - 1) < 10
    assert not parbdg.solve(mixture((64,), 16, 1, {"accuracy": 1e-3})).warnings


@pytest.mark.parametrize("grid", [{"points": [None, 48]}, {"half_width": [9, None]}])
def test_any_axis_can_be_left_to_the_program(grid):
    result = parbdg.solve(
        {"grid": grid, "model": {"trap": [1, 2], "beta": 50}, "solver": {"modes": 1}}
    )
    assert result.omega == pytest.approx([1], rel=1e-6)
    assert len(result.grid[1]) == 48 if "points" in grid else result.grid[0][0] == -9


def test_a_soliton_in_a_waveguide():
    result = parbdg.solve(LABORATORY["lithium-soliton"]["case"])
    micrometres = [-x[0] * result["units/length_m"] * 1e6 for x in result.grid]
    assert micrometres[2] == pytest.approx(30) and max(micrometres[:2]) < 10
    assert len(result["symmetry_modes/omega"]) == 1


@pytest.mark.parametrize("modes", [6, 50])
def test_a_chosen_tolerance_spares_the_continuum(modes):
    """The one bound mode is from Tylutki and others, arXiv:2003.05803."""
    case = {"grid": {"boundary": "open"}, "model": {"nonlinearity": "-2*n^1.5"}}
    spared, asked = (
        parbdg.solve(case | {"solver": {"modes": modes, "accuracy": 1e-4, "tolerance": tolerance}})
        for tolerance in ("auto", 1e-5)
    )
    threshold = -spared.mu[0]
    assert spared.omega[0] == pytest.approx(0.890396 * threshold, rel=1e-4)
    assert len(spared.omega) == modes and np.all(np.diff(spared.omega) >= 0)
    assert (spared.omega - spared.omega_error)[1:] == pytest.approx(threshold)
    assert asked.residual.max() <= 1e-5
    products = [result.statistics["operator_applications"] for result in (spared, asked)]
    assert products[0] < products[1]


@pytest.mark.parametrize("way", ["in short jobs", "on three ranks", "in a sweep"])
def test_the_continuum_is_spared_by_every_way_in(way):
    """The well -λ(λ + 1) sech²(x)/2 has the levels -(λ - n)²/2, so with λ = 3.5 three modes."""
    model = {"beta": 0, "potential": "-depth*sech(x)^2"}
    solver = {"modes": 9, "accuracy": 1e-4, "tolerance": "auto"}
    case = {"parameters": {"depth": 7.875}, "model": model, "solver": solver}
    if way == "in short jobs":
        result = solve_in_short_jobs(case)[0]
    elif way == "on three ranks":
        cli(write(case), ranks=3)
        result = parbdg.load("case.h5")
    else:
        sweep = {"key": "parameters.depth", "values": [5, 7, 7.875]}
        result = parbdg.solve(case | {"sweep": sweep}).points[-1]
    assert list(result["modes/bound"]) == [True] * 3 + [False] * 6
    assert np.all(np.abs(result.omega[:3] - [3, 5, 6]) < 2 * result.omega_error[:3])


def test_exchanged_sectors_serve_a_loose_tolerance():
    """A round trap has the dipole pair at 1 and, in 2D, the breathing mode at 2."""
    solver = {"modes": 7, "accuracy": 1e-4, "tolerance": "auto"}
    round_, oval = (
        parbdg.solve({"model": {"trap": [1, gamma], "beta": 100}, "solver": solver})
        for gamma in (1, 1 + 1e-9)
    )
    assert round_.omega[[0, 1, 6]] == pytest.approx([1, 1, 2], rel=1e-4)
    assert round_.omega == pytest.approx(oval.omega, rel=1e-4)
    products = [result.statistics["operator_applications"] for result in (round_, oval)]
    assert products[0] < 0.9 * products[1]


def test_a_gas_that_binds_itself_needs_no_box():
    """μ = -β²/8 and E = -β²/24, and no mode lies below the continuum."""
    case = {"grid": {"boundary": "open"}, "model": {"beta": -4}, "solver": {"modes": 2}}
    result = parbdg.solve(case)
    assert (result.energy, result["ground_state/threshold"]) == pytest.approx((-2 / 3, 2), rel=1e-5)
    assert len(result["symmetry_modes/omega"]) == 1 and np.all(result.omega > 1.99)
    with pytest.raises(parbdg.ConvergenceError, match="fills every box"):
        parbdg.solve(case | {"model": {"beta": 4}})


@pytest.mark.parametrize(
    ("name", "mu", "omega"),
    [("deep-lattice", 57.95100, 3.05e-4), ("deep-lattice-2d", 66.24901, 1.12e-4)],
)
def test_a_deep_lattice_is_no_saddle(name, mu, omega):
    result = parbdg.solve(LABORATORY[name]["case"])
    assert abs(result.mu[0] - mu) < 1e-5 and abs(result.omega[0] - omega) < 1e-6


@pytest.mark.parametrize(
    ("name", "points", "box"), [("deep-lattice", 56, 8.4), ("deep-lattice-2d", 128, 12)]
)
def test_a_negative_direction_of_a_convex_energy_is_blamed_on_the_grid(name, points, box):
    case = LABORATORY[name]["case"] | {"grid": {"points": points, "half_width": box}}
    said = cli(write(case), status=3).stderr
    assert "the grid is too coarse" in said and "saddle" not in said


@pytest.mark.parametrize(
    ("case", "most"),
    [
        (make_case(128, 13.92, 8, {"symmetry": False}, trap=[1, 1.1], beta=2490), 1200),
        (make_case(192, 24, 8, {"symmetry": False}, trap=[1, 1.1], beta=1e5), 1500),
        (
            make_case([80, 384], [10, 116], 8, {"symmetry": False}, trap=[1, 0.0736], beta=43700),
            2000,
        ),
    ],
)
def test_a_strong_gas_takes_few_products(case, most):
    result = parbdg.solve(case)
    assert result.statistics["operator_applications"] <= most
    assert result.omega[0] == pytest.approx(min(case["model"]["trap"]), rel=1e-4)


def test_an_empty_spinor_component_does_not_inflate_the_grid():
    spinor = {"a_0": "48.9 a0", "a_2": "54.5 a0", "quadratic_zeeman": "-3 Hz", "magnetisation": 0.3}
    gas = {"atoms": 2000, "mass": "23Na", "trap": ["20 Hz", "25 Hz"], "confinement": "1.5 kHz"}
    solver = {"modes": 4, "accuracy": 1e-3}
    result = parbdg.solve(parbdg.Case({"experiment": gas | {"spinor": spinor}, "solver": solver}))
    assert max(map(len, result.grid)) <= 40
    assert result.omega_error[0] < 1e-3 * result.omega[0]


@pytest.mark.parametrize("modes", [3, 6])
def test_a_multiplet_that_the_grid_splits_has_all_its_copies(modes):
    case = {"grid": {"boundary": "open"}, "model": {"trap": [0, 0, 0], "beta": -300, "lhy": 2000}}
    result = parbdg.solve(case | {"solver": {"modes": modes, "accuracy": 1e-3}})
    is_quadrupole = result["modes/angular_momentum"] == 2
    assert set(result["modes/multiplicity"][is_quadrupole]) == {5}
    assert any("of its 5 copies" in text for text in result.warnings) == (is_quadrupole.sum() < 5)
