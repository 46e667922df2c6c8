"""Results of formats 2 to 4."""

import numpy as np
import pytest
from support import DATA, cli

import parbdg

FOLDER = DATA / "format-2"


def test_a_stored_complex_result_opens_whole():
    stored, new = parbdg.load(FOLDER / "result.h5"), parbdg.solve(FOLDER / "case.yaml")
    for name in ("omega", "anomalous/omega", "unstable/omega", "grid/x"):
        assert stored[name] == pytest.approx(new[name], abs=1e-8)
    assert np.abs(stored.phi) == pytest.approx(np.abs(new.phi), abs=1e-8)
    assert np.iscomplexobj(stored["unstable/u"][0])
    assert "dynamically unstable" in cli("show", FOLDER / "result.h5").stdout


def test_stored_bands_open_whole():
    folder = DATA / "format-3"
    stored, new = parbdg.load(folder / "result.h5"), parbdg.solve(folder / "case.yaml")
    for name in ("bands/q", "bands/omega", "bands/weight", "ground_state/norm"):
        assert stored[name] == pytest.approx(new[name], abs=1e-7)
    assert np.abs(stored["bands/u"][0]) == pytest.approx(np.abs(new["bands/u"][0]), abs=1e-6)
    assert "sound speeds" in cli("show", folder / "result.h5").stdout


def test_stored_walls_and_maps_open_whole():
    folder = DATA / "format-4"
    stored, new = parbdg.load(folder / "result.h5"), parbdg.solve(folder / "case.yaml")
    assert stored.omega == pytest.approx(new.omega, abs=1e-8)
    assert stored["thermal/density"] == pytest.approx(new["thermal/density"], rel=1e-2)
    stored, new = parbdg.load(folder / "map.h5"), parbdg.solve(folder / "map.yaml")
    assert stored["map/omega"] == pytest.approx(new["map/omega"], abs=1e-8)
    assert np.abs(stored.points[1].phi) == pytest.approx(np.abs(new.points[1].phi), abs=1e-8)
