"""Keeps the tests out of the user's cache, and gives each the same random numbers."""

import numpy as np
import pytest


@pytest.fixture(scope="session", autouse=True)
def default_cache(tmp_path_factory):
    directory = tmp_path_factory.mktemp("default-cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FMM_CACHE_DIR", str(directory))
        yield directory


@pytest.fixture
def rng():
    return np.random.default_rng(7)
