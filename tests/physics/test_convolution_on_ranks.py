"""A convolution does not depend on the ranks, even where they outnumber half a spectrum's waves."""

import pytest
from support import FAULTS, cli, fault_case, script, slow, write

import parbdg

_COMPARE = """
import numpy as np
from mpi4py import MPI

import parbdg
from parbdg.parallel.group import Group
from parbdg.physics.terms import terms_of
from parbdg.spaces.layout import Layout
from parbdg.spaces.space import Space
from parbdg.spaces.symmetry import Symmetry

size = MPI.COMM_WORLD.size
n = size + size % 2
for ranks in [(size,), (size, 1), (1, size)]:
    d = len(ranks) + 1
    dipoles = {"strength": 5, "direction": [1, 2, 3]} | ({"width": 0.5} if d == 2 else {})
    for model, transform in [
        ({"dipolar": dipoles}, "auto"),
        ({"kernel": "exp(-(kx + ky)^2 - k^2)"}, "auto"),
        ({"kernel": "1/(k^2 + 0.01)"}, "fft"),
    ]:
        for first, q in [("periodic", None), ("periodic", 0.3), ("open", None), ("open", 0.3)]:
            boundary = [first] + ["periodic"] * (d - 1)
            grid = {"points": [n] * d, "half_width": 3, "boundary": boundary}
            case = {"grid": grid, "model": {"beta": 20} | model, "solver": {"modes": 1}}
            problem = parbdg.Case(case)._problem
            sector = Symmetry((0,) * d, (None,) * (d - 1) + (q,))
            parts = np.random.default_rng(0).normal(size=(2, 3, 1, *[n] * d))
            change, images = parts[0] + 1j * parts[1] if q else parts[0], []
            for comm, split in [(MPI.COMM_SELF, (1,) * (d - 1)), (MPI.COMM_WORLD, ranks)]:
                space = sector.of(Space(Layout(Group(comm), split, transform), problem.grid.axes))
                [term] = [t for t in terms_of(problem.model) if t.name in model]
                images.append(term.response(space, change[(..., *space.block)]))
                space.layout.close()
            whole, ours = images
            assert ours.dtype == change.dtype
            assert np.abs(ours - whole[(..., *space.block)]).max() < 1e-12 * np.abs(whole).max()
"""


@pytest.mark.parametrize("ranks", [4, slow(6)])
def test_any_ranks_give_the_same_potential(ranks):
    script(_COMPARE, ranks=ranks)


@pytest.mark.slow
def test_tilted_dipoles_on_eight_ranks():
    case = write(FAULTS["crash/tilted-dipoles-on-8-ranks"]["case"] | {"output": {"path": "r.h5"}})
    cli(case, ranks=8)
    alone = parbdg.solve(fault_case("crash/tilted-dipoles-on-8-ranks"))
    assert parbdg.load("r.h5").omega == pytest.approx(alone.omega, abs=1e-6)
