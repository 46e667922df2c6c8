"""Small results that several tests draw."""

import pytest
from support import make_case

import parbdg


@pytest.fixture(scope="session")
def disc():
    grid = {"boundary": ["disc", "disc"], "half_width": 4, "points": 16}
    case = {"grid": grid, "model": {"beta": 40}, "solver": {"modes": 3}}
    return parbdg.solve(case)


@pytest.fixture(scope="session")
def failed_map():
    """Of two points, the first has failed."""
    sweep = [{"key": "solver.max_iterations", "values": [1, 500]}]
    sweep += [{"key": "model.trap", "values": [1]}]
    with pytest.raises(parbdg.ConvergenceError) as caught:
        parbdg.solve(make_case(64, 8, 2, trap=1, beta=30) | {"sweep": sweep})
    return caught.value.result
