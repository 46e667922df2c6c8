"""Which groups are formed, and which tasks each gets."""

import numpy as np
import pytest

from parbdg.tasks.dealing import arrange_tasks, deal_in_stretches


@pytest.mark.parametrize("from_both_ends", [False, True])
@pytest.mark.parametrize(("count", "groups"), [(1, 3), (5, 5), (21, 4), (63, 16), (100, 64)])
def test_like_tasks_are_shared_evenly_and_in_stretches(count, groups, from_both_ends):
    owners = deal_in_stretches([1.0] * count, groups, from_both_ends)
    assert min(owners) >= 0 and max(owners) < groups
    assert np.bincount(owners).max() <= -(-count // groups) + from_both_ends
    assert np.count_nonzero(np.diff(owners)) < groups * (1 + from_both_ends)


def test_groups_grow_for_few_tasks_and_for_memory():
    cube = (64, 64, 64), 1000  # 2.1 GB
    assert arrange_tasks(*cube, 64, 64, "auto", 3e9).groups == 64
    assert arrange_tasks(*cube, 2, 64, "auto", 3e9).working == 64
    assert arrange_tasks(*cube, 64, 64, "auto", 0.27e9).groups == 8
    assert arrange_tasks((512,), 1000, 3, 64, "auto", 3e9) == (3, ())
