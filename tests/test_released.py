"""Programs and files of each release keep working. New names may stand beside its own."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import released
from support import DATA, ENVIRONMENT, cli

import parbdg

FOLDER = DATA / "released"
RECORDS = {
    "f7a4e46": json.loads((FOLDER / "interface.json").read_text()),
    "bc23530": json.loads((FOLDER / "bc23530/interface.json").read_text()),
}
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
    for old in (record["layouts"].get(name, {}) for record in RECORDS.values()):
        for key, (shape, kind) in old.items():
            assert layout[key][1] == kind, key
            # How many states a search tries is no part of the layout.
            assert layout[key][0] == shape or "candidates" in key, key


@pytest.mark.parametrize("name", ["complex.h5", "sweep.h5"])
def test_stored_results_open_whole(name):
    path = FOLDER / "bc23530/results" / name
    stored = parbdg.load(path)
    Path("case.yaml").write_text(stored.case)
    new = parbdg.solve(parbdg.Case.read("case.yaml").replace({"output.path": None}))
    for old, own in zip(stored.points or [stored], new.points or [new], strict=True):
        assert old.omega == pytest.approx(own.omega, abs=1e-8)
        assert old.energy == pytest.approx(own.energy, abs=1e-8)
        assert np.isfinite(np.asarray(old.u)).all()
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
    chosen = result.omega_error is not None
    assert np.abs(result.omega - expected).max() < (2e-6 * result.omega.max() if chosen else 1e-10)
    assert "resuming from" in said
