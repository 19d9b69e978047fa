import functools

import pytest

import small_problems


@pytest.fixture(scope="session")
def solved(tmp_path_factory):
    """Solve a small problem, once for all tests. They must leave its files as they are."""
    @functools.cache
    def solve(dimension, *settings, ranks=1):
        folder = tmp_path_factory.mktemp("run")
        return small_problems.solve(folder, dimension, *settings, ranks=ranks)

    return solve
