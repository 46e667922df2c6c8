"""No way into the solver loses a mode."""

import numpy as np
import pytest
import random_models
import random_states
from dense_newton import energies_by_newton
from support import LABORATORY, make_case, mixture, slow

import parbdg

SPIN_MODE = LABORATORY["sweep-past-a-spin-mode"]["case"]
AT_SIX = [1, 1.73471662, 2.42138456, 2.45940067, 3.12712706]


@pytest.mark.parametrize("way", random_models.WAYS)
@pytest.mark.parametrize("seed", [0, 2, 3, *map(slow, [1, *range(4, 12)])])
def test_random_models_against_a_dense_solve(seed, way):
    random_models.check(100 * seed + len(way), way)


@pytest.mark.parametrize(("seed", "cause"), [(1986, "box's edge"), (2725, "coarse grid")])
def test_refusals_of_random_models_are_true(seed, cause):
    assert cause in random_models.check(seed)


@pytest.mark.parametrize("method", ["bosp", "slepc"])
@pytest.mark.parametrize("symmetry", [True, False])
@pytest.mark.slow
def test_an_exact_inherited_mode_vouches_for_nothing(symmetry, method):
    case = parbdg.Case(SPIN_MODE).replace({"solver.symmetry": symmetry, "solver.method": method})
    assert parbdg.solve(case).points[1].omega == pytest.approx(AT_SIX, abs=1e-8)
    parbdg.solve(case.replace({"sweep": None, "solver.modes": 7, "output.path": "earlier.h5"}))
    warm = parbdg.solve(
        case.replace({"sweep": None, "model.rabi": 6, "solver.start": "earlier.h5"})
    )
    assert warm.omega == pytest.approx(AT_SIX, abs=1e-8)


def test_a_count_from_another_grid_holds_only_beyond_its_bound():
    from parbdg.search.completeness import ModeCount

    count, found = ModeCount((), [1.0, 2.0, 2.05], 3.0), np.array([1.0, 2.0])
    assert count.complete_below(found, 0.01) == pytest.approx(2.04)
    assert count.complete_below(found, 0.1) == pytest.approx(1.9)  # the third might have come down
    assert count.complete_below(found, 1.5) == 0


@pytest.mark.parametrize(
    "changes",
    [
        {"grid.points": 96},
        {"solver.modes": 12},
        {"grid.half_width": 10},
        {"solver.symmetry": False},
    ],
)
def test_a_start_from_an_earlier_result(changes):
    case = parbdg.Case(mixture((64, 64), 9, 10, trap=[1, 1.3]))
    parbdg.solve(case.replace({"output.path": "earlier.h5"}))
    cold, warm = (
        parbdg.solve(case.replace(changes | {"solver.start": name}))
        for name in (None, "earlier.h5")
    )
    assert np.abs(warm.omega - cold.omega).max() < 1e-10
    assert warm.statistics["operator_applications"] < cold.statistics["operator_applications"]


@pytest.mark.parametrize("seed", [90, slow(12), slow(53)])
def test_slepc_parts_close_modes_of_a_small_sector(seed):
    assert random_models.check(seed).startswith("slepc")


def test_slepc_meets_a_zero_that_the_survey_did_not():
    assert random_states.check(35, "spinor", "slepc").startswith("spinor")


@pytest.mark.parametrize(
    ("kind", "way"),
    [
        (kind, way) if (j + 1 - k) % 4 == 0 else slow(kind, way)
        for k, kind in enumerate(random_states.KINDS)
        for j, way in enumerate(random_models.WAYS)
    ],
)
def test_random_states_against_a_dense_solve(kind, way):
    seed = len(kind) + 10 * len(way)
    assert random_states.check(seed, kind, way).startswith("no such" if seed == 57 else kind)


@pytest.mark.slow
@pytest.mark.parametrize("way", random_models.WAYS)
@pytest.mark.parametrize("kind", random_states.KINDS)
def test_more_random_states(kind, way):
    assert random_states.check(len(kind) + 11 * len(way), kind, way).startswith(kind)


@pytest.mark.slow
def test_a_vortex_is_denied_only_below_its_onset():
    """In an oblong trap, it branches off a soliton at some strength. The gas is that of seed 57."""
    model = {"trap": [0.997, 0.878], "fractions": [0.548, 0.452]}
    case = make_case([14, 12], [3.66, 3.39], 1, **model) | {"state": {"winding": [-1, 0]}}
    case["model"]["beta"] = (2 * np.array([[2.233, 1.370], [1.370, 2.090]])).tolist()
    result = parbdg.solve(case)
    assert energies_by_newton(case, result.grid)[0] == pytest.approx(result.energy, abs=1e-9)


def test_a_coarse_level_on_which_an_anomalous_mode_has_no_norm():
    assert random_states.check(200) == "excited energetically unstable"
