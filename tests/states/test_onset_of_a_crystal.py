"""Just past the roton instability, only a narrow range of cells holds a crystal."""

import numpy as np
import pytest

import parbdg


def soft_cores(strength, half_width=0.7, **solver):
    grid = {"boundary": "periodic", "half_width": half_width, "cell": "relax"}
    model = {"density": 1, "kernel": f"{strength}*sin(k)/k"}
    return {"grid": grid, "model": model, "solver": {"modes": 1, **solver}}


def check(result, strength):
    """Near the onset, the cell fits the roton. The uniform gas has the energy strength/2."""
    k = np.linspace(3.2, 6, 10001)
    roton = k[np.argmin(-(k**3) / np.sin(k))]
    assert result["ground_state/cell"] == pytest.approx([2 * np.pi / roton], rel=2e-3)
    assert result.energy < strength / 2 - 5e-6


@pytest.mark.parametrize("half_width", [0.7, 1.1])
def test_it_is_found_from_a_cell_that_holds_none(half_width):
    check(parbdg.solve(soft_cores(21.1, half_width)), 21.1)


def test_a_crystal_that_is_followed_does_not_melt():
    parbdg.solve(soft_cores(30) | {"output": {"path": "first.h5"}})
    check(parbdg.solve(soft_cores(21.2, start="first.h5", follow=True)), 21.2)


def test_a_uniform_axis_warns_of_a_lower_plane_wave():
    def warnings(rabi):
        model = {"density": 1, "beta": [[1, 0.9], [0.9, 1]], "rabi": rabi, "spin_orbit": 1}
        case = {"grid": {"boundary": "uniform"}, "model": model, "solver": {"modes": 1}}
        return "".join(parbdg.solve(case).warnings)

    assert "plane wave" in warnings(1.5) and "plane wave" not in warnings(3)
