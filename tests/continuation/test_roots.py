"""A root lies within its error, and takes few samples."""

import numpy as np
import pytest

from parbdg.continuation.roots import Sample, find_root

ROOT = 0.6180339


def search(margin, value=lambda place: place):
    taken = []

    def sample(place):
        taken.append(place)
        found = margin(place)
        return None if found is None else Sample(place, found, value(place))

    return find_root(sample, sample(0.0), sample(1.0), scale=1.0), len(taken) - 2


@pytest.mark.parametrize(
    ("margin", "most"),
    [
        (lambda t: t - ROOT, 1),
        (lambda t: np.expm1(3 * (t - ROOT)), 5),
        (lambda t: np.sin(2 * (t - ROOT)) if t < ROOT else np.inf, 7),
        (lambda t: (t - ROOT) * (t + 0.05) if t < ROOT else np.inf, 7),  # a window's far side
        (lambda t: min(t - ROOT, 0.02), 8),
        (lambda t: None if abs(t - ROOT) < 1e-4 else np.sinh(t - ROOT), 8),
    ],
)
def test_margins_of_many_shapes(margin, most):
    root, samples = search(margin)
    assert abs(root.value - ROOT) <= root.error < 1e-5 and samples <= most


def test_the_value_at_a_fold():
    root, samples = search(lambda t: np.sin(t - ROOT), lambda t: np.cos(t - ROOT))
    assert abs(root.value - 1) <= root.error < 1e-5 and samples <= 3


def test_a_search_that_fails_says_how_far_it_got():
    root, _ = search(lambda t: t - ROOT if t in (0, 1) else None)
    assert abs(root.value - ROOT) <= root.error and root.error > 0.1
