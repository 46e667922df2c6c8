"""Programs and files of each release keep working. New names may stand beside its own."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import released
from support import DATA, ENVIRONMENT, cli

import parbdg

FOLDER = DATA / "released"
RECORDS = {
    "f7a4e46": json.loads((FOLDER / "interface.json").read_text()),
    "bc23530": json.loads((FOLDER / "bc23530/interface.json").read_text()),
    "e4a851a": json.loads((FOLDER / "e4a851a/interface.json").read_text()),
}
# How far a number may lie from what its release found, where that is more than rounding.
# A search ends within its own precision, and a curve within that of its sum of modes.
PRECISION = {"ground_state/cell": 1e-7, "sweep/threshold": 1e-5, "response/strength": 1e-4}
each_release = pytest.mark.parametrize("record", RECORDS.values(), ids=RECORDS)


@each_release
def test_public_names_keep_their_arguments(record):
    names = released.names()
    for name, arguments in record["names"].items():
        assert names[name][: len(arguments)] == arguments, name
        assert all(default is not None for *_, default in names[name][len(arguments) :]), name


@each_release
def test_commands_keep_their_flags(record):
    flags = released.flags(ENVIRONMENT)
    for command, old in record["flags"].items():
        assert set(old) <= set(flags[command]), command


@each_release
def test_keys_keep_their_defaults(record):
    keys = json.loads(json.dumps(released.keys()))
    for key, default in record["keys"].items():
        assert key in keys and default in (keys[key], "required"), key
    # A new section is optional as a whole, so it may have required keys.
    sections = {key.rpartition(".")[0] for key in record["keys"]}
    required = [k for k in keys if keys[k] == "required" and k.rpartition(".")[0] in sections]
    assert all(record["keys"].get(key) == "required" for key in required)


@pytest.mark.parametrize("name", released.CASES)
def test_results_keep_their_datasets(name):
    layout = released.layout(released.CASES[name])
    olds = [record["layouts"][name] for record in RECORDS.values() if name in record["layouts"]]
    assert olds
    for old in olds:
        for key, (shape, kind) in old.items():
            assert layout[key][1] == kind, key
            # How many states a search tries is no part of the layout.
            assert layout[key][0] == shape or "candidates" in key, key


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*/results/*.h5")), ids=lambda path: path.name)
def test_stored_results_open_whole(path):
    stored = parbdg.load(path)
    Path("case.yaml").write_text(stored.case)
    new = parbdg.solve(parbdg.Case.read("case.yaml").replace({"output.path": None}))
    for old, own in zip(stored.points or [stored], new.points or [new], strict=True):
        assert old.omega == pytest.approx(own.omega, abs=1e-8)
        assert old.energy == pytest.approx(own.energy, abs=1e-8)
        assert np.isfinite(np.asarray(old.u)).all()
        for name in ("bands/omega", "bands/growth_rate", "response/strength"):
            assert (name in old) == (name in own)
            assert_close(name, own.get(name, 0), old.get(name, 0))
    assert_close("sweep/threshold", new.get("sweep/threshold", 0), stored.get("sweep/threshold", 0))
    datasets = (name for name in released.layout_of(path) if "@" not in name)
    assert [
        name for name in datasets if not name.startswith("sweep/points") and name not in stored
    ] == []
    assert json.loads(cli("show", path, "--json").stdout)["converged"]


@pytest.mark.parametrize(
    "folder",
    sorted(each.parent for each in FOLDER.glob("**/case.yaml")),
    ids=lambda path: path.name,
)
def test_checkpoints_resume(folder):
    shutil.copytree(folder, ".", dirs_exist_ok=True)
    said = cli("case.yaml", ranks=2).stderr
    result, expected = parbdg.load("case.h5"), json.loads(Path("omega.json").read_text())
    if folder.name == "lhy-mixture":  # its release had Petrov's form, which is wrong for this gas
        expected = parbdg.solve("case.yaml").omega
    limit = 1e-10
    if result.omega_error is not None:
        limit = 2e-6 * result.omega.max()
    elif folder.name == "relaxing-cell":
        limit = PRECISION["ground_state/cell"] * result.omega.max()
    omega = result.get("sweep/omega", result.omega)  # where that is empty, `omega` has the bands
    assert np.shape(expected) == omega.shape
    assert np.abs(omega - expected).max(initial=0) < limit
    assert "resuming from" in said
    if folder.name == "dealt-sweep":  # a point that is solved again takes another time
        for path in folder.glob("case.checkpoint.points/*.h5"):
            assert result.points[int(path.stem)].statistics == parbdg.load(path).statistics
    if Path("datasets.json").exists():
        with h5py.File("case.h5") as file:
            for name, values in json.loads(Path("datasets.json").read_text()).items():
                assert_close(name, file[name][()], values)


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("e4a851a/*/case.yaml")), ids=lambda path: path.parent.name
)
def test_checkpoints_spare_work(path):
    shutil.copytree(path.parent, ".", dirs_exist_ok=True)
    case = parbdg.Case.read("case.yaml")
    with h5py.File("case.checkpoint.h5") as file:  # a mere trial can spare nothing of the modes
        counts = ["ground_state_products"] + ["operator_applications"] * ("trial" not in file)
    resumed, unbroken = (  # that release knew no events, so its checkpoints hold none
        sum(map(result.statistics.get, counts)) - result.statistics.get("event_products", 0)
        for result in (parbdg.solve(case.replace({"output.path": "case.h5"})), parbdg.solve(case))
    )
    assert resumed < 0.8 * unbroken


def assert_close(name, found, expected):
    limit = PRECISION.get(name, 1e-9) * max(np.max(np.abs(expected)), 1e-3)
    assert np.shape(found) == np.shape(expected), name
    assert np.abs(np.subtract(found, expected)).max() <= limit, name
