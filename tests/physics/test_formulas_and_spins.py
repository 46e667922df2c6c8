"""The user's own interactions, any spin, and the other ways to fix the number of atoms."""

import numpy as np
import pytest
import random_formulas
from support import FORMULAS, cli, make_case, slow, write

import parbdg

NAMES = [name for name in FORMULAS if not name.startswith("bands")]


def check(result, name):
    known, error = FORMULAS[name], 1e-6 if "dipoles" in name else 1e-8
    assert result.energy == pytest.approx(known["energy"], abs=error)
    assert result.omega == pytest.approx(known["omega"], abs=error)
    assert result["ground_state/populations"] == pytest.approx(known["populations"], abs=1e-4)


@pytest.mark.parametrize("name", [slow(each) if "free" in each else each for each in NAMES])
def test_known_spectra(name):
    check(parbdg.solve(FORMULAS[name]["case"]), name)


@pytest.mark.parametrize("name", [NAMES[1], NAMES[5], *map(slow, [NAMES[0], *NAMES[2:5]])])
def test_on_three_ranks(name):
    cli(write(FORMULAS[name]["case"]), ranks=3)
    check(parbdg.load("case.h5"), name)


@pytest.mark.parametrize("kind", ["formula", "spin"])
@pytest.mark.parametrize("seed", [0, 1, slow(2), slow(3)])
def test_random_models(kind, seed):
    assert random_formulas.check(seed, kind) == kind


def test_a_broken_turn_of_the_spin_with_faint_components():
    assert random_formulas.check(10, "spin") == "spin"


def test_a_free_phase_between_components_of_nearly_one_shape():
    assert random_formulas.check(154) == "spin"


@pytest.mark.slow
def test_a_spinor_with_more_soft_directions_than_the_minimiser_learns():
    assert random_formulas.check(1176) == "spin"


def test_the_1d_droplet_needs_no_grid():
    """Tylutki and others, arXiv:2003.05803."""
    model = {"nonlinearity": "-2*n^1.5"}
    result = parbdg.solve({"grid": {"boundary": "open"}, "model": model, "solver": {"modes": 1}})
    assert result.omega[0] / -result.mu[0] == pytest.approx(0.890396, abs=2e-6)


@pytest.mark.parametrize(
    "model",
    [{"nonlinearity": "15*n^2 + 4*n^2.5"}, {"kernel": "30", "lhy": 10}],
)
def test_formulas_give_the_built_in_terms(model):
    built_in = parbdg.solve(make_case(96, 9, trap=1, beta=30, lhy=10))
    assert parbdg.solve(make_case(96, 9, trap=1, **model)).omega == pytest.approx(
        built_in.omega, abs=1e-8
    )


def test_a_logarithm_where_the_density_vanishes():
    result = parbdg.solve({"model": {"trap": 1, "beta": 30, "nonlinearity": "n^2*log(n)"}})
    assert result.omega[0] == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(("kernel", "cause"), [("kx", "even"), ("1/k^2", "k = 0")])
def test_bad_kernels_are_refused(kernel, cause):
    with pytest.raises(parbdg.InputError, match=cause):
        parbdg.solve(make_case(32, 6, trap=1, kernel=kernel))


def test_an_energy_without_a_lower_bound():
    with pytest.raises(parbdg.ParbdgError, match=r"lower bound"):
        parbdg.solve({"model": {"trap": 1, "nonlinearity": "-50*n^4"}})


def test_a_parameter_is_swept():
    case = make_case(64, 8, 2, beta=5, potential="w^2*x^2/2")
    case["grid"]["boundary"] = "open"
    sweep = {"key": "parameters.w", "values": [1, 1.5]}
    result = parbdg.solve(case | {"parameters": {"w": 1}, "sweep": sweep})
    assert result.omega[:, 0] == pytest.approx([1, 1.5], abs=1e-7)


def test_the_chemical_potential_gives_the_state_of_that_norm():
    result = parbdg.solve(make_case(96, 9, trap=1, beta=1, chemical_potential=5))
    same = parbdg.solve(make_case(96, 9, trap=1, beta=float(result["ground_state/norm"])))
    assert same.mu == pytest.approx([5], abs=1e-8)
    assert same.omega == pytest.approx(result.omega, abs=1e-8)


def test_a_moving_ring_shifts_its_phonons():
    result = parbdg.solve(make_case(16, np.pi, 2, beta=2, density=1.5, velocity=[0.2]))
    assert result.omega == pytest.approx(np.sqrt(0.5 * 6.5) + np.array([-0.2, 0.2]), abs=1e-8)


def test_a_negative_dipolar_strength():
    case = make_case(8, [1, 1, np.pi], 2, beta=2, density=1, dipolar={"strength": -0.4})
    assert parbdg.solve(case).omega == pytest.approx([np.sqrt(0.5 * (0.5 + 2 * 1.2))] * 2)


def test_a_dipole_in_debye_is_one_in_magnetons():
    """In SI units, d²/ε₀ stands for µ₀µ², and so 1 debye for 107.828 Bohr magnetons."""
    gas = {"atoms": 10, "mass": "100 u", "trap": ["50 Hz"], "confinement": "1 kHz"}
    gas["scattering_length"] = "200 a0"
    electric, magnetic = (
        parbdg.solve({"experiment": gas | {"dipolar": {"moment": each}}, "solver": {"modes": 2}})
        for each in ("0.1 debye", "10.7828 mu_B")
    )
    assert electric.energy == pytest.approx(magnetic.energy, rel=1e-5)


@pytest.mark.parametrize(
    ("channels", "phase"), [([50, 30, 37], "cyclic"), ([20, 33, 35], "nematic")]
)
def test_the_phases_of_spin_two(channels, phase):
    spinor = {"spin": 2, "channels": channels}
    result = parbdg.solve(make_case(40, 7, 2, trap=1, spinor=spinor))
    assert phase in result["ground_state/phase"]
