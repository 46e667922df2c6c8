"""A mirror with conjugation halves the search, and changes no mode."""

import json
from contextlib import closing
from unittest.mock import patch

import numpy as np
import pytest
import random_mirrors
import random_states
from mpi4py import MPI
from random_mirrors import Equations, mirrors_found
from support import cli, make_case, slow, solve_in_short_jobs, write

import parbdg
from parbdg.parallel.group import Group
from parbdg.physics.condensate import Condensate
from parbdg.physics.conjugate_mirror import straightened
from parbdg.physics.energy import Energy
from parbdg.spaces.layout import Layout
from parbdg.spaces.space import Space

VORTEX = make_case([20, 22], [4.6, 4.4], 8, trap=[1, 1.2], beta=12, rotation=0.78)
CHANNEL = make_case(
    [16, 12], [np.pi, 3], 6, trap=[0, 1.5], beta=25, velocity=[0.7, 0], potential="exp(-x**2)"
)
CHANNEL["grid"]["boundary"] = ["periodic", "open"]


@pytest.mark.parametrize("kind", random_mirrors.KINDS)
@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 6))])
def test_random_states_against_a_dense_solve(seed, kind):
    outcome = random_mirrors.check(seed, kind)
    assert outcome.startswith(kind) and (seed or "no mirror" not in outcome)


def test_a_flow_takes_about_half_the_products():
    with mirrors_found() as found:
        halved = parbdg.solve(CHANNEL)
    with patch("parbdg.search.sector_pairs.mirrored_problem", return_value=None):
        whole = parbdg.solve(CHANNEL)
    assert found and all(found)
    random_states.compare(CHANNEL, halved, Equations(CHANNEL, halved))
    products = [result.statistics["operator_applications"] for result in (halved, whole)]
    assert products[0] < 0.65 * products[1]


def test_an_energy_without_the_states_mirror_is_not_folded():
    """A uniform gas is real, but in a moving frame only conjugation with a reflection is kept."""
    case = make_case([32], np.pi, 6, trap=[0], beta=20, velocity=[0.3])
    case["grid"]["boundary"] = "periodic"
    k = np.array([-3, -2, -1, 1, 2, 3, 4])
    exact = np.sqrt(k**2 / 2 * (k**2 / 2 + 20 / np.pi)) - 0.3 * k
    with mirrors_found() as found:
        assert parbdg.solve(case).omega == pytest.approx(np.sort(exact)[:6], abs=1e-9)
    assert found


@pytest.mark.slow
def test_short_jobs_go_through_the_mirrored_problem_and_then_the_true_one():
    with patch("parbdg.search.mirrored._NEARLY", 0.03), mirrors_found() as found:
        result, _ = solve_in_short_jobs(VORTEX, most=1500)
    assert found and not any(found)
    random_states.compare(VORTEX, result)


@pytest.mark.parametrize("ranks", [2, slow(3)])
def test_a_mirror_across_the_ranks(ranks):
    case = json.loads(json.dumps(CHANNEL))
    case["solver"]["symmetry"] = False
    cli(write(case), "-o", "r.h5", ranks=ranks)
    result, alone = parbdg.load("r.h5"), parbdg.solve(case)
    random_states.compare(case, result, Equations(case, result))
    products = [each.statistics["operator_applications"] for each in (result, alone)]
    assert products[0] < 1.2 * products[1]


@pytest.mark.parametrize(("angle", "offset"), [(0.003, 0), (0.003, 0.02)])
def test_only_a_turned_copy_of_a_symmetric_state_is_turned_back(angle, offset):
    case = parbdg.Case(make_case([48, 48], 7, trap=[1, 1], beta=30, rotation=0.75))._problem
    with closing(Layout(Group(MPI.COMM_SELF), (1,))) as layout:
        c = Condensate(Energy(case.model), Space(layout, case.grid.axes))
        z = c.space.coordinates[0] + 1j * c.space.coordinates[1]

        def two_vortices(z):
            psi = (z - 1) * (z + 0.6 + 1j * offset) * np.exp(-(np.abs(z) ** 2) / 2)
            return np.array([psi.real, psi.imag]) / np.linalg.norm(psi)

        turned = two_vortices(z * np.exp(1j * angle))
        densities = np.sum(np.square([straightened(c, [(0, 1)], turned), two_vortices(z)]), axis=1)
    expected = np.sum(turned**2, axis=0) if offset else densities[1]
    assert np.abs(densities[0] - expected).max() < 1e-6 * expected.max()
