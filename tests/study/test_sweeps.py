import numpy as np
import pytest
from support import cli, make_case, mixture, slow, write

import parbdg


@pytest.mark.parametrize("symmetry", [True, False])
def test_branches_go_straight_through_crossings(symmetry):
    """Without interaction, ω is n or n + Ω."""
    case = make_case(64, 8, 4, {"symmetry": symmetry}, trap=1, beta=[[0, 0], [0, 0]])
    result = parbdg.solve(
        case | {"sweep": {"key": "model.rabi", "start": 0.4, "stop": 1.8, "count": 8}}
    )
    rabi = result.sweep_values
    assert np.allclose(
        result.omega.T, [rabi, 1 + 0 * rabi, 1 + rabi, 2 + 0 * rabi], rtol=0, atol=1e-9
    )
    assert np.all(result["sweep/branch"] == np.arange(4))


def test_a_mode_that_comes_down_from_above_is_found():
    case = make_case(64, 8, 2, trap=1, beta=[[0, 0], [0, 0]])
    result = parbdg.solve(case | {"sweep": {"key": "model.rabi", "values": [9, 8, 0.3]}})
    assert np.allclose(np.sort(result.omega), [[1, 2], [1, 2], [0.3, 1]], rtol=0, atol=1e-9)
    assert result["sweep/branch"][-1].tolist() == [0, 2]


@pytest.mark.parametrize("ranks", [slow(0), 2, slow(3)])
@pytest.mark.slow
def test_a_sweep_of_beta_across_the_miscibility_line(ranks):
    case = mixture((128,), 12, 4, beta=[[100, 0], [0, 100]], fractions=[0.5, 0.5])
    values = [90, 130, 120, 95]
    cli(write(case | {"sweep": {"key": "model.beta[0][1]", "values": values}}), ranks=ranks)
    for value, point in zip(values, parbdg.load("case.h5").points, strict=True):
        case["model"]["beta"] = [[100, value], [value, 100]]
        assert np.abs(point.omega - parbdg.solve(case).omega).max() < 1e-9
    assert len(cli("show", "case.h5", "--csv").stdout.splitlines()) == 17


@pytest.mark.slow
def test_close_points_cost_at_most_half():
    case, values = (
        parbdg.Case(mixture((64, 64), 10, 12, {"accuracy": 1e-3})),
        1 + 0.01 * np.arange(40),
    )
    sweep = parbdg.solve(case.replace({"sweep": {"key": "model.rabi", "values": values}}))
    last = parbdg.solve(case.replace({"model.rabi": values[-1]}))
    assert np.abs(np.sort(sweep.omega[-1]) - last.omega).max() < 1e-10
    assert sweep.statistics["operator_applications"] < 20 * last.statistics["operator_applications"]


def test_a_failed_point_does_not_lose_the_others():
    case = make_case(48, 6, 3, trap=[1, 1], beta=1)
    done = cli(
        write(case | {"sweep": {"key": "model.beta", "values": [1, -20, 2]}}), status=3, ranks=2
    )
    result = parbdg.load("case.h5")
    assert "collapse" in done.stderr and result["sweep/converged"].tolist() == [True, False, True]
    assert np.isnan(result.omega[1]).all() and np.abs(result.omega[::2, :2] - 1).max() < 1e-8


@pytest.mark.parametrize(
    ("key", "values"), [("grid.points", [96, 128, 64]), ("grid.half_width", [10, 11, 12])]
)
def test_the_grid_can_be_swept(key, values):
    result = parbdg.solve(mixture(modes=4) | {"sweep": {"key": key, "values": values}})
    assert np.ptp(result.omega, axis=0).max() < 1e-5 and np.all(
        result["sweep/branch"] == np.arange(4)
    )


def test_a_sweep_with_a_chosen_grid():
    sweep = {"key": "model.trap", "values": [1, 0.5, 2]}
    result = parbdg.solve({"model": {"beta": 50}, "solver": {"modes": 2}, "sweep": sweep})
    assert result.omega[:, 0] == pytest.approx([1, 0.5, 2], rel=1e-6)


@pytest.mark.parametrize("values", [[1, 1.01, 1.02, 1.03], [0.4, 0.2, -0.2, -0.4]])
def test_every_point_has_the_zero_modes_of_a_run_of_its_own(values):
    case = parbdg.Case(mixture(modes=3))
    sweep = parbdg.solve(case.replace({"sweep": {"key": "model.rabi", "values": values}}))
    for value, point in zip(values, sweep.points, strict=True):
        alone = parbdg.solve(case.replace({"model.rabi": value}))
        found, expected = (each["zero_modes/phi_hat"][...] for each in (point, alone))
        assert np.abs(found - expected).max() < 1e-7


@pytest.mark.slow
def test_stretches_of_a_sweep_are_dealt_to_the_ranks():
    case = mixture(modes=4) | {"sweep": {"key": "model.rabi", "start": 0.3, "stop": 2, "count": 48}}
    cli(write(case), ranks=8)
    dealt, alone = parbdg.load("case.h5"), parbdg.solve(case)
    assert np.abs(dealt.omega - alone.omega).max() < 1e-9
    assert np.array_equal(dealt["sweep/branch"], alone["sweep/branch"])
    assert dealt.statistics["flops_busiest_rank"] < alone.statistics["flops_busiest_rank"] / 4


@pytest.mark.slow
def test_a_dealt_sweep_resumes_on_other_ranks():
    case = mixture(modes=4) | {"sweep": {"key": "model.rabi", "start": 0.3, "stop": 2, "count": 12}}
    for ranks in (3, 0, 2):
        cli(write(case), "--set=checkpoint.wall_time=0", ranks=ranks, status=75)
    assert "after" in cli("case.yaml", ranks=4).stderr
    assert np.abs(parbdg.load("case.h5").omega - parbdg.solve(case).omega).max() < 1e-9
