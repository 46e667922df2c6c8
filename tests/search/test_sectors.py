"""A sector's search in short jobs, on several ranks, and when it fails."""

import numpy as np
import pytest
from support import FORMULAS, cli, fault_case, slow, solve_in_short_jobs, write

import parbdg

LATTICE = {
    "grid": {"boundary": "periodic", "half_width": [1.5, 1.5], "points": [96, 96]},
    "model": {"density": 1, "beta": 1, "potential": "3*sin(pi*x/3)^2 + 2*sin(pi*y/3)^2"},
    "solver": {"modes": 2, "verify": True},
}


def one_wave_vector(name, index):
    known = FORMULAS[name]
    case = known["case"] | {"bands": {"points": [known["case"]["bands"]["points"][index]]}}
    return case, np.add(known["omega"][index], 1j * np.array(known["growth_rate"][index]))


def assert_same_bands(result, other):
    for name in ("omega", "growth_rate", "weight", "u", "v"):
        assert result[f"bands/{name}"] == pytest.approx(other[f"bands/{name}"], abs=1e-6), name


@pytest.mark.parametrize("name", ["bands/flowing-lattice", slow("bands/mixture")])
def test_one_wave_vector_takes_several_short_jobs(name):
    case, known = one_wave_vector(name, 0)
    result, jobs = solve_in_short_jobs(case)
    assert jobs > solve_in_short_jobs(case | {"bands": None})[1]
    assert result["bands/omega"][0] + 1j * result["bands/growth_rate"][0] == pytest.approx(known)


@pytest.mark.parametrize(
    ("point", "changes"),
    [
        ([0.3, 0.1], {}),
        slow([1, 0], {}),
        slow([0.3, 0.1], {"potential": "3*sin(pi*x/3)^2 + sin(2*pi*(x+y)/3 + 1)"}),
        slow([0.4, 0], {"velocity": [0.7, 0]}),
    ],
)
def test_two_ranks_share_one_wave_vector(point, changes):
    """With inversion, at q = 0, without inversion, and in a flow that is unstable."""
    case = LATTICE | {"model": LATTICE["model"] | changes, "bands": {"points": [point]}}
    cli(write(case), ranks=2)
    shared, alone = parbdg.load("case.h5"), parbdg.solve(case)
    assert_same_bands(shared, alone)
    assert shared["bands/omega_error"] == pytest.approx(alone["bands/omega_error"], abs=1e-10)
    assert shared.statistics["flops_busiest_rank"] < 1.2 * shared.statistics["flops_mean_rank"]


@pytest.mark.slow
def test_a_pencil_of_ranks_shares_one_wave_vector():
    grid = {"boundary": ["periodic", "open", "periodic"], "half_width": [1.5, 5, 1.5]}
    model = {
        "density": 2,
        "beta": 1,
        "trap": [0, 1, 0],
    }
    model["potential"] = "sin(pi*x/3)^2 + cos(pi*z/1.5)"
    case = {"grid": grid | {"points": [24, 32, 32]}, "model": model, "solver": {"modes": 3}}
    case |= {"bands": {"points": [[0.2, 0.3]]}, "parallel": {"decomposition": "pencil"}}
    cli(write(case), ranks=4)
    assert_same_bands(parbdg.load("case.h5"), parbdg.solve(case | {"parallel": {}}))


def test_a_wave_vector_that_fails_leaves_the_others():
    """At so large a q, the transverse modes differ by less than rounding can resolve."""
    case, known = one_wave_vector("bands/channel", 0)
    case["bands"] = {"points": [[0.3], [1e5]]}
    with pytest.raises(parbdg.ConvergenceError, match=r"at q = \[100000.0\] of 2") as error:
        parbdg.solve(case | {"solver": {"modes": 4, "max_iterations": 40}})
    result = error.value.result
    assert result["bands/omega"][0] == pytest.approx(known.real)
    assert np.isnan(result["bands/omega"][1]).all() and np.isnan(result["bands/u"][1]).all()
    assert result["bands/verdict"] == "undecided"


@pytest.mark.parametrize(
    "changes", [{"grid__points": [32, 32], "model__beta": 8, "state__winding": 2}, slow({})]
)
def test_the_search_for_unstable_modes_takes_several_short_jobs(changes):
    case = fault_case("jobs/excited", **changes | ({"solver__modes": 2} if changes else {}))
    (result, jobs), unbroken = solve_in_short_jobs(case.to_dict()), parbdg.solve(case)
    assert jobs > 3
    for name in ("modes/omega", "anomalous/omega", "unstable/omega"):
        assert result.get(name, 0) == pytest.approx(unbroken.get(name, 0), abs=1e-7)
    # The last job finds nothing anew that an earlier one had finished.
    work = "operator_applications"
    assert result.statistics[work] < unbroken.statistics[work] / 3


@pytest.mark.slow
def test_one_mode_of_a_crystal_whose_lowest_lie_close_together():
    changes = {"solver__modes": 1, "solver__accuracy": 1e-3}
    result = parbdg.solve(fault_case("refused/crystal-in-3d", **changes))
    assert result["bands/omega"][0] / result["bands/q"][0, 0] == pytest.approx([0.4706], rel=1e-3)


@pytest.mark.slow
def test_a_deep_lattice_is_shown_stable_without_modes():
    """Its modes are so soft that the state's residual must not count as theirs."""
    result = parbdg.solve(fault_case("refused/lattice-without-modes"))
    assert result["ground_state/energy"] == pytest.approx(60.70467, abs=2e-5)


@pytest.mark.slow
def test_a_wave_vector_moves_between_groups_of_any_size():
    """Each job takes twenty steps, so most end within a wave vector."""
    case = LATTICE | {"bands": {"points": [[0, 0], [0.3, 0.1], [0.5, 0.4]]}}
    case["solver"] = LATTICE["solver"] | {"modes": 4}
    name = write(case | {"checkpoint": {"wall_time": 0}})
    for jobs in range(1, 30):
        if not cli(name, ranks=(4, 1, 2)[jobs % 3], status=None).returncode:
            break
    assert jobs > 3
    assert_same_bands(parbdg.load("case.h5"), parbdg.solve(case))
