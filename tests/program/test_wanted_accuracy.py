"""Solver/Accuracy, against the known answers in prm/accuracy and against far finer runs."""

import re
import resource

import numpy as np
import pytest

from harness import METHODS, PRM, SMALL, slow
from random_adjoints import random_problem, with_zones

SLOW = {("kobayashi", 1e-2), ("slanting-duct", 1e-2), ("slanting-duct", 1e-3)}
KNOWN = [slow(name, accuracy) if (name, accuracy) in SLOW else (name, accuracy)
         for name in sorted(path.stem for path in PRM.glob("accuracy/*.prm"))
         for accuracy in (1e-2, 1e-3) if (name, accuracy) != ("kobayashi", 1e-3)]
STEADY_SEEDS = [seed for seed in range(100) if "end_time" not in random_problem(seed)[0]
                and random_problem(seed)[0]["dimension"] < 3]


def results(run):
    return [*run["probes"], *(tally["value"] for tally in run["tallies"].values()),
            *([run["k_effective"]] if "k_effective" in run.summary else [])]


def solve_known(program, name, accuracy, **entries):
    path = PRM / "accuracy" / f"{name}.prm"
    comments = " ".join(re.findall(r"^#(.*)", path.read_text(), re.MULTILINE))
    run = program.run(path, accuracy=accuracy, **entries)
    assert run["accuracy"]["reached"] and run["warnings"] == []
    assert results(run) == pytest.approx(
        np.array(comments.partition("Answers:")[2].split(), dtype=float), rel=2 * accuracy, abs=0)
    return run


@pytest.mark.parametrize("name, accuracy", KNOWN)
def test_a_known_answer(program, name, accuracy):
    solve_known(program, name, accuracy, fields=False)


@pytest.mark.parametrize("entries", [dict(method=method) for method in METHODS[1:]] + [
    dict(method="local low rank"), dict(ranks=3), dict(threads=2, levels="x < 8")], ids=str)
def test_every_method_on_ranks_and_refined_cells(program, entries):
    solve_known(program, "deep-shield", 1e-2, **entries)


@pytest.mark.parametrize("seed", STEADY_SEEDS[:4] + [slow(seed) for seed in STEADY_SEEDS[4:]])
def test_a_random_problem(program, seed):
    problem = with_zones(*random_problem(seed)) | dict(importance="", method="automatic")
    run = program.run(problem, accuracy=1e-2)
    fine = program.run(problem, x_cells=48, y_cells=48, levels=0, outline_levels=2, degree=2,
                       region_outlines="resolved", angular_rule="quadruple range",
                       azimuthal_angles=64, polar_angles=16)
    currents = [fine["tallies"].get("result", {}).get(side, 0) for side in ("forward", "backward")]
    assert run["accuracy"]["reached"]
    assert results(run) == pytest.approx(results(fine), rel=1e-2, abs=1e-2 * min(currents))


@pytest.mark.parametrize("name, error", [("lamp", 1e-4), ("lit-square", 1e-3)])
def test_the_chosen_settings_repeat_the_result(program, name, error):
    """The second has traced probes, which a plain run gives to 1e-3."""
    run = solve_known(program, name, 1e-3)
    settings = run.folder / "accuracy-settings.prm"
    again = program.launch(settings, folder=run.folder / "repeated").finish()
    assert "accuracy" not in again.summary and settings.exists()
    assert [again[key] for key in ("cells", "degree", "directions")] == [
        run[key] for key in ("cells", "degree", "directions")]
    assert results(again) == pytest.approx(results(run), rel=error)


def test_each_cycle_is_shown_and_the_result_has_its_bars(program):
    run = solve_known(program, "slit", 1e-3)
    history, bars = run["accuracy"]["history"], run["error_estimate"]["tallies"]["detector"]
    assert len(history) == run["accuracy"]["cycles"] == run.stdout.count("   tally detector") - 1
    assert (bars["mesh"] + bars["directions"]) / results(run)[0] == pytest.approx(
        run["accuracy"]["error"])
    assert run["accuracy"]["error"] == history[-1]["error"] <= 1e-3


def assert_stopped(run, words):
    assert run["converged"] and not run["accuracy"]["reached"]
    assert words in run["warnings"][0] and "largest error bar" in run["warnings"][0]
    assert run["cells"] == run["accuracy"]["history"][-1]["cells"]


def test_time_stops_it_with_a_result(program):
    run = program.run(PRM / "accuracy/slit.prm", accuracy=1e-5, accuracy_seconds=1e-6)
    assert_stopped(run, "Accuracy seconds")
    assert results(run) == pytest.approx([0.0034020], rel=0.02)


@pytest.mark.slow
def test_memory_stops_it_with_a_result(program):
    run = program.launch(PRM / "accuracy/pipe.prm", "-j", 1, "--set", "Solver/Accuracy=1e-5",
                         preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS,
                                                               (2 << 30, 2 << 30))).finish()
    assert_stopped(run, "memory")
    assert results(run) == pytest.approx([1.4639e-4], rel=0.005)


def test_an_infinite_flux_is_never_reached(program):
    """Grazing directions gather without end in a slab that emits and is void."""
    run = program.run(dict(dimension=1, x_cells=2, scattering=0, source=1, probes=0, accuracy=1e-2))
    assert not run["accuracy"]["reached"] and "not reached" in run["warnings"][0]


def test_a_source_that_the_cells_miss_is_not_reached(program):
    run = program.run(SMALL, source="1e-4 + exp(-1e5 * ((x - 0.31)^2 + (y - 0.17)^2))",
                      probes="-0.8, 0", accuracy=1e-2)
    assert not run["accuracy"]["reached"] and "narrow feature" in run["warnings"][0]


def test_an_exact_result_is_reached_at_once(program):
    run = program.run(dict(dimension=3, x_cells=2, y_cells=2, z_cells=2, scattering=0, absorption=1,
                           point_sources=dict(lamp=dict(position="0.1, 0, 0")), probes="0.6, 0, 0",
                           accuracy=1e-2))
    assert run["accuracy"]["reached"] and run["accuracy"]["cycles"] == 2
    assert run["probes"] == pytest.approx([np.exp(-0.5) / np.pi])


def test_symmetry_does_not_hide_the_error(program):
    """Round the middle of a cell, the odd modes add nothing."""
    run = program.run(dict(x_cells=3, y_cells=3, scattering=0, accuracy=1e-2),
                      point_sources=dict(lamp=dict(position="0, 0")),
                      regions=dict(disc=dict(where="x^2 + y^2 < 0.1^2")))
    assert run["accuracy"]["reached"]
    assert run["regions"]["disc"]["mean_flux"] == pytest.approx(1 / (2 * 0.1), rel=0.02)


def test_without_probes_or_tallies_the_regions_count(program):
    problem = SMALL | dict(regions=dict(corner=dict(where="x > 0.7 && y > 0.6")))
    run = program.run(problem, accuracy=1e-3)
    fine = program.run(problem, x_cells=40, y_cells=40, degree=2, angular_rule="quadruple range",
                       azimuthal_angles=64, polar_angles=16)
    assert run["accuracy"]["reached"]
    assert run["regions"]["corner"] == pytest.approx(fine["regions"]["corner"], rel=1e-3)


@pytest.mark.parametrize("entries, words", [
    (dict(probes="0, 0", end_time=1), "steady"), (dict(), "Output/Probes"),
    (dict(probes="0, 0", accuracy=5), "out of range")])
def test_a_bad_wish_is_refused(program, entries, words):
    message = program.refusal(SMALL | dict(accuracy=1e-2) | entries)
    assert "Solver/Accuracy" in message and words in message
