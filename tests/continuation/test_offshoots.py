"""`state.event` leads onto the other branch, and tables, exports and pictures show both."""

import csv
import io
import json

import numpy as np
import pytest
from support import slow, write

import parbdg
from parbdg.cli import check, plot, show

GRID = {"points": 32, "half_width": 5}
MODEL = {"trap": 1, "beta": -0.6, "potential": "4*exp(-x^2/0.7^2)"}
WELL = parbdg.Case({"grid": GRID, "model": MODEL, "solver": {"modes": 1}})
SWEEP = {"key": "model.beta", "start": -0.05, "stop": -0.65, "count": 3, "arclength": True}


@pytest.fixture(scope="module")
def symmetric(tmp_path_factory):
    path = str(tmp_path_factory.mktemp("branches") / "symmetric.h5")
    parbdg.solve(WELL.replace({"sweep": SWEEP, "output.path": path}))
    return path


def test_the_branch_that_leaves_is_the_ground_state(symmetric):
    left = parbdg.solve(WELL.replace({"state": {"result": symmetric, "event": 1}}))
    ground = parbdg.solve(WELL)
    assert left.energy == pytest.approx(ground.energy, abs=1e-10)
    assert left.omega == pytest.approx(ground.omega) and left["stability/verdict"] == "stable"


def test_a_sweep_begins_beside_the_event_and_both_branches_are_drawn(symmetric):
    state = {"result": symmetric, "event": 1}
    broken = parbdg.solve(WELL.replace({"state": state, "sweep": SWEEP, "output.path": "b.h5"}))
    [event] = parbdg.load(symmetric)["sweep/events/value"]
    assert 0 < event - broken.sweep_values[0] < 0.02 and broken.sweep_values[-1] == -0.65
    assert set(broken["sweep/verdict"]) == {"stable"}
    lines = parbdg.plot([symmetric, broken], "branch", quantity="energy").axes[0].lines
    spans = [
        (line.get_linestyle(), line.get_xdata()) for line in lines if len(line.get_xdata()) > 1
    ]
    assert [(style, x[0], x[-1]) for style, x in spans] == [
        ("-", -0.05, event),
        ("--", event, -0.65),
        ("-", broken.sweep_values[0], -0.65),
    ]
    plot.run([symmetric, "b.h5", "branch", "--quantity", "widths.1.1", "-o", "both.png"])
    with pytest.raises(parbdg.InputError, match=r"choose one of .*energy"):
        parbdg.plot(broken, "branch", quantity="colour")


def test_the_soft_mode_is_drawn_down_to_zero():
    result = parbdg.solve(WELL.replace({"sweep": SWEEP | {"arclength": False}}))
    [event] = result["sweep/events/value"]
    lines = [line.get_xydata() for line in parbdg.plot(result).axes[0].lines]
    assert sum(len(line) > 2 and tuple(line[-1]) == (event, 0) for line in lines) == 2
    assert not any(min(line[:, 0]) < event < max(line[:, 0]) for line in lines if len(line))


def test_growth_is_shaded_only_beyond_its_event(symmetric):
    result = parbdg.load(symmetric)
    [event], [shade] = result["sweep/events/value"], parbdg.plot(result).axes[1].collections
    assert [event, 0] in shade.get_paths()[0].vertices.tolist()


@pytest.mark.slow
def test_no_branch_leaves_where_the_atoms_have_a_maximum():
    model = {"trap": 1, "nonlinearity": "-n^4", "chemical_potential": -0.3}
    case = {"grid": {"points": 96, "half_width": 6}, "model": model, "solver": {"modes": 1}}
    sweep = {"key": "model.chemical_potential", "values": [-0.3, -0.5], "arclength": True}
    parbdg.solve(case | {"sweep": sweep, "output": {"path": "atoms.h5"}})
    with pytest.raises(parbdg.InputError, match="maximum or a minimum against μ"):
        parbdg.solve(case | {"state": {"result": "atoms.h5", "event": 1}})


def test_the_table_and_the_exports_list_the_event(symmetric, capsys):
    result, printed = parbdg.load(symmetric), {}
    [event], [error] = result["sweep/events/value"], result["sweep/events/error"]
    for form in ("", "--csv", "--json"):
        show.run([symmetric, *form.split()])
        printed[form] = capsys.readouterr().out
    assert f"branch point  {event:.8g}" in printed[""] and "dynamically unstable" in printed[""]
    rows = list(csv.DictReader(io.StringIO(printed["--csv"])))
    assert [float(row["event_value"]) for row in rows if row["event"]] == [event]
    expected = {"kind": "branch point", "value": event, "error": error, "after": 0}
    assert json.loads(printed["--json"])["sweep"]["events"] == [expected]
    assert np.array_equal(result["sweep/energy"], [point.energy for point in result.points])
    assert np.array_equal(result["sweep/mu"], [point.mu for point in result.points])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"state.event": 2}, "only 1 event"),
        slow({"model.beta": -0.1}, "toward smaller values"),
        slow({"model.potential": "exp(-x^2)"}, "no other branch leaves"),
        ({"state": {"imprint": "x", "event": 1}}, "needs `result`"),
    ],
)
def test_what_leads_to_no_branch_is_refused(symmetric, changes, cause):
    case = WELL.replace({"state": {"result": symmetric, "event": 1}})
    with pytest.raises(parbdg.InputError, match=cause):
        parbdg.solve(case.replace(changes))


def test_check_looks_for_the_event(symmetric):
    case = {"grid": GRID, "model": MODEL, "state": {"result": symmetric, "event": 2}}
    with pytest.raises(parbdg.InputError, match="only 1 event"):
        check.run([write(case)])
