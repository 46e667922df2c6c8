"""Sound speeds, superfluid fractions and folded bands: right within their errors, or left out."""

import numpy as np
import pytest
from support import FAULTS, FORMULAS, cli, fault_case, slow, solve_in_short_jobs, write

import parbdg
from parbdg.cli.band_tables import band_summary

NONE = np.nan
RING = {"boundary": "periodic", "half_width": np.pi / 2}


def uniform(dimension=1, **model):
    return {
        "grid": {"boundary": ["uniform"] * dimension},
        "model": {"density": 1, **model},
        "solver": {"modes": 1},
        "bands": {"points": [[3] * dimension]},
    }


def check(result, exact, largest_error=1e-8, known_to=1e-14):
    speeds, errors = result["bands/sound_speed"], result["bands/sound_speed_error"]
    assert np.array_equal(np.isnan(speeds), np.isnan(exact))
    has_sound = ~np.isnan(speeds)
    assert np.all((np.abs(speeds - exact) <= errors + known_to)[has_sound])
    assert np.all(errors[has_sound] < largest_error)


@pytest.mark.parametrize(
    ("case", "squares"),
    [
        (uniform(beta=1e-6), [[1e-6]]),
        (uniform(beta=0), [[NONE]]),
        (uniform(beta=[[1, 2], [2, 1]], fractions=[0.5, 0.5]), [[NONE, 1.5]]),
        (uniform(beta=[[1, 1], [1, 1]], fractions=[0.3, 0.7]), [[NONE, 1]]),
        (uniform(spinor={"c0": 1, "c2": 0.1}), [[0.1, 0.1, 1]]),
        (uniform(spinor={"c0": 1, "c2": -0.1, "magnetisation": 0.5}), [[NONE, 0.9]]),
        (uniform(3, beta=1, dipolar={"strength": 0.5}), [[0.5], [0.5], [2]]),
        (
            uniform(3, spinor={"c0": 5, "c2": 1, "linear_zeeman": 0}, dipolar={"strength": 0.2}),
            [[0.8, 1.4, 5], [0.8, 1.4, 5], [0.8, 0.8, 5]],
        ),
    ],
)
def test_uniform_gases(case, squares):
    check(parbdg.solve(case), np.sqrt(squares))


@pytest.mark.parametrize("velocity", [0.3, -0.3, 1.5])
def test_a_flow_carries_its_sound(velocity):
    check(parbdg.solve(uniform(beta=1, velocity=velocity)), [[1 - velocity]])


def test_sound_beside_modes_that_grow():
    check(parbdg.solve(fault_case("wrong/sound-beside-growth")), [[1]])


def test_dipoles_in_a_plane():
    """Û falls as |k| from its value at 0, where dipoles across the plane repel with 2g."""
    result = parbdg.solve(fault_case("wrong/dipolar-sound"))
    coupling = result["model/beta"].item() + 2 * result["model/dipolar/strength"].item()
    check(result, np.full((2, 1), np.sqrt(coupling * result["model/density"])), 1e-5)


def test_the_slow_spin_sound_of_a_lattice():
    result = parbdg.solve(fault_case("wrong/slow-sound"))
    slopes = result["bands/omega"] / result["bands/q"]  # at q and 3q, and even in q
    errors = result["bands/omega_error"] / result["bands/q"]
    check(result, [(9 * slopes[0] - slopes[1]) / 8], known_to=(9 * errors[0] + errors[1]) / 8)
    assert "sound speeds  0.0333" in "".join(band_summary(result))


@pytest.mark.parametrize("grid", [{}, {"points": 160, "half_width": [48, None]}])
def test_a_ripplon_has_no_sound_however_the_grid_pins_it(grid):
    changes = {f"grid__{key}": value for key, value in grid.items()}
    case = fault_case("wrong/ripplon-sound", bands={"points": [[0.003]]}, **changes)
    result = parbdg.solve(case)
    assert np.isnan(result["bands/sound_speed"][0, 0])
    assert result["bands/sound_speed"][0, 1] == pytest.approx(
        result["bands/omega"][0, 1] / 0.003, rel=1e-4
    )
    assert "nan" not in "".join(band_summary(result))


@pytest.mark.parametrize(
    "case",
    [
        {
            "grid": RING,
            "model": {"density": 1, "beta": 1, "potential": "sin(x)^2", "velocity": 0.3},
        },
        FORMULAS["bands/soft-core-1d"]["case"],
        slow(FAULTS["wrong/folded-stripes"]["case"]),
    ],
)
def test_the_bands_tend_to_their_sound(case):
    points = {"points": [[0.002], [0.004]]}
    result = parbdg.solve(parbdg.Case(case).replace({"bands": points, "solver.modes": 2}))
    slopes = (result["bands/omega"] / result["bands/q"])[:, : result["bands/sound_speed"].shape[1]]
    check(result, [(4 * slopes[0] - slopes[1]) / 3], 1e-5, known_to=1e-7)


def test_the_errors_cover_a_coarse_grid():
    model = {"density": 1, "beta": 1, "potential": "8*sin(x)^2"}
    case = {"model": model, "solver": {"modes": 1, "verify": True}, "bands": {"points": [[0.3]]}}
    coarse, fine = (parbdg.solve(case | {"grid": RING | {"points": n}}) for n in (8, 48))
    for name in ("bands/sound_speed", "ground_state/superfluid_fraction"):
        missed = np.abs(coarse[name] - fine[name]).item()
        assert 1e-7 < missed < coarse[f"{name}_error"].item() < 10 * missed


@pytest.mark.slow
def test_the_four_sounds_of_a_crystal_in_3d():
    """The slopes of github.com/gifgaf0/gifgaf0.github.io are ω/q at q = 0.15. With those at half
    of that, they give the limit. A hexagonal crystal has the same speeds along x and y."""
    solver = {"modes": 8, "accuracy": 1e-5, "tolerance": "auto"}
    bands = {"points": [[0.03308747 / 2, 0, 0]]}
    result = parbdg.solve(fault_case("refused/crystal-in-3d", solver=solver, bands=bands))
    speeds, errors = result["bands/sound_speed"], result["bands/sound_speed_error"]
    slopes, known = result["bands/omega"][0] / 0.075, np.array([0.4706, 7.761, 8.041, 16.138])
    limits = (4 * slopes[np.abs(slopes - known[:, None]).argmin(axis=1)] - known) / 3
    assert speeds[0] == pytest.approx(limits, rel=3e-4)
    assert np.all(np.abs(speeds[0] - speeds[1]) <= errors[0] + errors[1])


@pytest.mark.slow
def test_jobs_of_one_step_find_the_same_speeds(monkeypatch):
    model = {"density": 1, "beta": 1, "potential": "2*sin(x)^2"}
    case = {"grid": RING | {"points": 16}, "model": model, "solver": {"modes": 1}}
    case |= {"bands": {"points": [[0.3]]}}
    unbroken = parbdg.solve(case)["bands/sound_speed"]
    monkeypatch.setattr("parbdg.tasks.clock._LEAST_STEPS", 1)
    assert solve_in_short_jobs(case, 600)[0]["bands/sound_speed"] == pytest.approx(unbroken, 1e-10)


@pytest.mark.slow
def test_the_ranks_change_no_speed():
    case = FORMULAS["bands/mixture"]["case"] | {"bands": {"points": [[0.3, 0]]}}
    alone = parbdg.solve(case)["bands/sound_speed"]
    for ranks in (3, 4):
        cli(write(case), ranks=ranks)
        assert parbdg.load("case.h5")["bands/sound_speed"] == pytest.approx(alone, rel=1e-9)


def test_leggetts_fraction_within_its_error():
    model = {"density": 1, "beta": 1, "potential": "5*sin(x)^2"}
    result = parbdg.solve({"grid": RING, "model": model, "solver": {"modes": 1}})
    fine = parbdg.solve({"grid": RING | {"points": 64}, "model": model, "solver": {"modes": 0}})
    n, error = fine.phi[0] ** 2, result["ground_state/superfluid_fraction_error"]
    exact = 1 / (n.mean() * np.mean(1 / n))
    assert abs(result["ground_state/superfluid_fraction"] - exact) <= error < 1e-6


def test_a_state_with_nodes_has_no_superfluid_fraction():
    case = {"grid": RING, "model": {"density": 1, "beta": 1}, "solver": {"modes": 1}}
    with_nodes, without = (
        parbdg.solve(case | {"state": {"imprint": imprint}}) for imprint in ("sin(2*x)", "1")
    )
    assert "ground_state/superfluid_fraction" not in with_nodes
    assert without["ground_state/superfluid_fraction"] == pytest.approx([1])


@pytest.mark.slow
def test_a_growing_pair_of_solitons_has_no_speeds_of_zero():
    result = parbdg.solve(fault_case("wrong/superfluid-fraction"))
    assert "ground_state/superfluid_fraction" not in result
    assert not np.any(np.abs(result["bands/sound_speed"]) < 0.1)


def test_stripes_keep_their_own_branches_and_their_cell():
    result = parbdg.solve(fault_case("wrong/folded-stripes", bands={"points": [[0.2]]}))
    assert result["bands/folded"].tolist() == [[False, False, True, True]]
    assert np.array_equal(result["bands/folded"], result["bands/weight"] < 1e-12)
    assert not any("smaller" in text for text in result.warnings)


@pytest.mark.parametrize("winding", [0, 1])
def test_a_current_folds_about_its_own_wave(winding):
    case = {
        "grid": RING,
        "model": {"density": 1, "beta": 9},
        "state": {"imprint": f"exp(2*{winding}*i*x)"},
    }
    result = parbdg.solve(case | {"solver": {"modes": 3}, "bands": {"points": [[0.1]]}})
    assert result["bands/folded"].tolist() == [[False, True, True]]
    assert any("smaller" in text for text in result.warnings) == (winding == 0)
