"""Fields reach another grid whichever of the split axes grow or shrink."""

import pytest
from support import script, slow

_COMPARE = """
from itertools import product

import numpy as np
from mpi4py import MPI

import parbdg
from parbdg.parallel.group import Group
from parbdg.spaces.layout import Layout
from parbdg.spaces.space import Space


def axes(points):
    grid = {"points": list(points), "half_width": np.pi, "boundary": "periodic"}
    case = {"grid": grid, "model": {"beta": 1}, "solver": {"modes": 1}}
    return parbdg.Case(case)._problem.grid.axes


def waves(space):
    x, y, z = space.coordinates
    return np.sqrt(space.weight) * np.array([np.sin(x + 2 * y - z), np.cos(3 * x - y + 2 * z)])


size = MPI.COMM_WORLD.size
for ranks in [(size, 1), (1, size), (size // 2, 2)]:
    layout = Layout(Group(MPI.COMM_WORLD), ranks)
    source = Space(layout, axes((10, 10, 10)))
    for points in product((8, 10, 14), repeat=3):
        target = Space(layout, axes(points))
        assert np.abs(source.resample(waves(source), target) - waves(target)).max() < 1e-13
    layout.close()
"""


@pytest.mark.parametrize("ranks", [4, slow(6)])
def test_plane_waves_are_resampled_exactly(ranks):
    script(_COMPARE, ranks=ranks)
