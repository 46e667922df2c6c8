"""Convolutions in single precision lose no mode, and leave no trace in a result."""

import pytest
import random_grids
import random_models
from support import make_case, slow

import parbdg
from parbdg.eigen.pair import Pair

DIPOLES = {"strength": 190, "width": 0.5, "direction": [0, 0, 1]}


@pytest.fixture
def rough_products(monkeypatch):
    """How many vectors each product in single precision has had."""
    counts, apply = [], Pair.apply_roughly

    def counted(pair, side, rows, out=None):
        counts.extend([len(rows)] * bool(pair.rough and side == 0))
        return apply(pair, side, rows, out)

    monkeypatch.setattr(Pair, "apply_roughly", counted)
    return counts


def test_a_guard_that_turns_out_to_be_a_mode_converges_in_double_precision(rough_products):
    """The junction brings a spin mode down among those that the sweep has inherited."""
    model = {"trap": [1], "beta": [[30, 27], [27, 30]], "rabi": 0.05}
    model["dipolar"] = {"strength": [8, 8], "width": 0.5}
    case = make_case([48], 9, 3, {"symmetry": False, "tolerance": 1e-10}, **model)
    case["grid"]["boundary"] = "periodic"
    first, last = parbdg.solve(case | {"sweep": {"key": "model.rabi", "values": [4, 0.05]}}).points
    assert sum(rough_products) > 0 and last.omega[0] < first.omega[0] / 2
    assert last.residual.max() < 1e-10
    random_models.compare(case, last)


def test_a_chosen_grid_has_the_modes_of_a_dense_solve(rough_products):
    model = {"trap": [0.6], "beta": 135, "lhy": 90, "dipolar": DIPOLES}
    case = {"grid": {"boundary": "periodic", "half_width": 15}, "model": model}
    result = parbdg.solve(case | {"solver": {"modes": 6, "accuracy": 1e-5, "tolerance": 1e-9}})
    assert sum(rough_products) > 0
    given = make_case([len(result.grid[0])], 15, 6, **model)
    given["grid"]["boundary"] = "periodic"
    random_models.compare(given, result)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 8))])
def test_error_bars_of_random_supersolids(seed):
    errors, bars = random_grids.errors_and_bars(seed, "supersolids")
    assert random_grids.excess(errors, bars) < 2
