"""run_case: a scan with an exact answer, and every way in which a run can fail."""

import os
import re

import numpy as np
import pytest

from ranksweep_post.errors import InputError, NotConvergedError, RunError
from ranksweep_post.result import Result
from ranksweep_post.run import run_case
from small_problems import ROOT, program

INFINITE_MEDIUM = """
    set Dimension = 1
    subsection Medium
      set Absorption = 1
      set Source     = 2
    end
    subsection Boundary
      set X lower = reflecting
      set X upper = reflecting
    end
    subsection Output
      set Probes = 0.3
    end
"""


@pytest.fixture
def run(tmp_path):
    """Run the infinite medium, always into the same folder."""
    file = tmp_path / "infinite medium.prm"
    file.write_text(INFINITE_MEDIUM)

    def run(overrides=None, **options):
        return run_case(file, overrides, **{"output": tmp_path / "output", "threads": 1,
                                            "program": program(), **options})

    return run


def script(folder, text):
    path = folder / "stand-in"
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def test_a_scan_gives_the_source_over_the_absorption(run):
    for absorption in np.array([0.1, 0.5, 2]):
        result = run({"Medium/Absorption": absorption})
        assert result.summary["probes"] == pytest.approx([2 / absorption], rel=1e-5)
        assert result.fields()["scalar_flux"](0.1) == pytest.approx(2 / absorption, rel=1e-5)


def test_values_are_written_as_a_file_has_them(run):
    result = run({"Mesh/X planes": np.array([-1, 0, 1]), "Mesh/X cells": (2, 3),
                  "Medium/Source": np.array(3.), "Output/Probes": [[-0.4], [0.2]],
                  "Output/Fields": False, "Solver/Method": "full rank"}, threads=2)
    assert (result.summary["cells"], result.summary["threads"], result.times()) == (5, 2, [])
    assert result.summary["probes"] == pytest.approx([3, 3], rel=1e-5)


def test_two_ranks(run):
    launcher = [os.environ.get("MPIEXEC", "mpiexec"), "--allow-run-as-root", "--oversubscribe"]
    summary = run(ranks=2, launcher=launcher).summary
    assert summary["ranks"] == 2
    assert summary["probes"] == pytest.approx([2], rel=1e-5)


def test_bad_input_gives_the_message_and_keeps_the_earlier_result(run):
    earlier = run()
    with pytest.raises(InputError, match="(?s)Absorbtion.*Absorption"):
        run({"Medium/Absorbtion": 2})
    assert Result(earlier.folder).summary == earlier.summary


def test_an_unconverged_run_is_returned_only_on_request(run):
    overrides = {"Boundary/X upper": "vacuum", "Solver/Maximum iterations": 1}
    with pytest.raises(NotConvergedError, match="(?s)allow_unconverged.*Solver/Maximum iterations"):
        run(overrides)
    assert not run(overrides, allow_unconverged=True).summary["converged"]


def test_a_failure_never_gives_the_earlier_result(run, tmp_path):
    run()
    for status in (0, 1, 3):
        with pytest.raises(RunError, match=f"(?s)status {status}.*The disk is full"):
            run(program=script(tmp_path, f"echo The disk is full >&2; exit {status}"),
                allow_unconverged=True)


def test_an_interrupted_run_is_an_error(run, tmp_path):
    summary = '{"format_version": 1, "converged": false, "interrupted": true}'
    stand_in = script(tmp_path, f"""mkdir "$3"; echo '{summary}' > "$3/summary.json"; exit 3""")
    with pytest.raises(RunError, match="was interrupted"):
        run(program=stand_in, allow_unconverged=True)


@pytest.mark.parametrize("options, remedy", [({"program": "absent/ranksweep"}, "program="),
                                             ({"launcher": ["absent/mpiexec"]}, "launcher="),
                                             ({"ranks": 0}, "at least 1")])
def test_what_cannot_start_is_bad_input(run, options, remedy):
    with pytest.raises(InputError, match=remedy):
        run(**options)


def test_the_package_has_the_version_of_the_program():
    version = re.search(r"project\(ranksweep VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())
    assert f'\nversion = "{version[1]}"\n' in (ROOT / "postprocess/pyproject.toml").read_text()
