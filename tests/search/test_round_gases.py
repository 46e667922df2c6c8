"""The radial axis, against exact levels, known answers and the Cartesian grid."""

import json

import numpy as np
import pytest
import radial
import random_grids
import random_round
from scipy.special import jn_zeros, jv
from support import DATA, cli, slow, solve_in_short_jobs, write

import parbdg
from parbdg.spaces.axes import RadialAxis
from parbdg.spaces.axes.bessel import bessel, bessel_zeros

ROUND = json.loads((DATA / "round.json").read_text())


def disc(modes=6, solver=None, **model):
    solver = {"modes": modes, "accuracy": 1e-5} | (solver or {})
    return parbdg.Case({"model": {"trap": [1, 1], "beta": 50} | model, "solver": solver})


def is_radial(result):
    return "ground_state/winding" in result


@pytest.mark.parametrize("order", [0, 1, 7, 150])
def test_bessel_functions(order):
    x = np.linspace(0, 500, 2001)
    assert np.abs(bessel(order, x) - jv(order, x)).max() < 1e-13
    assert np.abs(bessel_zeros(order, 30) - jn_zeros(order, 30)).max() < 1e-11


def test_one_set_of_radii_has_the_oscillators_levels_of_every_m():
    axis = RadialAxis(50, 8.0)
    for m in range(9):
        levels = np.linalg.eigvalsh(axis.kinetic_of(m) + np.diag(axis.x**2 / 2))
        assert np.abs(levels[:3] - (m + 1 + 2 * np.arange(3))).max() < 1e-10


def test_no_m_is_left_out():
    result = parbdg.solve(disc(65, beta=0))
    assert is_radial(result)
    assert np.allclose(result.omega, np.repeat(np.arange(1, 11), np.arange(2, 12)), 1e-5, 0)
    assert result["modes/angular_momentum"].max() == 10


@pytest.mark.slow
def test_negative_directions_are_found_beyond_stable_m():
    """A rotation shifts each mode by -Ωm, so surface waves of high m are the first to sink."""
    ripples = parbdg.solve(disc(60, {"accuracy": 1e-3, "sector": {"parity": [None, 1]}}, beta=500))
    m = ripples["modes/angular_momentum"]
    rate = 1.02 * np.min(ripples.omega[m > 0] / m[m > 0])
    sunk = sorted(m[ripples.omega < rate * m])
    assert sunk[0] > 4 and sunk[-1] < m.max()
    turning = disc(1, {"accuracy": 1e-3}, beta=500, rotation=rate).replace({"state.imprint": "1"})
    assert is_radial(result := parbdg.solve(turning)) and sorted(result["anomalous/m"]) == sunk


@pytest.mark.parametrize(
    "name",
    [
        "round/dipolar-pancake",
        "round/shell",
        slow("round/kelvin-waves"),
        slow("round/dysprosium-droplet"),
        slow("round/vortex-ring"),
    ],
)
def test_known_answers(name):
    known = ROUND[name]
    case = parbdg.Case(known["case"]).replace({"output.amplitudes": False})
    result, accuracy = parbdg.solve(case), case.to_dict()["solver"]["accuracy"]
    assert is_radial(result)
    if "energy" in known:
        assert abs(result["ground_state/energy"] - known["energy"]) < 1e-6
    if "growth_rate" in known:
        assert abs(result["stability/growth_rate"] - known["growth_rate"]) < 5e-4
    elif "bands" in known["case"]:
        assert np.abs(result["bands/omega"] - known["omega"]).max() < 2e-6
    else:
        assert np.allclose(result.omega[: len(known["omega"])], known["omega"], 1.5 * accuracy, 0)
    assert "m" not in known or result["modes/angular_momentum"].tolist() == known["m"]


@pytest.mark.parametrize("winding", [0, 2])
def test_the_written_fields_solve_the_cartesian_equations(winding):
    case = disc(5, {"accuracy": 1e-9})
    result = parbdg.solve(case.replace({"state.winding": winding}) if winding else case)
    assert result["ground_state/winding"].tolist() == [winding]
    (x, y), [phi], [mu] = result.grid, result["ground_state/phi"][...], result["ground_state/mu"]
    assert np.iscomplexobj(phi) == bool(winding)
    k = 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0])

    def linear(field, times):
        kinetic = np.fft.ifft2(np.add.outer(k**2, k**2) / 2 * np.fft.fft2(field))
        return kinetic + (np.add.outer(x**2, y**2) / 2 + times * 50 * abs(phi) ** 2 - mu) * field

    assert np.abs(linear(phi, 1)).max() < 1e-3 * np.abs(phi).max()
    for omega, [u], [v] in zip(result.omega, result.u[...], result.v[...]):
        errors = linear(u, 2) + 50 * phi**2 * v - omega * u
        errors = abs(errors) + abs(linear(v, 2) + 50 * phi.conj() ** 2 * u + omega * v)
        assert errors.max() < 1e-2 * np.abs(u).max()
        assert abs(np.sum(abs(u) ** 2 - abs(v) ** 2) * (x[1] - x[0]) ** 2 - 1) < 1e-7
    if winding:
        assert result["ground_state/vortices"].tolist() == [[0, 0, 0, winding]]
        anomalous, unstable = radial.anomalous_and_unstable(50, winding)
        assert np.allclose(result["anomalous/omega"], anomalous, 1e-6) and not unstable


def test_some_m_and_parities_alone():
    whole = parbdg.solve(disc(24))
    m, parity = whole["modes/angular_momentum"], whole["modes/parity"]
    for sector, is_kept in (
        ({"m": [0, 3]}, np.isin(m, [0, 3])),
        ({"m": 2, "parity": [None, -1]}, (m == 2) & (parity[:, 1] == -1)),
        ({"parity": [-1, 1]}, np.all(parity == [-1, 1], axis=1)),
    ):
        for symmetry in [True] if "m" in sector else [True, "mirrors"]:
            part = parbdg.solve(disc(int(is_kept.sum()), {"sector": sector, "symmetry": symmetry}))
            assert is_radial(part) == (symmetry is True)
            assert np.allclose(part.omega, whole.omega[is_kept], 2e-5, 0)
            assert np.array_equal(part["modes/parity"], parity[is_kept])


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"model.trap": [1, 1.2]}, "not round"),
        ({"grid.points": 32}, "grid.points"),
        ({"solver.symmetry": "mirrors"}, "solver.symmetry"),
        ({"solver.sector.m": -1}, "at least 0"),
        ({"solver.sector.m": 100_000}, "at most 200"),
        ({"solver.sector.parity": [1, 1]}, "holds no mode"),
        ({"solver.sector": {"m": 0, "parity": [None, -1]}}, "holds no mode"),
        ({"solver.sector.parity": [1]}, "each of the 2 axes"),
        ({"solver.sector.parity": [1, 2]}, "1, -1 or null"),
        ({"solver.sector.parity": [1, None], "state.winding": 1}, "no mirror in x"),
    ],
)
def test_sectors_that_do_not_exist_are_refused(changes, cause):
    with pytest.raises(parbdg.InputError, match=cause):
        parbdg.solve(disc(solver={"sector": {"m": 1}}).replace(changes))


@pytest.mark.parametrize(
    "changes",
    [
        {"grid.points": 24},
        {"model.potential": "max(0, 1 - 4*((x - 1)^2 + (y - 3.2)^2))^4/100"},  # in the cloud's tail
        {"state.imprint": "x + 0.9*i*y"},
    ],
)
def test_what_is_not_quite_round_stays_cartesian(changes):
    assert not is_radial(parbdg.solve(disc(1, {"accuracy": 1e-3}).replace(changes)))


@pytest.mark.slow
def test_a_droplet_between_plates_is_bound_below_their_zero_point_energy():
    case = {"grid": {"boundary": "open"}, "model": {"trap": [0, 0, 3], "beta": -318, "lhy": 2728}}
    solver = {"modes": 2, "accuracy": 1e-3}
    result = parbdg.solve(case | {"solver": solver})
    assert is_radial(result) and 0 < result["ground_state/mu"][0] < 1.5
    square = parbdg.solve(case | {"solver": solver | {"symmetry": "mirrors"}})
    random_round.compare(result, square, 1e-3)


def test_a_round_state_that_is_a_saddle_is_left():
    """Side by side lies lower than the followed core and shell, which m = 1 must show."""
    mixed = disc(2, {"accuracy": 1e-3}, beta=[[50, 45], [45, 50]], fractions=[0.5, 0.5])
    assert is_radial(parbdg.solve(mixed.replace({"output.path": "mixed.h5"})))
    apart = mixed.replace({"model.beta": [[50, 60], [60, 50]]})
    followed = apart.replace({"solver.start": "mixed.h5", "solver.follow": True})
    for each in (followed, followed.replace({"solver.symmetry": "mirrors"})):
        result = parbdg.solve(each)
        assert not is_radial(result) and min(result["ground_state/parity"]) == 0
    with pytest.raises(parbdg.ConvergenceError, match="not round") as caught:
        parbdg.solve(apart.replace({"solver.sector.m": 0}))
    assert caught.value.result.energy == pytest.approx(parbdg.solve(apart).energy, rel=1e-6)


def test_a_high_m_gets_a_disc_that_holds_it():
    ideal = parbdg.solve(disc(2, {"accuracy": 1e-4, "sector": {"m": 40}}, beta=0))
    assert ideal.omega == pytest.approx([40, 40], rel=1e-4)


SEPARATING = {
    "model": {"trap": [1, 1], "beta": [[100, 90], [90, 85]], "fractions": [0.5, 0.5]},
    "solver": {"modes": 3, "accuracy": 1e-3},
    "sweep": {"key": "model.beta[0][1]", "values": [95, 105, 130]},
}


@pytest.mark.slow
def test_turned_copies_of_a_state_are_no_jump():
    """Core and shell part between the first two points; after that, the pair only turns."""
    result = parbdg.solve(SEPARATING)
    assert list(result["sweep/events/kind"]) == ["branch point"]
    assert list(result["sweep/events/after"]) == [0]


@pytest.mark.slow
def test_a_sweep_of_one_m_keeps_its_round_points():
    with pytest.raises(parbdg.ConvergenceError) as caught:
        parbdg.solve(parbdg.Case(SEPARATING).replace({"solver.sector.m": 0}))
    assert list(caught.value.result["sweep/converged"]) == [True, False, False]


@pytest.mark.slow
def test_a_chain_of_jobs_that_gives_up_the_disc_ends():
    case = disc(1, {"accuracy": 1e-2}, beta=10, potential="5*(r > 2)")
    result, _ = solve_in_short_jobs(case, 1000)
    assert not is_radial(result)
    assert np.allclose(result.omega, parbdg.solve(case).omega, 1e-6)


@pytest.mark.parametrize("ranks", [2, slow(3)])
def test_sectors_on_several_ranks(ranks):
    case = disc(8).replace({"state.winding": 1})
    cli(write(case.to_dict()), ranks=ranks)
    result, alone = parbdg.load("case.h5"), parbdg.solve(case)
    assert np.allclose(result.omega, alone.omega, 1e-9)
    assert np.allclose(result.u[...], alone.u[...], 0, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 6))])
def test_error_bars_against_a_far_larger_cartesian_grid(seed):
    assert random_grids.excess(*random_grids.errors_and_bars(seed, "round")) < 2


@pytest.mark.parametrize(
    "kind, way",
    [
        ("gas", "jobs"),
        ("tube", "plain"),
        ("formula", "probe"),
        *(slow(kind, way) for kind in random_round.KINDS for way in ("sector", "sweep", "slepc")),
        *(slow(kind, "jobs") for kind in ("winding", "dipoles", "droplet", "tube")),
    ],
)
def test_random_gases_against_the_cartesian_grid(kind, way):
    assert random_round.check(len(kind) + 7 * len(way), kind, way).startswith(kind)
