"""A kind of axis that is defined here alone, sines between hard walls, serves the whole program."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ellipe, ellipk
from support import script

import parbdg
from parbdg.spaces.axes import KINDS, Axis


class Walls(Axis):
    boundary = "walls"

    @cached_property
    def x(self):
        return self.spacing * (np.arange(self.points) - (self.points - 1) / 2)

    @cached_property
    def k(self):
        return np.pi / (2 * self.half_width) * np.arange(1, self.points + 1)

    def analysed(self, lines):
        return self._waves(self.x, np.sin).T @ lines

    def synthesised(self, coefficients):
        return self._waves(self.x, np.sin) @ coefficients

    def derivative(self):
        return self._waves(self.x, np.cos) * self.k @ self._waves(self.x, np.sin).T

    def resampling(self, target):
        values = self._waves(target.x, np.sin) * (self.k <= target.k_max * (1 + 1e-9))
        return (
            np.sqrt(target.weight / self.spacing)[:, None] * values @ self._waves(self.x, np.sin).T
        )

    def _waves(self, x, function):
        squares = np.append(np.full(self.points - 1, 2), 1) / self.points
        return function(np.outer(x + self.half_width, self.k)) * np.sqrt(squares)


@pytest.fixture
def solve_between_walls(monkeypatch):
    """With walls on the first axis. The case file's choices were fixed when it was imported."""
    monkeypatch.setitem(KINDS, Walls.boundary, Walls)

    def solve(grid, model, modes):
        case = parbdg.Case({"grid": grid, "model": model, "solver": {"modes": modes}})
        model = case._problem.model
        model = replace(model, boundary=(Walls.boundary, *model.boundary[1:]))
        case._problem = replace(case._problem, model=model)
        return parbdg.solve(case)

    return solve


def box_energies(half_width, count=6):
    return (np.pi / (2 * half_width) * np.arange(1, count + 1)) ** 2 / 2


def test_an_ideal_gas_in_a_box(solve_between_walls):
    result = solve_between_walls({"points": 16, "half_width": 2}, {"beta": 0}, 5)
    lowest, *others = box_energies(2)
    assert result.mu == pytest.approx([lowest], abs=1e-10)
    assert result.omega == pytest.approx(np.subtract(others, lowest), abs=1e-8)
    assert result.grid[0] == pytest.approx(np.linspace(-2, 2, 33)[1::2])
    assert not result.warnings


def test_walls_beside_an_open_axis_on_a_chosen_grid(solve_between_walls):
    grid = {"half_width": [2, None], "boundary": ["periodic", "open"]}
    result = solve_between_walls(grid, {"trap": [0, 1], "beta": 0}, 5)
    energies = np.sort(np.add.outer(box_energies(2), np.arange(6) + 0.5), None)
    assert result.omega == pytest.approx(energies[1:6] - energies[0], rel=1e-6)
    assert not result.warnings


def test_a_strong_gas_gets_the_points_that_it_needs(solve_between_walls):
    """ψ is Jacobi's sn(K (x + L)/L | m), with β = 2K (K - E)/L and μ = (1 + m) K²/2L²."""
    result = solve_between_walls({"half_width": 2}, {"beta": 100}, 2)
    m = brentq(lambda m: ellipk(m) * (ellipk(m) - ellipe(m)) - 100, 0.5, 1 - 1e-12, xtol=1e-16)
    assert result.mu == pytest.approx([(1 + m) * ellipk(m) ** 2 / 8], rel=1e-6)
    assert not result.warnings


@pytest.mark.slow
def test_it_can_be_typed_split_over_ranks_and_resumed():
    text = f"""
import sys
sys.path.insert(0, {str(Path(__file__).parent)!r})
sys.path.insert(0, {str(Path(__file__).parents[1])!r})
from test_a_new_axis import KINDS, Walls, box_energies, np
KINDS["walls"] = Walls
from support import solve_in_short_jobs

grid = {{"points": [12, 14], "half_width": [2, 3], "boundary": "walls"}}
case = {{"grid": grid, "model": {{"beta": 0}}, "solver": {{"modes": 4}}}}
result, jobs = solve_in_short_jobs(case)
energies = np.sort(np.add.outer(box_energies(2), box_energies(3)), None)
assert jobs > 1 and np.abs(result.omega - energies[1:5] + energies[0]).max() < 1e-8
"""
    script(text, ranks=2)
