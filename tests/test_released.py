"""Programs and files of the released f7a4e46 keep working. New names may stand beside its own."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import released
from support import DATA, ENVIRONMENT, cli

import parbdg

FOLDER = DATA / "released"
RECORD = json.loads((FOLDER / "interface.json").read_text())


def test_public_names_keep_their_arguments():
    names = released.names()
    for name, arguments in RECORD["names"].items():
        assert names[name][: len(arguments)] == arguments, name
        assert all(default is not None for *_, default in names[name][len(arguments) :]), name


def test_commands_keep_their_flags():
    flags = released.flags(ENVIRONMENT)
    for command, old in RECORD["flags"].items():
        assert set(old) <= set(flags[command]), command


def test_keys_keep_their_defaults():
    keys = released.keys()
    for key, default in RECORD["keys"].items():
        assert key in keys and default in (keys[key], "required"), key
    # A new section is optional as a whole, so it may have required keys.
    sections = {key.rpartition(".")[0] for key in RECORD["keys"]}
    required = [k for k in keys if keys[k] == "required" and k.rpartition(".")[0] in sections]
    assert all(RECORD["keys"].get(key) == "required" for key in required)


@pytest.mark.parametrize("name", released.CASES)
def test_results_keep_their_datasets(name):
    layout = released.layout(released.CASES[name])
    assert {key: layout.get(key) for key in RECORD["layouts"][name]} == RECORD["layouts"][name]


@pytest.mark.parametrize(
    "folder", sorted(each.parent for each in FOLDER.glob("*/case.yaml")), ids=lambda path: path.name
)
def test_its_checkpoints_resume(folder):
    shutil.copytree(folder, ".", dirs_exist_ok=True)
    said = cli("case.yaml", ranks=2).stderr
    result, expected = parbdg.load("case.h5"), json.loads(Path("omega.json").read_text())
    chosen = result.omega_error is not None
    assert np.abs(result.omega - expected).max() < (2e-6 * result.omega.max() if chosen else 1e-10)
    assert "resuming from" in said
