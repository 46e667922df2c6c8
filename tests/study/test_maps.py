"""Two sweeps as a map."""

import io
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import cli, make_case, refusal, solve_in_short_jobs, write

import parbdg
from parbdg.case.case import parse_case
from parbdg.cli.tables import report


def swept(**lists):
    return {"sweep": [{"key": f"model.{key}", "values": values} for key, values in lists.items()]}


RING = {
    "grid": {"boundary": "periodic", "half_width": np.pi, "points": 16},
    "model": {"beta": 1},
    "solver": {"modes": 4},
} | swept(beta=[1, 4], masses=[1, 2, 3])
RABI = {
    "grid": {"boundary": "uniform"},
    "model": {"density": 1, "beta": [[1, 2], [2, 1]], "rabi": 1},
    "solver": {"modes": 1},
    "output": {"observables": {"coherence": "sx"}},
} | swept(rabi=[0.4, 1.4, 2.4], density=[1, 2])
TRAPPED = make_case(64, 8, 2, trap=1, beta=1) | swept(beta=[10, 20], trap=[1, 1.5])


def bogoliubov():
    beta, mass, k = np.ix_([1, 4], [1, 2, 3], [1, 1, 2, 2])
    return np.sqrt(k**2 / (2 * mass) * (k**2 / (2 * mass) + beta / np.pi))


@pytest.mark.parametrize(("ranks", "writer"), [(0, "auto"), (3, "auto"), (2, "serial")])
def test_each_point_has_its_place(ranks, writer):
    said = cli(write(RING | {"output": {"writer": writer}}), ranks=ranks).stdout
    result = parbdg.load("case.h5")
    assert result.omega == pytest.approx(bogoliubov(), abs=1e-8)
    assert result["map/energy"] == pytest.approx(np.outer([1, 4], [1, 1, 1]) / (4 * np.pi))
    assert (result["map/verdict"] == "stable").all() and not result["map/changes_2"].any()
    assert result.map_keys == ("model.beta", "model.masses") and said.count("0.31830989") == 3
    assert np.array([p.omega for p in result.points]) == pytest.approx(bogoliubov().reshape(6, 4))
    assert result.statistics["working_ranks"] == max(ranks, 1)
    assert sorted(path.name for path in Path().iterdir()) == ["case.h5", "case.yaml"]
    with h5py.File("case.h5") as file:
        assert file.attrs["format_version"] == 4
        assert file["map/omega"].dims[1][0][()].tolist() == [1, 2, 3]
        start, end = file["map/points/ends"][3:5]
        point = h5py.File(io.BytesIO(file["map/points/bytes"][start:end].tobytes()))
    assert point["omega"][()] == pytest.approx(bogoliubov()[1, 1])
    assert point["u"].dims[2].label == "x"


def test_a_phase_diagram_has_its_border_where_the_gas_polarises():
    """That is at Ω = (β₁₂ - β₁₁) n, below which ⟨sx⟩ is -Ω over this value."""
    result = parbdg.solve(RABI | {"output": RABI["output"] | {"path": "r.h5"}})
    coherence = -np.minimum(np.divide.outer([0.4, 1.4, 2.4], [1, 2]), 1)
    assert result["map/observables/coherence"] == pytest.approx(coherence, abs=1e-7)
    assert np.argwhere(result["map/changes_1"]).tolist() == [[0, 0], [1, 1]]
    assert np.argwhere(result["map/changes_2"]).tolist() == [[1, 0]]

    mesh, *_, borders = parbdg.plot(result, "map", quantity="coherence").axes[0].collections
    assert np.array(mesh.get_array()).ravel() == pytest.approx(coherence.T.ravel(), abs=1e-7)
    middles = sorted(side.mean(axis=0).round(6).tolist() for side in borders.get_segments())
    assert middles == [[0.9, 1], [1.4, 1.5], [1.9, 2]]
    with pytest.raises(parbdg.InputError, match=r"choose one of .*coherence.*verdict"):
        parbdg.plot(result, "map", quantity="colour")

    rows = np.genfromtxt(
        io.StringIO(cli("show", "r.h5", "--csv").stdout), delimiter=",", names=True
    )
    assert rows["observablescoherence"] == pytest.approx(coherence.ravel(), abs=1e-7)
    data = json.loads(cli("show", "r.h5", "--json").stdout)
    assert data["map"]["values_2"] == [1, 2] and len(data["points"]) == 6
    assert "r-map1.png" in cli("plot", "r.h5", "map", "1").stdout


def test_a_mirror_counts_only_where_the_state_itself_breaks_it():
    case = make_case(32, 6, 0, trap=1, beta=-0.01, potential="6*exp(-2*x^2) + tilt*x")
    sweep = [{"key": "model.beta", "values": [-0.01, -1]}, {"key": "parameters.tilt"}]
    sweep[1]["values"] = [0, 1e-4]
    result = parbdg.solve(case | {"parameters": {"tilt": 0}, "sweep": sweep})
    assert result["map/changes_1"][0, 0] and not result["map/changes_2"][0, 0]


def test_a_chart_of_stability():
    """A uniform gas with β < 0 grows at the rate √(-ε (ε + 2βn)), with ε = q²/2."""
    case = {"grid": {"boundary": "uniform"}, "model": {"density": 1, "beta": 1}}
    case |= {"solver": {"modes": 1}, "bands": {"points": [[1]]}}
    result = parbdg.solve(case | swept(beta=[1, -1], density=[1, 2]))
    assert result["map/growth_rate"] == pytest.approx(np.sqrt([[0, 0], [0.75, 1.75]]))
    assert result.omega[0, :, 0, 0] == pytest.approx(np.sqrt([1.25, 2.25]))
    assert "growth rate" in parbdg.plot(result).axes[1].get_ylabel()
    legend = parbdg.plot(result, "map", quantity="verdict").axes[0].get_legend()
    assert [text.get_text() for text in legend.texts] == ["stable", "dynamically unstable"]


def test_points_are_solved_apart_unless_they_are_followed_along_the_second_key():
    case = parbdg.Case(
        {name: RABI[name] for name in ("grid", "model")}
        | {"solver": {"modes": 0}, "output": {"observables": {"imbalance": "sz"}}}
        | swept(rabi=[0.2, 0.3], detuning=[-0.1, 0.1])
    )
    apart, followed = (
        np.sign(parbdg.solve(case.replace({"solver.follow": follow}))["map/observables/imbalance"])
        for follow in (False, True)
    )
    assert (apart[:, 0] == -apart[:, 1]).all() and (followed == apart[:, :1]).all()


@pytest.mark.parametrize("follow", [False, True])
def test_short_jobs_finish_a_map(follow):
    case = parbdg.Case(TRAPPED).replace({"solver.follow": follow})
    result, jobs = solve_in_short_jobs(case)
    assert jobs > 3 and result.omega == pytest.approx(parbdg.solve(case).omega, abs=1e-8)


def test_other_ranks_take_over_the_finished_points():
    case = parbdg.Case(TRAPPED).replace({"checkpoint.wall_time": 0, "output.path": "case.h5"})
    while not (finished := sorted(Path().glob("case.checkpoint.points/????.h5"))):
        with pytest.raises(parbdg.Interrupted):
            parbdg.solve(case)
    index, statistics = int(finished[0].stem), parbdg.load(finished[0]).statistics
    assert "resuming from" in cli(write(TRAPPED), ranks=2).stderr
    result = parbdg.load("case.h5")
    assert result.points[index].statistics == statistics
    assert result.omega[..., 0] == pytest.approx(np.array([[1, 1.5]] * 2), abs=1e-5)


def test_a_checkpoint_of_another_map_is_refused():
    case = parbdg.Case(TRAPPED).replace({"checkpoint.wall_time": 0, "output.path": "case.h5"})
    with pytest.raises(parbdg.Interrupted):
        parbdg.solve(case)
    with pytest.raises(parbdg.InputError, match=r"sweep\[0\].values was"):
        parbdg.solve(case.replace({"sweep[0].values": [1, 5]}))


def test_a_number_that_a_point_lacks_is_no_failure():
    case = RABI | {"output": {"observables": {"place": "x"}}} | swept(rabi=[2.4], density=[1])
    text = report(parbdg.solve(case))
    assert "failed" not in text and text.splitlines()[1].endswith(" -")


def test_points_are_kept_if_others_fail():
    case = make_case(64, 8, 2, trap=1, beta=30)
    sweep = [{"key": "solver.max_iterations", "values": [1, 500]}, {"key": "model.trap"}]
    sweep[1]["values"] = [1, 1.5]
    with pytest.raises(parbdg.ConvergenceError, match="2 of 4 points failed") as caught:
        parbdg.solve(case | {"sweep": sweep})
    result = caught.value.result
    assert result["map/converged"].tolist() == [[False, False], [True, True]]
    assert np.isnan(result.omega[0]).all() and result.omega[1, :, 0] == pytest.approx([1, 1.5])
    [crosses] = parbdg.plot(result).axes[0].lines
    assert len(crosses.get_xdata()) == 2
    with pytest.raises(parbdg.InputError, match="a map has many states"):
        parbdg.solve(case | {"solver": {"start": result}})


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_potential_that_is_infinite_at_the_last_point_is_refused_before_the_first(ranks):
    case = make_case(32, 6, 1, trap=1, beta=1, potential="1/((x-3)^2 + a)")
    case["parameters"] = {"a": 1}
    sweep = [{"key": "model.beta", "values": [1]}, {"key": "parameters.a", "values": [2, 1, 0]}]
    assert "the potential is inf at x = 3" in refusal(write(case | {"sweep": sweep}), ranks=ranks)
    assert [path.name for path in Path().iterdir()] == ["case.yaml"]


def test_only_the_point_warns_of_a_cut_multiplet():
    """The waves on a ring come in pairs, of ±k."""
    result = parbdg.solve(RING | {"solver": {"modes": 3}} | swept(beta=[1], masses=[1]))
    assert not result.warnings and "1 of its 2 copies" in result.points[0].warnings[0]


def test_the_stored_case_can_be_read_again():
    text = parbdg.Case(RING).to_yaml()
    assert parse_case(text, Path("case.yaml")).to_dict()["sweep"] == RING["sweep"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sweep": RING["sweep"][:1]}, "a map, and needs two; this has 1"),
        ({"sweep[1].key": "model.beta"}, r"sweep\[1\].key: sets the same number"),
        ({"sweep[1].arclength": True}, r"sweep\[1\].arclength: belongs to a single sweep"),
        ({"sweep[0].events": True}, r"sweep\[0\].events: belongs to a single sweep"),
        ({"sweep[0].valeus": [1]}, r"sweep\[0\].valeus: unknown key; did you mean values"),
        ({"sweep[1].count": 3}, r"sweep\[1\]: needs either"),
        ({"sweep[1]": 3}, r"sweep\[1\]: must be a section"),
        ({"sweep[1].key": "solver.modes"}, r"sweep\[1\].key: solver.modes cannot be swept"),
        ({"sweep[1].values": [1, -1]}, "at model.beta = 1.0, model.masses = -1.0"),
        ({"state": {"result": "a.h5", "event": 1}}, "state.event: cannot start a map"),
        (swept(beta=range(1, 200), masses=range(1, 200)), "has 39,601 points"),
    ],
)
def test_what_cannot_be_a_map(changes, message):
    with pytest.raises(parbdg.InputError, match=message):
        parbdg.Case(RING).replace(changes)


def test_a_flip_of_the_magnetisation_is_a_border_and_a_steep_end_is_none():
    spinor = {"c0": 1, "c2": -0.2, "quadratic_zeeman": -0.1, "linear_zeeman": 0.1}
    case = {"grid": {"boundary": "uniform"}, "solver": {"modes": 0}}
    sweep = [{"key": "model.density", "values": [1]}, {"key": "model.spinor.linear_zeeman"}]
    sweep[1]["values"] = [-0.3, -0.1, 0.1, 0.3]
    result = parbdg.solve(case | {"model": {"density": 1, "spinor": spinor}, "sweep": sweep})
    assert result["map/changes_2"].tolist() == [[False, True, False, False]]
    result = parbdg.solve(RABI | swept(rabi=[0.15], density=[0.5, 1, 1.5, 2]))
    assert not result["map/changes_2"].any()


def test_a_detuning_flips_a_plane_wave_only_below_the_critical_drive():
    model = {"density": 1, "beta": [[1, 1.1], [1.1, 1]], "spin_orbit": 1, "rabi": 1}
    case = RABI | {"model": model} | swept(rabi=[1, 3], detuning=[-0.2, -0.1, 0, 0.1, 0.2])
    result = parbdg.solve(case)
    assert result["map/changes_2"].sum(axis=1).tolist() == [1, 0]


def test_a_uniform_gas_that_may_separate_is_not_called_stable():
    model = {"density": 1, "beta": [[1, 2], [2, 1]], "fractions": [0.5, 0.5]}
    case = {"grid": {"boundary": "uniform"}, "model": model, "solver": {"modes": 0}}
    result = parbdg.solve(case | swept(density=[1], **{"beta.0.1": [0.5, 2]}))
    assert result["map/verdict"].tolist() == [["stable", "undecided"]]
    assert [len(point.warnings) for point in result.points] == [0, 1]
    assert "only `bands` shows" in result.warnings[0]
