"""Gives every test the program, at work in a folder of its own."""

import pytest

pytest.register_assert_rewrite("harness")

from harness import Program  # noqa: E402


@pytest.fixture
def program(tmp_path):
    with Program(tmp_path) as instance:
        yield instance


@pytest.fixture(scope="module")
def shared_program(tmp_path_factory):
    """For a run that several tests of one file look at."""
    with Program(tmp_path_factory.mktemp("shared")) as instance:
        yield instance
