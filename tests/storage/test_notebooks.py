"""Results in a notebook, and arrays and results as parts of a case."""

import re
import sys

import h5py
import numpy as np
import pint
import pytest
import xarray
from support import DATA, ROOT, make_case, mixture, script, solve_in_short_jobs

import parbdg
from parbdg.storage import dimensions

X = np.linspace(-8, 8, 64, endpoint=False)
SOLITON = make_case(64, 8, 2, trap=1, beta=5)


def test_h5py_and_xarray_find_named_axes():
    case = mixture((24, 20), [6, 5], 3) | {"state": {"imprint": "x"}}
    response = {"probes": ["x"], "stop": 2, "width": 0.5, "count": 9}
    result = parbdg.solve(case | {"output": {"path": "r.h5", "structure_factor": {"stop": 1}}})
    with h5py.File("r.h5") as file:
        assert [axis.label for axis in file["u"].dims] == ["mode", "component", "x", "y"]
        assert file["ground_state/phi"].dims[2][0][()] == pytest.approx(np.arange(-5, 5, 0.5))
    parbdg.solve(
        make_case(32, 6, 1, trap=1, beta=2) | {"output": {"path": "p.h5", "response": response}}
    )
    with xarray.open_dataset("p.h5", engine="h5netcdf", group="response") as curves:
        assert curves["strength"].dims == ("probe", "probe_omega")
    with xarray.open_dataset("r.h5", engine="h5netcdf") as opened:
        for dataset in (opened, result.to_xarray()):
            assert dataset["u"].sel(mode=1, component=0, x=1, y=-2) == result.u[1][0, 14, 6]
    assert np.array_equal(dataset["phi"].sel(y=0), result.phi[..., 10])
    paths = result.keys()
    assert {"u", "modes/name", "grid/x"} <= set(paths) and "mode" not in paths
    for group in {path.rpartition("/")[0] for path in paths}:  # an unnamed axis would be an error
        with xarray.open_dataset("r.h5", engine="h5netcdf", group=group or None) as opened:
            assert not any("phony" in name for name in opened.dims), group


def test_a_sweep_and_one_of_its_points_are_saved():
    sweep = {"key": "model.trap", "values": [1, 2]}
    result = parbdg.solve(SOLITON | {"sweep": sweep})
    result.save("all.h5")
    parbdg.load("all.h5").points[1].save("one.h5")
    one = parbdg.load("one.h5")
    assert one.omega[0] == pytest.approx(2) and one.keys() == result.points[1].keys()
    assert np.array_equal(one.u, result.points[1].u) and one.case == result.points[1].case
    for path, group in (("one.h5", None), ("all.h5", "sweep/points/0001")):
        with xarray.open_dataset(path, engine="h5netcdf", group=group) as opened:
            assert np.array_equal(opened["u"]["x"], X)
    with xarray.open_dataset("all.h5", engine="h5netcdf", group="sweep") as opened:
        for dataset in (opened, result.to_xarray()):
            assert float(dataset["omega"].sel(values=2)[0]) == pytest.approx(2)
    assert "<th>model.trap</th><th>ω 1</th>" in result._repr_html_()
    with pytest.raises(parbdg.InputError, match="cannot write"):
        result.save("no/folder.h5")


def test_further_points_get_their_axes_cheaply(monkeypatch):
    """With no search of the table, and none of h5py's slow objects for their datasets."""
    with h5py.File("r.h5", "w") as file:
        file["0/omega"] = file["1/omega"] = [1.0, 2.0]
        dimensions.attach_scales(file["0"])
        second = file["1"]
        with monkeypatch.context() as patch:
            patch.delattr(dimensions, "fnmatchcase")
            patch.delattr(h5py.Group, "__getitem__")
            dimensions.attach_scales(second)
        assert second["omega"].dims[0][0] == second["mode"]


@pytest.mark.parametrize(
    "path",
    [*sorted(DATA.glob("format-*/[rs]*.h5")), *sorted(DATA.glob("released/*/results/*.h5"))],
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_older_results_have_all_this_too(path):
    result = parbdg.load(path)
    dataset = result.to_xarray()
    assert np.array_equal(dataset["omega"], result.get("sweep/omega", result.omega))
    assert result._repr_html_().count("<tr>") > 1
    (result.points or [result])[0].save("copy.h5")
    assert np.array_equal(parbdg.load("copy.h5").phi, (result.points or [result])[0].phi)
    assert parbdg.plot(result).axes[0].has_data()


def test_the_table_for_jupyter_is_short():
    html = parbdg.solve(make_case(64, 8, 14, trap=1, beta=0))._repr_html_()
    assert "<tr><td>1</td><td>1</td><td>dipole</td></tr>" in html
    assert html.count("<tr>") == 11 and "and 4 more rows" in html


def test_a_result_says_where_it_is_and_counts_in_english():
    case = make_case(32, 6, 1, trap=1, beta=0)
    assert repr(parbdg.solve(case)) == "<parbdg.Result in memory: 1 mode, converged>"
    sweep = {"sweep": {"key": "model.beta", "values": [0]}, "output": {"path": "r.h5"}}
    assert repr(parbdg.solve(case | sweep)).endswith("r.h5: 1 point, 1 mode, converged>")


def test_without_xarray(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(parbdg.InputError, match="pip install xarray"):
        parbdg.load(DATA / "format-1/result.h5").to_xarray()


def test_a_result_starts_another_solve():
    first = parbdg.solve(SOLITON | {"state": {"imprint": "x"}})
    case = parbdg.Case(SOLITON | {"state": {"result": first}})
    again, jobs = solve_in_short_jobs(case.replace({"solver.start": first}))
    assert jobs > 1 and again.energy == pytest.approx(first.energy)
    assert again.statistics["operator_applications"] < first.statistics["operator_applications"]
    cold = parbdg.solve(SOLITON)
    warm = parbdg.solve(parbdg.Case(SOLITON).replace({"solver.start": cold}))
    assert warm.statistics["operator_applications"] < cold.statistics["operator_applications"]


def test_a_potential_as_an_array():
    values = 2 * X**2
    case = parbdg.Case(make_case(64, 8, 1, beta=5, potential=values))
    values[:] = 0  # the case has its own copy
    assert parbdg.solve(case).omega == pytest.approx([2])
    assert np.array_equal(case.to_dict()["model"]["potential"], 2 * X**2)
    assert "<array of shape (64,)>" in case.to_yaml()
    for each in (np.array([X**2 / 2, 2 * X**2]), [X**2 / 2, "2*x^2"]):
        two = make_case(64, 8, 3, beta=[[0, 0], [0, 0]], fractions=[0.5, 0.5], potential=each)
        assert parbdg.solve(two).omega == pytest.approx([1, 2, 2])
    stopped = case.replace({"checkpoint.wall_time": 0, "output.path": "case.h5"})
    with pytest.raises(parbdg.Interrupted):
        parbdg.solve(stopped)
    with pytest.raises(parbdg.InputError, match="belongs to another case"):
        parbdg.solve(stopped.replace({"model.potential": X**2}))


def test_an_array_with_a_unit():
    gas = {"atoms": 10, "mass": "87Rb", "trap": ["20 Hz"], "confinement": "2 kHz"}
    gas |= {"scattering_length": "0 a0", "potential": {"array": 30 * X**2, "unit": "h*Hz"}}
    case = {"grid": SOLITON["grid"], "experiment": gas, "solver": {"modes": 1}}
    assert parbdg.solve(case).frequency_hz == pytest.approx([40])


def test_a_short_array_is_still_a_constant_per_component():
    case = make_case(32, 6, 0, trap=1, beta=[[0, 0], [0, 0]], fractions=[0.5, 0.5])
    case["model"]["potential"] = np.array([1, 2])
    assert parbdg.solve(case).mu == pytest.approx([1.5, 2.5])


def test_a_guess_as_an_array():
    """The bright soliton, whose μ is -β²/8; and a state with two nodes."""
    case = make_case(128, 8, 0, beta=-4)
    case["grid"]["boundary"] = "open"
    case["state"] = {"guess": 1 / np.cosh(1.5 * np.linspace(-8, 8, 128, endpoint=False))}
    assert parbdg.solve(case).mu == pytest.approx([-2], abs=1e-6)
    guess = (X**2 - 0.6) * np.exp(-(X**2) / 2)
    result, _ = solve_in_short_jobs(
        make_case(64, 8, 0, trap=1, beta=1e-6) | {"state": {"guess": guess}}
    )
    assert result.energy == pytest.approx(2.5, abs=1e-6) and result["ground_state/parity"] == [1]


def test_an_imprint_as_an_array():
    by_formula, by_array = (
        parbdg.solve(SOLITON | {"state": {"imprint": imprint}}) for imprint in ("x", np.tanh(X))
    )
    assert by_array.energy == pytest.approx(by_formula.energy)
    assert by_array.omega == pytest.approx(by_formula.omega)


def test_arrays_of_xarray_are_taken_by_the_names_of_their_axes():
    x, y = (xarray.DataArray(X, dims=name) for name in "xy")
    case = make_case([64, 64], 8, 1, beta=xarray.DataArray(5), potential=y**2 + 2 * x**2)
    model = parbdg.Case(case).to_dict()["model"]
    assert model["beta"] == 5
    assert np.array_equal(model["potential"], np.add.outer(2 * X**2, X**2))


def test_a_vortex_as_an_array_on_two_ranks():
    text = """
import numpy as np, parbdg
x, y = np.ix_(*[np.linspace(-6, 6, 32, endpoint=False)] * 2)
case = {"grid": {"points": [32, 32], "half_width": 6}, "solver": {"modes": 1}}
case["model"] = {"beta": 1, "potential": (x**2 + y**2) / 2}
first = parbdg.solve(case | {"state": {"guess": (x - 1j * y) * np.exp(-(x**2 + y**2) / 2)}})
parbdg.solve(case | {"state": {"result": first}}).save("r.h5")
"""
    script(text, ranks=2)
    assert parbdg.load("r.h5")["ground_state/angular_momentum"] == pytest.approx(-1, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model.potential": X[1:]}, r"shape \(63,\), but the grid needs \(64,\)"),
        ({"model.potential": 1j * X}, "model.potential: the array must be real"),
        ({"state.guess": np.nan * X}, "state.guess: the array must be finite"),
        ({"state.guess": X, "grid": None}, "state.guess: an array needs its grid"),
        ({"state.imprint": X[1:]}, r"state.imprint: the array has shape \(63,\)"),
        ({"model.potential": X, "solver.verify": True}, "verify: a potential that is an array"),
        ({"model.potential": pint.Quantity(X, "nK")}, "model.potential: needs a finite number"),
    ],
)
def test_arrays_that_do_not_fit(changes, message):
    with pytest.raises(parbdg.InputError, match=message):
        parbdg.Case(SOLITON).replace(changes)


def test_the_recipe_for_a_real_time_code():
    """By the split-step method, the seeded mode turns with its frequency."""
    names = {}
    exec(re.findall(r"```python\n(.*?)```", (ROOT / "docs/recipes.md").read_text(), re.S)[0], names)
    result, [psi], [x] = names["result"], np.load("start.npy"), names["result"].grid
    assert np.sum(np.abs(psi) ** 2) * (x[1] - x[0]) == pytest.approx(1)
    size = x**2 @ (np.abs(psi) ** 2 - result.phi[0] ** 2)
    k, step = 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0]), np.pi / result.omega[1] / 2000
    for _ in range(2000):
        psi = np.fft.ifft(np.exp(-0.25j * step * k**2) * np.fft.fft(psi))
        psi *= np.exp(-1j * step * (x**2 / 2 + 100 * np.abs(psi) ** 2))
        psi = np.fft.ifft(np.exp(-0.25j * step * k**2) * np.fft.fft(psi))
    assert x**2 @ (np.abs(psi) ** 2 - result.phi[0] ** 2) == pytest.approx(-size, rel=0.03)


def test_a_branch_leaves_a_sweep_in_memory():
    case = make_case(32, 6, 0, trap=1, beta=-1, potential="6*exp(-2*x^2)")
    sweep = {"key": "model.beta", "start": -0.01, "stop": -1, "count": 3, "arclength": True}
    symmetric = parbdg.solve(case | {"sweep": sweep})
    broken = parbdg.solve(case | {"state": {"result": symmetric, "event": 1}})
    assert broken.energy == pytest.approx(parbdg.solve(case).energy)
    assert broken.energy < symmetric.points[-1].energy - 0.01


def test_fields_that_are_read_on_demand_take_arithmetic():
    result = parbdg.solve(make_case(32, 6, 2, trap=1, beta=5))
    u, v, spacing = result.u, result.v, np.diff(result.grid[0])[0]
    assert spacing * np.sum(abs(u) ** 2 - v * v, axis=(1, 2)) == pytest.approx([1, 1])
    with pytest.raises(TypeError):
        u *= 2
