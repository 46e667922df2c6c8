"""Sweeps find their events, of the right kind and within their errors."""

import json

import numpy as np
import pytest
import random_branches
from scipy import constants
from support import DATA, cli, slow, solve_in_short_jobs, write

import parbdg

BRANCHES = json.loads((DATA / "branches.json").read_text())
RING = {"boundary": "periodic", "half_width": np.pi, "points": 32}
BOX = {"boundary": "neumann", "half_width": 1, "points": 24}
WEAK_LINK = {"beta": 10, "potential": "2*exp(-x^2/0.6^2)", "velocity": [0.5]}


def events_of(result):
    return list(zip(*(result[f"sweep/events/{name}"] for name in ("kind", "value", "error"))))


def swept(grid, model, key, values, **sweep):
    case = {"grid": grid, "model": model, "solver": {"modes": 1}}
    return case | {"sweep": {"key": key, "values": values, **sweep}}


def assert_named_event(result, name):
    named = BRANCHES[name]
    [(value, error)] = [event[1:] for event in events_of(result) if event[0] == named["event"]]
    last_digit = 10.0 ** -len(str(named["value"]).split(".")[1])
    assert abs(value - named["value"]) <= error + last_digit / 2 and error < 1e-5 * abs(value)
    assert len(events_of(result)) == named.get("events", 1) and not result["sweep/state"].any()


@pytest.mark.parametrize("name", list(map(slow, BRANCHES)))
def test_named_events(name):
    assert_named_event(parbdg.solve(BRANCHES[name]["case"]), name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "ranks"), [("double-well", 2), ("separation", 3), ("stripe", 2), ("collapse", 4)]
)
def test_named_events_on_several_ranks(name, ranks):
    cli(write(BRANCHES[f"branch/{name}"]["case"]), ranks=ranks, seconds=400)
    assert_named_event(parbdg.load("case.h5"), f"branch/{name}")


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        # The lowest winding is the integer nearest to the velocity. Winding 1 is at no point.
        (
            swept(RING, {"beta": 20, "velocity": [0.1]}, "model.velocity.0", [0.2, 1.8]),
            [("jump", 0.5), ("jump", 1.5)],
        ),
        # A bright soliton melts where k²/2 + 2βn = 0; the sweep comes from its side.
        (swept(RING, {"beta": -1}, "model.beta", [-2, -1]), [("branch point", -np.pi / 2)]),
        slow(
            swept(RING, {"beta": -2}, "grid.half_width", [2, 2.3, 3]),
            [("branch point", np.pi**2 / 4)],
        ),
        # Between walls, the longest wave has k = π/2L, and n is 1/2L.
        (
            swept(BOX, {"beta": -1}, "grid.half_width", [1.1, 1.4]),
            [("branch point", np.pi**2 / 8)],
        ),
        # The polar phase ends at q = 2|c₂|n.
        slow(
            swept(
                {"boundary": "periodic", "half_width": 1, "points": 8},
                {"spinor": {"c0": 10, "c2": -1, "quadratic_zeeman": 2}},
                "model.spinor.quadratic_zeeman",
                [1.2, 0.8],
            ),
            [("branch point", 1)],
        ),
        # The first of two uniform gases is gone at μ₁ = β₁₂ μ₂/β₂₂.
        slow(
            swept(
                RING | {"points": 8},
                {"beta": [[1, 0.5], [0.5, 1]], "chemical_potential": [4, 4]},
                "model.chemical_potential.1",
                [5, 9],
            ),
            [("branch point", 8)],
        ),
        # The first is pushed out at μ₂ = β₂₂ μ₁/β₁₂.
        slow(
            swept(
                RING | {"points": 8},
                {"beta": [[1, 0.5], [0.5, 1]], "chemical_potential": [1, 1]},
                "model.chemical_potential.1",
                [1.8, 2.2],
            ),
            [("branch point", 2)],
        ),
        # The second begins to fill at μ₂ = β₁₂ μ₁/β₁₁.
        slow(
            swept(
                RING | {"points": 8},
                {"beta": [[1, 0.5], [0.5, 1]], "chemical_potential": [4, 1]},
                "model.chemical_potential.1",
                [1.5, 2.7],
                arclength=True,
            ),
            [("branch point", 2)],
        ),
    ],
)
def test_exact_events_of_ground_states(case, expected):
    found = events_of(parbdg.solve(case))
    assert [kind for kind, *_ in found] == [kind for kind, _ in expected]
    for (_, value, error), (_, exact) in zip(found, expected):
        assert abs(value - exact) <= error < 1e-5 * abs(exact)


@pytest.mark.slow
def test_a_crystal_with_a_free_cell_melts_where_the_roton_vanishes():
    grid, k = {"boundary": "periodic", "half_width": 0.75, "cell": "relax"}, np.linspace(4, 5, 9999)
    case = swept(grid, {"density": 25, "kernel": "sin(k)/k"}, "model.density", [19, 22])
    [(kind, value, error)] = events_of(parbdg.solve(case))
    assert kind == "branch point" and abs(value - np.min(-(k**3) / 4 / np.sin(k))) <= error < 2e-4


def tilted_well(**sweep):
    """Its mirror image is the same with the other sign of f."""
    model = {"trap": 1, "beta": -2, "potential": "4*exp(-x^2)+f*x"}
    case = swept({}, model, "parameters.f", [-1, -0.5, 0, 0.5, 1], **sweep)
    return parbdg.solve(case | {"parameters": {"f": 0}})


@pytest.mark.slow
def test_a_fold_is_not_left_for_a_branch_that_passes_close_by():
    result = tilted_well(arclength=True)
    (first, right, error), (second, left, _) = events_of(result)
    assert first == second == "fold" and abs(left + right) <= 2 * error < 1e-4
    assert result.points[-1].energy == pytest.approx(result.points[0].energy, abs=1e-6)
    drawn = parbdg.plot(result, "branch", quantity="energy").axes[0].lines
    folds = [y for line in drawn if line.get_marker() == "o" for y in line.get_ydata()]
    assert len(folds) == 2 and min(folds) > max(point.energy for point in result.points)


@pytest.mark.slow
def test_a_state_is_followed_while_its_box_moves():
    result = tilted_well()
    assert events_of(result) == [("jump", pytest.approx(0, abs=1e-5), pytest.approx(0, abs=1e-5))]
    assert not result.warnings


@pytest.mark.slow
def test_a_followed_current_jumps_at_the_fold():
    case = parbdg.Case(BRANCHES["branch/weak-link"]["case"])
    sweep = {"key": "model.velocity.0", "values": [0, 1, 1.9, 2]}
    result = parbdg.solve(case.replace({"sweep": sweep, "solver.follow": True}))
    assert events_of(result) == [("jump", pytest.approx(1.971346), pytest.approx(0, abs=2e-5))]
    assert result["sweep/state"].tolist() == [0, 0, 0, 1]


@pytest.mark.slow
def test_events_that_are_not_refined_span_their_interval():
    case = parbdg.Case(BRANCHES["branch/double-well"]["case"])
    sweep = {"key": "model.beta", "values": [-0.1, -0.5], "events": False}
    result = parbdg.solve(case.replace({"sweep": sweep}))
    assert events_of(result) == [("branch point", pytest.approx(-0.3), pytest.approx(0.2))]
    assert result.statistics["event_products"] == 0


@pytest.mark.parametrize(
    "case",
    [
        slow(swept(RING, WEAK_LINK, "model.velocity.0", [0.4, 0.7, 1, 1.3], arclength=True)),
        swept(RING, {"beta": -1}, "model.beta", [-1, -2], arclength=True),
        slow(swept(RING, {"beta": 20, "velocity": [0.1]}, "model.velocity.0", [0.2, 1.8])),
        slow(BRANCHES["branch/double-well"]["case"]),
    ],
)
def test_a_chain_of_short_jobs_finds_the_same(case):
    (broken, jobs), whole = solve_in_short_jobs(case, most=400), parbdg.solve(case)
    assert jobs > 2 and broken.sweep_values == pytest.approx(whole.sweep_values, rel=1e-4)
    assert broken.omega == pytest.approx(whole.omega, rel=1e-3)
    assert events_of(whole) and len(events_of(broken)) == len(events_of(whole))
    for (kind, value, _), (theirs, other, error) in zip(events_of(broken), events_of(whole)):
        assert kind == theirs and abs(value - other) <= error


@pytest.mark.slow
def test_a_branch_resumes_on_other_ranks():
    case = parbdg.Case(BRANCHES["branch/stripe"]["case"])
    sweep = {"key": "model.chemical_potential", "values": [3.3, 3.6], "arclength": True}
    write(case.replace({"sweep": sweep}).to_dict())
    for job in range(60):
        ranks, seconds = (2, 0, 3)[job % 3], "--set=checkpoint.wall_time=2"
        if (done := cli("case.yaml", seconds, ranks=ranks, status=None)).returncode != 75:
            break
    assert job > 1 and done.returncode == 0, done.stderr
    assert_named_event(parbdg.load("case.h5"), "branch/stripe")


@pytest.mark.slow
def test_a_branch_ends_where_its_atoms_run_out():
    case = swept({}, {"trap": 1, "beta": 1}, "model.chemical_potential", [1, 0.8, 0.6, 0.4, 0.2])
    case["sweep"]["arclength"] = True
    result = parbdg.solve(case)
    assert result.sweep_values[-1] == pytest.approx(0.5, abs=1e-3) and not events_of(result)
    assert any("ends here" in warning for warning in result.warnings)


@pytest.mark.slow
def test_a_branch_ends_before_its_well_overflows():
    model, values = {"beta": 1, "potential": "-3*sech(x)^2"}, [-0.4, -0.1, 0.2]
    case = swept({"boundary": "open"}, model, "model.chemical_potential", values, arclength=True)
    result = parbdg.solve(case)
    assert -0.1 <= result.sweep_values[-1] < 0 and not events_of(result)
    assert any("ends here" in warning for warning in result.warnings)


@pytest.mark.slow
def test_a_droplet_ends_at_the_chemical_potential_of_its_liquid():
    model = {"beta": 1, "nonlinearity": "-(2/3)*n^1.5"}
    values = [-0.158, -0.204, -0.25]
    case = swept({"boundary": "open"}, model, "model.chemical_potential", values, arclength=True)
    result = parbdg.solve(case)
    assert result.sweep_values[-1] == pytest.approx(-2 / 9, abs=1e-3) and not events_of(result)
    assert any("ends here" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ({"key": "grid.points", "values": [32, 64]}, "no physical number"),
        ({"key": "model.beta", "values": [1]}, "two values or more"),
        ({"key": "model.beta", "values": [1, 3, 2]}, "all rise or all fall"),
    ],
)
def test_arclength_needs_a_range(sweep, cause):
    with pytest.raises(parbdg.InputError, match=cause):
        parbdg.Case({"grid": RING, "model": {"beta": 1}, "sweep": sweep | {"arclength": True}})


@pytest.mark.parametrize("seed", [0, 1, *map(slow, range(2, 7))])
def test_a_random_sweep_against_a_dense_continuation(seed):
    assert random_branches.check(seed).endswith("with events")


@pytest.mark.parametrize("is_refined", [slow(True), False])
def test_the_folds_of_a_uniform_junction(is_refined):
    """It polarises like a magnet, with folds where |δ|^⅔ + Ω^⅔ = (Δβ n)^⅔. Between them, its one
    mode grows."""
    model = {"density": 1, "beta": [[1, 3], [3, 1]], "rabi": 1, "detuning": 0}
    case = swept({"boundary": "uniform"}, model, "model.detuning", [-0.6, -0.2, 0.2, 0.6])
    case["sweep"] |= {"arclength": True, "events": is_refined}
    result, fold = parbdg.solve(case), (2 ** (2 / 3) - 1) ** 1.5
    for (kind, value, error), expected in zip(events_of(result), (fold, -fold), strict=True):
        assert kind == "fold" and abs(value - expected) < error
    assert np.array_equal(np.isnan(result.omega[:, 0]), result["sweep/growth_rate"] > 0)
    assert parbdg.plot(result, "spectrum").axes[0].lines


@pytest.mark.slow
def test_both_folds_of_a_narrow_loop():
    """They lie on either side of half a quantum of circulation."""
    gas = {"atoms": 300, "mass": "23Na", "confinement": "1 kHz", "scattering_length": "54.5 a0"}
    gas |= {"potential": "300 Hz*exp(-x^2/(1 um)^2)", "velocity": ["0 mm/s"]}
    sweep = {"key": "experiment.velocity.0", "start": "0 mm/s", "stop": "0.9 mm/s", "count": 10}
    case = {"experiment": gas, "grid": {"boundary": "periodic", "half_width": "10 um"}}
    case |= {"solver": {"modes": 1}, "sweep": sweep | {"arclength": True}}
    kinds, values, _ = zip(*events_of(parbdg.solve(case)))
    half = constants.h / (2 * 22.98976928 * constants.atomic_mass * 20e-6) * 1e3
    assert kinds == ("fold", "fold") and np.mean(values) == pytest.approx(half, abs=3e-6)


@pytest.mark.slow
def test_long_waves_grow_before_a_fold():
    """The compressibility changes sign at δ = 0.42768, by a dense solve; the fold is at 0.4502."""
    model = {"density": 1, "beta": [[1, 3], [3, 1]], "rabi": 1, "detuning": 0}
    values = np.linspace(-1, 1, 11).tolist()
    case = swept({"boundary": "uniform"}, model, "model.detuning", values, arclength=True)
    result = parbdg.solve(case | {"bands": {"points": [[0], [0.5]]}})
    assert result["sweep/threshold"] == pytest.approx(0.42768, abs=1e-5)
    assert list(result["sweep/events/kind"]) == ["branch point", "fold", "fold", "branch point"]


@pytest.mark.slow
def test_a_branch_ends_where_only_its_grid_has_a_fold():
    """A trapped gas in a plane shrinks steadily, up to Townes's β = -5.85."""
    case = swept({}, {"trap": [1, 1], "beta": -1}, "model.beta", np.linspace(-3, -7, 4).tolist())
    case["sweep"]["arclength"], case["solver"]["accuracy"] = True, 1e-3
    result = parbdg.solve(case)
    assert not events_of(result) and np.all(np.diff(result["sweep/values"]) < 0)
    assert -5.86 < result["sweep/values"][-1] < -5.7
    assert any("the branch ends here" in text for text in result.warnings)
