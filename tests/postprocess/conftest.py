import functools

import pytest

import small_problems
from ranksweep_post import charts, plot


@pytest.fixture(scope="session")
def solved(tmp_path_factory):
    """Solve a small problem, once for all tests. They must leave its files as they are."""
    @functools.cache
    def solve(dimension, *settings, ranks=1):
        folder = tmp_path_factory.mktemp("run")
        return small_problems.solve(folder, dimension, *settings, ranks=ranks)

    return solve


@pytest.fixture
def figures(monkeypatch, tmp_path):
    """Run the command, and return its figures by name in place of saving them."""
    def run(folder, *arguments):
        drawn = {}

        def save(figure, path):
            drawn[path.stem] = figure
            path.touch()

        monkeypatch.setattr(charts, "save", save)
        plot.main([str(folder), "-o", str(tmp_path), *arguments])
        return drawn

    return run
