"""The command line, the defaults, and the record of the values that a run used."""

import re

import pytest

from harness import DEFAULTS, SMALL, as_text, entry_path, parameter_text, parse_parameters
from problems import IRREGULAR, TRANSIENT


def test_help_names_every_option(program):
    text = program.launch("--help").finish().stdout
    for option in "-o", "--set", "-j", "--validate", "--resume", "--print-parameters", "--version":
        assert option in text


def test_version_is_that_of_the_summary(program):
    version = program.run(SMALL)["version"]
    assert re.fullmatch(r"\d+\.\d+\.\d+", version)
    assert version in program.launch("--version").finish().stdout


def test_printed_parameters_are_the_defaults_and_run_as_they_are(program):
    text = program.launch("--print-parameters").finish().stdout
    printed = parse_parameters(text)
    for key, default in DEFAULTS.items():
        if isinstance(default, float):
            assert float(printed[entry_path(key)]) == default
        else:
            assert printed[entry_path(key)] == as_text(default)
    run = program.run(program.write("defaults.prm", text))
    assert (run["cells"], run["directions"], run["nominal_directions"]) == (1024, 64, 128)


@pytest.mark.parametrize("problem", [
    IRREGULAR["2D"] | dict(constants="a = 1/3", absorption="a", method="low rank", seed=5,
                           tolerance=1.23456789e-5, lines="0, 0 : 1, 1 : 3; 0, 1 : 1, 0 : 4",
                           probes="0.123456789012, 1", polar_rule="double gauss",
                           point_sources={"a/b": dict(position="a, 1", strength="2 * a")}),
    IRREGULAR["1D"] | TRANSIENT | dict(speed=1 / 3, x_planes="0, 1, 1.5000000001, 4", probes=2),
], ids=["steady", "transient"])
def test_the_output_folder_repeats_its_run(program, problem):
    """The record stands alone: it holds what was included and what --set changed."""
    part = program.write("part.prm", parameter_text(problem))
    first = program.run(program.write("case.prm", "include part.prm"), polar_angles=4)
    part.unlink()
    record = first.folder / "parameters.prm"
    assert {entry_path(key) for key in DEFAULTS} <= set(parse_parameters(record.read_text()))
    second = program.run(record, folder=first.folder.name)
    for key in "probes", "scalar_flux", "regions", "balance", "sweeps", "directions":
        assert second[key] == first[key]


def test_directory_is_relative_to_the_working_folder_and_yields_to_the_option(program):
    path = program.write("inputs/case.prm", parameter_text(SMALL | dict(directory="deep/results")))
    assert program.launch(path, "-o", "other", folder="other").finish()["converged"]
    assert not (program.directory / "deep").exists()
    assert program.launch(path, folder="deep/results").finish()["converged"]


@pytest.mark.parametrize("entries, cells, directions, nominal", [
    (dict(dimension=1), 6, 4, 4),
    (dict(dimension=2, fold_mirror_directions=False), 30, 32, 32),
    (dict(dimension=3, z_planes="0, 1, 3", z_cells="1, 2"), 90, 32, 32),
], ids=str)
def test_sizes(program, entries, cells, directions, nominal):
    run = program.run(SMALL, source=1, method="full rank", **entries)
    assert (run["cells"], run["dofs"]) == (cells, cells * 2**entries["dimension"])
    assert (run["directions"], run["nominal_directions"]) == (directions, nominal)
    assert run["sweeps"] == directions * run["iterations"]
