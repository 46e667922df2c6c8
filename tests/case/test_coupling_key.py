"""The key `coupling`, as far as it shows before a solve."""

import pytest

import parbdg


def test_a_coupling_that_confines_is_sent_to_the_potential():
    with pytest.raises(parbdg.InputError, match="write that part as `potential`"):
        parbdg.Case({"model": {"coupling": "x^2/2", "beta": 10}})
    with pytest.raises(parbdg.InputError, match="nothing confines the gas along x"):
        parbdg.Case({"model": {"coupling": "y^2/2", "beta": 10, "trap": [0, 1]}})
