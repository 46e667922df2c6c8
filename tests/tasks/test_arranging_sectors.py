"""The groups that a solve chooses for many ranks."""

from parbdg.spaces.layout import can_split
from parbdg.tasks.dealing import arrange

LOADS = [4.5, 2.5, 4.5, 2.5, 4.5, 2.5, 2.5, 0.5]


def cubes(*sizes):
    return [(n, n, n) for n in sizes]


def test_sectors_with_coarse_levels_go_side_by_side_in_slabs():
    assert arrange(cubes(9, 17, 33, 49, 65), LOADS, 64, "auto") == (8, (8, 1))


def test_coarser_grids_can_be_split_too():
    assert can_split((32,) * 3, arrange(cubes(16, 32, 64, 128), [20.5], 64, "auto").ranks)
    assert can_split((48,) * 3, arrange(cubes(64), [20.5], 64, "auto").ranks)  # a trial's modes


def test_ranks_that_would_slow_a_small_grid_idle_unless_a_split_is_asked_for():
    assert 8 <= arrange(cubes(9, 13), LOADS, 64, "auto").working <= 16
    assert arrange(cubes(9, 13), LOADS, 64, "slab").working == 64
    assert arrange(cubes(129, 257), LOADS, 512, "auto").working == 512
