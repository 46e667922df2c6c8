"""The table and the pictures of bands of which one wave vector has failed."""

import h5py
import numpy as np
import pytest

import parbdg
from parbdg.cli.band_tables import band_table

LATTICE = {
    "grid": {"boundary": "periodic", "half_width": np.pi / 2, "points": 6},
    "model": {"density": 1, "beta": 1, "potential": "9*sin(x)^2"},
    "solver": {"modes": 2, "verify": True},
    "bands": {"path": [[0.1], [0.5]], "count": 5},
    "output": {"path": "case.h5"},
}


def test_the_failure_is_named_and_the_others_have_their_errors():
    parbdg.solve(LATTICE)
    with h5py.File("case.h5", "r+") as file:
        for name in ("omega", "omega_error", "growth_rate", "weight", "residual", "u", "v"):
            file[f"bands/{name}"][2] = np.nan
    result = parbdg.load("case.h5")
    rows = band_table(result)
    assert rows[3][1:] == ["failed", "failed", ""]
    assert float(rows[4][-1]) == pytest.approx(result["bands/omega_error"][3].max(), rel=0.05)

    axes = parbdg.plot(result, "bands", output="bands.png").axes[0]
    assert [text.get_text() for text in axes.texts] == ["failed"]
    bar = axes.collections[0].get_segments()[0]
    assert np.ptp(bar[:, 1]) == pytest.approx(2 * result["bands/omega_error"][0, 0])
    with pytest.raises(parbdg.InputError, match="wave vector 3 failed"):
        parbdg.plot(result, "mode", 1, wave_vector=3)
