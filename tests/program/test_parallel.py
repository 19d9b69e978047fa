"""Ranks and threads change neither the answer nor the iteration."""

import os

import pytest

from direct_solver import DirectSolution
from harness import (EXECUTABLE, FACES, METHODS, MPIEXEC, SMALL, Run, assert_same_tallies, mirrors,
                     only_message, parameter_text, slow)
from problems import IRREGULAR, solution


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", IRREGULAR)
def test_one_to_four_ranks(program, name, method):
    """The meshes have 11, 35 and 18 cells, so that most splits are uneven."""
    exact = solution(name)
    first, *_, last = exact.probes.split(";")
    runs = [program.run(exact.problem, probes=exact.probes, lines=f"{first} : {last} : 9",
                        method=method, tolerance=1e-10, angular_flux=True, ranks=ranks)
            for ranks in (1, 2, 3, 4)]
    for ranks, run in enumerate(runs, 1):
        assert (run["ranks"], run["method"]) == (ranks, method)
        assert exact.error(run) <= 1e-9
        assert exact.angular_error(run.angular_flux()) <= 1e-8
        assert abs(run["iterations"] - runs[0]["iterations"]) <= 1
        assert_same_tallies(run, runs[0])
    assert abs(runs[0]["balance"]["imbalance"]) <= 1e-8


# Refined twice from 3 x 3 cells, so that subdomains are not boxes. The line runs through vertices.
CLOSED = SMALL | mirrors(FACES[:4]) | dict(x_cells=12, y_cells=12, source="exp(x - y^2)",
                                           lines="-1, -1 : 1, 1 : 13", tolerance=1e-10)


@pytest.mark.parametrize("entries, ranks, threads", [
    (dict(iteration="source iteration", acceleration="fully consistent"), 3, 1),
    slow(dict(method="low rank", sampling="deim", basis_update="qr"), 2, 1),
    (dict(method="full rank", azimuthal_angles=64), 1, 2),
    (dict(method="sketched low rank", azimuthal_angles=64), 2, 2),
], ids=str)
def test_a_closed_box_on_ranks_and_threads(program, entries, ranks, threads):
    serial = program.run(CLOSED, **entries)
    run = program.run(CLOSED, ranks=ranks, threads=threads, **entries)
    assert (run["ranks"], run["threads"]) == (ranks, threads)
    assert abs(run["iterations"] - serial["iterations"]) <= 1
    assert_same_tallies(run, serial)


@pytest.mark.parametrize("dimension, method, cells", [
    (1, "sketched low rank", 2), (2, "low rank", 1), (3, "full rank", 1)])
def test_a_rank_without_cells(program, dimension, method, cells):
    exact = DirectSolution(dict(dimension=dimension, x_cells=cells, y_cells=1, z_cells=1,
                                azimuthal_angles=8, source="2 + x", x_lower="reflecting"))
    run = program.run(exact.problem, probes=exact.probes, method=method, tolerance=1e-10,
                      angular_flux=True, ranks=cells + 1)
    assert exact.error(run) <= 1e-9
    assert exact.angular_error(run.angular_flux()) <= 1e-8


def test_one_rank_prints_and_the_default_threads_do_not_oversubscribe(program):
    problem = dict(source=1, regions={"nowhere": dict(where="x > 5")})
    path = program.write("case.prm", parameter_text(problem))
    run = program.launch(path, ranks=2).finish()
    assert run.stdout.count("Warning:") == 1
    assert (run.folder / "log.txt").read_text() == run.stdout
    assert run["threads"] <= max(1, os.cpu_count() // 2)


@pytest.mark.parametrize("entries, word", [
    (dict(absorption="(x > 0.7 && y > 0.7) ? -1 : 1"), "Absorption"),
    slow(dict(y_upper="sqrt(0.9 - x)"), "Y upper"),
    (dict(end_time=1, steps=4, source="(x > 0.7 && y > 0.7 && t > 0.6) ? -1 : 1"), "Source"),
    slow(dict(degree=9), "Degree"),
], ids=["one cell", "one face", "one cell at a later time", "the file"])
def test_bad_input_on_the_last_rank_ends_all_with_one_message(program, entries, word):
    assert word in program.refusal(SMALL, ranks=2, **entries)


def test_an_unwritable_folder_ends_all_ranks(program):
    program.write("file", "")
    assert "file/output" in program.refusal(SMALL, ranks=2, folder="file/output")


def test_a_folder_that_the_ranks_do_not_share_is_found_before_solving(program):
    path = program.write("elsewhere/case.prm", parameter_text(SMALL))
    second_rank = [":", "-n", "1", "-wdir", str(path.parent), EXECUTABLE, str(path)]
    run = Run([*MPIEXEC, "-n", "1", EXECUTABLE, str(path), *second_rank], program.directory,
              program.directory / "output")
    assert "share" in only_message(run.finish(2))


@pytest.mark.slow
def test_no_convergence_is_status_3_on_several_ranks(program):
    assert not program.run(SMALL, maximum_iterations=2, ranks=2, status=3)["converged"]
