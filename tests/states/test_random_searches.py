import pytest
import random_searches
from support import slow


@pytest.mark.parametrize("seed", [1, slow(0)])
@pytest.mark.parametrize(
    "kind", [*random_searches.KINDS, "soft_cores", slow("higher_spin"), slow("split")]
)
def test_the_state_against_an_independent_search(kind, seed):
    assert random_searches.check(seed, kind) in (kind, "below the reference")
