"""Saddles, zero modes, collapse and extremes."""

import numpy as np
import pytest
from dense import Equations, check_file
from support import REFERENCE, cli, make_case, mixture, reference_case, slow, write

import parbdg

SEPARATING = {"beta": [[50, 75], [75, 50]], "fractions": [0.5, 0.5]}


def dense_spectrum(case, result, extra=0.0):
    return Equations(case["model"], result.grid, result.phi, extra).spectrum()


@pytest.mark.parametrize("name", ["hard/immiscible", "hard/polarised"])
def test_a_ground_state_alone_is_no_saddle(name):
    result = parbdg.solve(reference_case(name, modes=0))
    assert abs(result.energy - REFERENCE[name]["energy"]) < 1e-9 and result.u.shape[0] == 0
    energies = result["ground_state/candidates/energy"]
    assert len(energies) > 3 and energies.min() == pytest.approx(result.energy, abs=1e-12)


@pytest.mark.parametrize("modes", [0, 4])
@pytest.mark.parametrize("symmetry", [True, False])
def test_a_saddle_that_no_start_avoids_is_left(modes, symmetry):
    """An attractive gas in a double well gathers on one side."""
    case = make_case(
        128, 8, modes, {"symmetry": symmetry}, trap=1, beta=-2, potential="5*exp(-x^2)"
    )
    result = parbdg.solve(case)
    x, density = result.grid[0], result.phi[0] ** 2
    omega, lowest = dense_spectrum(case, result, 5 * np.exp(-(x**2)))
    assert abs(x @ density / density.sum()) > 1 and lowest > 0
    assert np.allclose(result.omega, omega[:modes], rtol=0, atol=1e-8)


@pytest.mark.parametrize(("points", "symmetry"), [(64, True), (64, False), (48, True)])
def test_a_turning_state_has_its_zero_mode_apart(points, symmetry):
    case = make_case(points, 8, 6, {"symmetry": symmetry}, trap=[1, 1], **SEPARATING)
    result = parbdg.solve(case | {"output": {"path": "r.h5"}})
    [pinning] = result["symmetry_modes/omega"]
    assert pinning < 1e-3 and abs(result.energy - 3.11262145) < 1e-8
    omega = check_file("r.h5", case["model"])
    assert omega[0] > 0.5 and np.sum(np.abs(omega - 1) < 1e-8) == 2
    assert "zero mode" in cli("show", "r.h5").stdout


def test_a_soliton_on_a_ring():
    """μ = -β²/8 and E = -β²/24; the continuum begins at |μ|."""
    result = parbdg.solve(make_case(256, 10, 2, beta=-4))
    assert abs(result.energy + 2 / 3) < 1e-9 and abs(result.omega[0] - 2) < 1e-7
    assert len(result["symmetry_modes/omega"]) == 1


def test_a_very_faint_junction_keeps_its_digits():
    """ω grows as √Ω, so the reference at Ω = 1e-4 gives the value at 1e-8."""
    result = parbdg.solve(mixture((256,), 16, 2, rabi=1e-8))
    assert result.omega[0] == pytest.approx(
        REFERENCE["hard/faint-junction"]["omega"][0] / 100, rel=2e-4
    )
    assert "symmetry_modes/omega" not in result


def test_a_mode_below_rounding_is_kept_and_flagged():
    result = parbdg.solve(mixture((384,), 16, 3, potential="1000*exp(-x^2/0.8)"))
    assert result.omega[0] < 1e-5 < 1 < result.omega[1]
    assert any("mode 1 is so nearly zero" in warning for warning in result.warnings)


@pytest.mark.parametrize(("trap", "points", "beta"), [([1, 1], 64, -6.5), ([1, 1, 1], 32, -8)])
def test_collapse(trap, points, beta):
    done = cli(write(make_case(points, 5, trap=trap, beta=beta)), status=3, ranks=2)
    assert done.stderr.count("collapse") == 1
    assert not parbdg.load("case.h5").converged and not len(parbdg.load("case.h5").omega)


def test_attraction_just_short_of_collapse():
    result = parbdg.solve(make_case(128, 6, 3, trap=[1, 1], beta=-5.5))
    assert np.abs(result.omega - [1, 1, 2]).max() < 1e-8


@pytest.mark.parametrize("fraction", [0, 1e-30, 1e-12])
def test_an_empty_component_is_the_limit_of_a_trace(fraction):
    """The trace is then one particle in the mean field of the rest."""
    result = parbdg.solve(mixture((128,), 12, 8, fractions=[1 - fraction, fraction]))
    host = Equations({"trap": 1, "beta": 100}, result.grid, result.phi[:1])
    guest = host.minus(np.eye(128)[:, None])[:, 0] - 6 * np.diag(result.phi[0] ** 2)
    levels = np.linalg.eigvalsh(guest)
    exact = np.sort([*host.spectrum()[0], *(levels[1:] - levels[0])])
    assert np.abs(result.omega - exact[:8]).max() < 1e-8


def test_a_hundred_times_the_interaction():
    """Only the dipole and the breathing mode are known exactly."""
    result = parbdg.solve(make_case(192, 19, 6, trap=[1, 1], beta=10_000))
    assert np.abs(result.omega[:2] - 1).max() < 1e-8
    assert result.omega[2] == pytest.approx(np.sqrt(2), rel=1e-3)  # the hydrodynamic quadrupole


def test_a_trap_ratio_of_twenty():
    result = parbdg.solve(mixture((128, 48), [14, 2], 8, trap=[1, 20]))
    assert abs(result.omega[0] - 1) < 1e-8 and result["checks/virial_error"] < 1e-8


@pytest.mark.parametrize("symmetry", [True, False])
@pytest.mark.parametrize(("points", "modes"), [((32,), 63), ((12, 10), 200), ((2,), 1)])
def test_modes_that_number_most_of_the_unknowns(points, modes, symmetry):
    case = mixture(points, 6, modes, {"symmetry": symmetry})
    result = parbdg.solve(case)
    assert np.abs(result.omega - dense_spectrum(case, result)[0][:modes]).max() < 1e-8


def test_a_tolerance_below_rounding_stops_and_says_what_was_reached():
    with pytest.raises(parbdg.ConvergenceError, match=r"reached \d.\de-1[2-5].*Rounding") as caught:
        parbdg.solve(reference_case("model/detuned", tolerance=1e-18))
    assert np.abs(caught.value.result.omega - REFERENCE["model/detuned"]["omega"]).max() < 1e-8


@pytest.mark.parametrize(
    "name",
    [each if "one-" in each else slow(each) for each in REFERENCE if each.startswith("model/")],
)
def test_residuals_at_rounding_stay_there(name):
    # Whether noise builds up depends on the last bits, so the box varies.
    for stretch in 1 + 0.003 * np.arange(12):
        case = reference_case(name, tolerance=1e-18)
        case["grid"]["half_width"] *= stretch
        with pytest.raises(parbdg.ConvergenceError, match="Rounding") as caught:
            parbdg.solve(case)
        assert caught.value.result.residual.max() < 1e-12


def test_a_state_converges_near_the_rounding_of_a_very_fine_grid():
    """Its residual rises and falls there, for several steps on end."""
    model = {"trap": [1.3688523132265384], "rabi": 1.8029878100388927}
    model["beta"] = [
        [1.460374770848646, -0.13180390286135074],
        [-0.13180390286135074, 1.6454747166752368],
    ]
    model["masses"] = [1.0, 2.631139271618163]
    model["potential"] = "1.5127216448397904*abs(x - 1.3121992425781914)"
    solver = {"tolerance": 1e-7, "accuracy": 0.9}
    fine, coarse = (parbdg.solve(make_case(n, 5.745, 1, solver, **model)) for n in (32768, 2048))
    assert fine.omega == pytest.approx(coarse.omega, 1e-5) and fine["ground_state/residual"] < 5e-8
