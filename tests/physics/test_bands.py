"""Infinite systems."""

import numpy as np
import pytest
import random_formulas
from support import FORMULAS, ROOT, cli, slow, solve_in_short_jobs, write

import parbdg

NAMES = [name for name in FORMULAS if name.startswith("bands")]
LATTICE = FORMULAS["bands/lattice"]["case"]


def check(result, name):
    known = FORMULAS[name]
    error = 1e-5 if "cell" in known else 1e-8
    for key, value in known.items():
        if key != "case":
            group = "bands" if key in ("omega", "growth_rate") else "ground_state"
            assert np.allclose(result[f"{group}/{key}"], value, rtol=error, atol=error), key


def uniform(q, modes, **model):
    grid = {"boundary": ["uniform"] * len(q[0])}
    return {"grid": grid, "model": model, "solver": {"modes": modes}, "bands": {"points": q}}


@pytest.mark.parametrize("name", NAMES)
def test_known_bands(name):
    check(parbdg.solve(FORMULAS[name]["case"]), name)


@pytest.mark.parametrize("name", [NAMES[1], *map(slow, [NAMES[0], *NAMES[2:]])])
def test_on_three_ranks(name):
    cli(write(FORMULAS[name]["case"]), ranks=3)
    check(parbdg.load("case.h5"), name)


@pytest.mark.parametrize("seed", range(6))
def test_random_cells(seed):
    assert random_formulas.check(seed, "cell") == "cell"


def test_the_uniform_gas_down_to_small_q():
    k = np.array([0, 1e-4, 0.1, 3])
    result = parbdg.solve(uniform([[each] for each in k.tolist()], 1, density=2, beta=1.5))
    omega = np.sqrt(k**2 / 2 * (k**2 / 2 + 6))
    assert result["bands/omega"][:, 0] == pytest.approx(omega, rel=1e-6)
    assert result["bands/weight"][1:, 0] == pytest.approx(k[1:] ** 2 / 2 / omega[1:], rel=1e-5)
    assert result["bands/sound_speed"].ravel() == pytest.approx([np.sqrt(3)], rel=1e-4)


def test_the_magnons_of_a_polar_gas_with_dipoles():
    spinor = {"c0": 5, "c2": 1, "linear_zeeman": 0, "quadratic_zeeman": 1e-5}
    case = uniform([[1, 0, 0]], 3, density=1, spinor=spinor, dipolar={"strength": 0.2})
    exact = np.sqrt(0.5 * (0.5 + 2 * np.array([1 - 0.2, 1 + 0.4, 5])))
    assert parbdg.solve(case)["bands/omega"][0] == pytest.approx(exact, rel=1e-4)


def test_leggetts_formula():
    result = parbdg.solve(LATTICE)
    n = result.phi[0] ** 2
    assert result["ground_state/superfluid_fraction"] == pytest.approx(
        [1 / (n.mean() * np.mean(1 / n))]
    )


@pytest.mark.slow
def test_landaus_critical_velocity():
    case = uniform([[0], [0.5], [1]], 1, density=1, beta=2, velocity=[1])
    result = parbdg.solve(case | {"sweep": {"key": "model.velocity.0", "values": [1, 2]}})
    assert result["sweep/threshold"] == pytest.approx(np.sqrt(2), rel=1e-4)


def test_short_jobs_keep_the_finished_wave_vectors():
    result, jobs = solve_in_short_jobs(LATTICE)
    assert jobs > 2
    check(result, "bands/lattice")


def test_the_table_the_csv_and_the_pictures():
    assert "unstable" in cli(write(FORMULAS["bands/flowing-lattice"]["case"])).stdout
    assert len(cli("show", "case.h5", "--csv").stdout.splitlines()) == 1 + 4 * 2
    result = parbdg.load("case.h5")
    assert len(parbdg.plot(result, "bands").axes) >= 2
    assert parbdg.plot(result, "mode", 2, wave_vector=3).axes


@pytest.mark.slow
def test_the_ranks_share_the_wave_vectors():
    cli(write(LATTICE | {"bands": {"path": [[0.01], [0.5]], "count": 63}}), ranks=16)
    statistics = parbdg.load("case.h5").statistics
    assert statistics["flops_busiest_rank"] < 1.5 * statistics["flops_mean_rank"]


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
def test_the_triangular_lattice_of_soft_cores_lies_as_its_cell_was_given(order):
    grid = {"half_width": [0.75, 1.3][::order], "boundary": "periodic", "cell": "relax"}
    model = {"density": 1, "kernel": "2*pi*22*j1(k)/k"}
    result = parbdg.solve({"grid": grid, "model": model, "solver": {"modes": 0, "accuracy": 1e-4}})
    cell = result["ground_state/cell"][::order]
    assert cell == pytest.approx(1.457471 * np.sqrt([1, 3]), rel=2e-4)
    assert result["ground_state/superfluid_fraction"] == pytest.approx([0.09518] * 2, rel=1e-3)


@pytest.mark.slow
def test_the_tube_turns_unstable():
    """DipGPE's figure is for 164 u. The isotope's 163.93 u would raise it by 0.006 a₀."""
    case = parbdg.Case.read(ROOT / "examples/tube-roton.yaml")
    result = parbdg.solve(case.replace({"experiment.mass": "164 u"}))
    assert result["sweep/threshold"] == pytest.approx(89.845, abs=5e-3)


def test_kronig_and_penneys_lattice_with_default_settings():
    """At the zone's edge, the band is a root of their relation, less the lowest energy."""
    from scipy.optimize import brentq

    def relation(energy, cosine):
        k, kappa = np.sqrt(2 * energy), np.sqrt(8 - 2 * energy + 0j)
        mixed = (kappa**2 - k**2) / (2 * k * kappa) * np.sin(1.38 * k) * np.sinh(0.62 * kappa)
        return (np.cos(1.38 * k) * np.cosh(0.62 * kappa) + mixed).real - cosine

    lowest, edge = brentq(relation, 0.1, 1.3, (1,)), brentq(relation, 1, 2, (-1,))
    case = {
        "grid": {"boundary": "periodic", "half_width": 1},
        "model": {"density": 1, "beta": 0, "potential": "4*(abs(x)<0.31)"},
        "solver": {"modes": 1},
        "bands": {"points": [[0.5]]},
    }
    result = parbdg.solve(case)
    assert abs(result["bands/omega"][0, 0] - (edge - lowest)) < result["bands/omega_error"][0, 0]
