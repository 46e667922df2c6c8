import os

import pytest
import support  # noqa: F401 - keeps the environment from before MPI starts

os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")
pytest.register_assert_rewrite("dense")


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
