"""Which of a state's copies stands for it can change while a race runs."""

import numpy as np
import pytest

import parbdg


@pytest.mark.slow
def test_a_copy_that_was_dropped_can_still_win():
    """A round trap lets the two halves of a separated gas lie at any angle."""
    model = {"trap": [1, 1], "beta": [[202, 140], [140, 198]], "fractions": [0.5, 0.5]}
    sweep = {"key": "model.beta.0.1", "start": 140, "stop": 260, "count": 25}
    points = parbdg.solve({"model": model, "solver": {"modes": 6}, "sweep": sweep}).points
    slopes = np.diff([point.energy for point in points])
    assert np.all(slopes > 0) and np.all(np.diff(slopes) < 1e-6)  # a minimum of lines is concave
    assert not any("cannot tell" in text for point in points[-6:] for text in point.warnings)
