"""δn and δθ where they are hard to draw: at a round wall, and where nothing moves."""

import numpy as np
import pytest
from support import make_case

import parbdg


def test_the_phase_in_a_disc_is_smooth_up_to_the_whole_wall(disc):
    [image] = parbdg.plot(disc, "change", 1).axes[2].images
    assert image.get_extent() == pytest.approx([-4.25, 4.25] * 2)
    phase = image.get_array().filled(np.nan)
    x = np.linspace(-4.25, 4.25, 2 * len(phase) + 1)[1::2]
    r = np.hypot(*np.meshgrid(x, x))
    assert np.isfinite(phase[r < 3.85]).all() and np.isnan(phase[r > 4]).all()
    has_gas = disc.phi[0] > 0.01 * disc.phi.max()
    exact = (disc.u[0] - disc.v[0])[0][has_gas] / disc.phi[0][has_gas]
    assert np.nanmax(np.abs(phase)) == pytest.approx(np.abs(exact).max(), rel=0.02)


def test_a_mode_that_moves_no_density_says_so():
    spinor = {"c0": 10, "c2": 1, "quadratic_zeeman": 0.3}
    result = parbdg.solve(make_case(24, 6, 1, trap=1, spinor=spinor))
    [note] = parbdg.plot(result, "change", 1).axes[0].texts
    assert note.get_text() == "next to no change"
