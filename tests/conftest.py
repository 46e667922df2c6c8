import os

import pytest
import support  # noqa: F401 - keeps the environment from before MPI starts
from threadpoolctl import threadpool_limits

os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")
pytest.register_assert_rewrite("dense")


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def with_one_thread():
    """There is a worker on every core, so the dense solves' threads would only wait."""
    with threadpool_limits(1):
        yield
