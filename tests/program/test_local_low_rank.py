"""ψ in patches: against the direct solver and full rank, in files, and across a resumed run."""

import xml.etree.ElementTree as ElementTree

import h5py
import numpy as np
import pytest

from direct_solver import DirectSolution
from harness import FACES, PRM, SMALL, mirrors, relative_error, slow
from problems import IRREGULAR, LEVELS, TRANSIENT, solution
from ranksweep_post.angular_flux import AngularFlux

LOCAL = "local low rank"
PULSE = dict(x_cells=24, y_cells=20, azimuthal_angles=32, polar_angles=16, end_time=1, steps=100,
             initial_flux="exp(-30 * ((x - 0.2)^2 + y^2))", fields=False, angular_flux=True)
MEDIA = {
    "void": dict(scattering=0),
    "thin": dict(scattering=0.5, x_lower="exp(-20 * y^2)"),
    "thick": dict(scattering=1000, end_time=50),
    "mixed": dict(scattering="0.01 + 100 * (x > 0.25)", absorption="10 * (y > 0.5)", end_time=2,
                  source="(abs(x + 0.5) < 0.25 && abs(y) < 0.2) * (t < 1)"),
}


def flux_of(run):
    flux = run.angular_flux()
    return np.tensordot(flux["weights"], flux["psi"], 1), flux["psi"]


@pytest.mark.parametrize("name, transient, ranks, threads", [
    ("1D", True, 2, 1), ("2D", True, 1, 2), ("2D", True, 3, 1), ("3D", True, 2, 1),
    ("2D", False, 2, 1), slow("3D", False, 4, 1)])
def test_against_the_direct_solver(program, name, transient, ranks, threads):
    exact = solution(name, transient=transient)
    run = program.run(exact.problem, probes=exact.probes, method=LOCAL, tolerance=1e-10,
                      angular_flux=True, ranks=ranks, threads=threads)
    assert exact.error(run) <= 1e-8
    assert exact.angular_error(run.angular_flux()) <= 1e-8
    assert (run.angular_flux()["storage"], run.angular_flux()["format_version"]) == ("full", 1)


def test_bdf2_between_opposite_mirrors(program):
    exact = DirectSolution(IRREGULAR["2D"] | TRANSIENT | dict(y_upper="reflecting"))
    run = program.run(exact.problem, probes=exact.probes, method=LOCAL, tolerance=1e-10)
    assert exact.error(run) <= 1e-8
    local, full = (program.run(exact.problem, probes=exact.probes, method=method, scheme="bdf2",
                               steps=6, tolerance=1e-10) for method in (LOCAL, "full rank"))
    assert local["probes"] == pytest.approx(full["probes"], rel=1e-8)
    assert local["total_iterations"] <= full["total_iterations"] + 2


@pytest.mark.parametrize("name, degree, ranks", [("1D", 3, 3), ("2D", 2, 3), ("3D", 1, 2),
                                                 slow("3D", 2, 3), slow("2D", 4, 1)])
def test_refined_meshes_with_many_patches(program, name, degree, ranks):
    problem = IRREGULAR[name] | TRANSIENT | dict(
        levels=f"{4 if name == '1D' else 1} + {LEVELS[name]}", degree=degree, scheme="bdf2",
        angular_flux=True, fields=False)
    full = program.run(problem, method="full rank", tolerance=1e-9)
    local = program.run(problem, method=LOCAL, ranks=ranks)
    for values, reference in zip(flux_of(local), flux_of(full)):
        assert relative_error(values, reference) <= 3e-6


@pytest.mark.parametrize("medium, tolerance", [
    ("void", 1e-6), ("mixed", 1e-6), ("thin", 1e-4), slow("thin", 1e-6), slow("thick", 1e-6),
    slow("mixed", 1e-4), slow("mixed", 1e-9)])
def test_a_hundred_steps_stay_near_full_rank(program, medium, tolerance):
    full = program.run(PULSE | MEDIA[medium], method="full rank", tolerance=1e-11)
    local = program.run(PULSE | MEDIA[medium], method=LOCAL, tolerance=tolerance)
    assert relative_error(flux_of(local)[0], flux_of(full)[0]) <= 10 * tolerance
    assert local["low_rank"]["compression"] < 0.5


def test_the_numbers_that_are_stored(program):
    run = program.run(PULSE | MEDIA["mixed"], method=LOCAL, steps=3, angular_flux="trains")
    flux = AngularFlux(run.folder)
    # The energy factor of one group is a single number, and has a unit.
    stored = sum(t.spatial.size + t.core.size + 2 * t.energy.size for t in flux.trains())
    assert run["low_rank"]["entries"] == pytest.approx(stored / run["dofs"] / run["directions"],
                                                       rel=1e-12)
    assert flux.moment(1)(0.3, 0.13) == pytest.approx(program.run(
        PULSE | MEDIA["mixed"], method=LOCAL, steps=3, probes="0.3, 0.13")["probes"][0], rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["brunner-lattice", "gaussian-pulse-1d", "gaussian-pulse-2d"])
def test_the_published_transients_stay_near_full_rank(program, name):
    local, full = (program.run(PRM / "benchmarks" / f"{name}.prm", steps=100, angular_flux=True,
                               method=method, tolerance=tolerance)
                   for method, tolerance in ((LOCAL, 1e-6), ("full rank", 1e-9)))
    assert relative_error(flux_of(local)[0], flux_of(full)[0]) <= 1e-5


@pytest.mark.parametrize("scattering", [0, 5, slow(300)])
def test_a_closed_box_keeps_its_content_however_coarse_the_truncation(program, scattering):
    run = program.run(PULSE | mirrors(FACES[:4]), x_cells=16, y_cells=8, scattering=scattering,
                      initial_flux="(1 + x)^2 * (1 + y) * 3 / 4", method=LOCAL,
                      truncation_tolerance=1e-2)
    assert run.table("steps.csv")["content"] == pytest.approx([4] * 100, rel=1e-6)


@pytest.mark.slow
def test_thousands_of_steps_stay_near_full_rank(program):
    full, local = (program.run(PULSE | MEDIA["void"], steps=2000, method=method)
                   for method in ("full rank", LOCAL))
    assert relative_error(flux_of(local)[0], flux_of(full)[0]) <= 1e-5


@pytest.mark.slow
def test_the_sketch_keeps_the_content_of_a_thick_closed_box(program):
    run = program.run(PULSE | mirrors(FACES[:4]), x_cells=16, y_cells=16, scattering=300,
                      end_time=100, initial_flux="(1 + x)^2 * (1 + y) * 3 / 4",
                      method="sketched low rank")
    assert run.table("steps.csv")["content"] == pytest.approx([4] * 100, rel=1e-6)


def test_a_flux_far_behind_a_shield_keeps_its_digits(program):
    local, full = (program.run(PULSE, x_cells=128, y_cells=8, scattering=0, absorption=15,
                               initial_flux=0, x_lower=1, end_time=3, steps=10, probes="0.9, 0",
                               method=method) for method in (LOCAL, "full rank"))
    assert 0 < full["probes"][0] < 1e-12
    assert local["probes"] == pytest.approx(full["probes"], rel=1e-3, abs=0)
    assert not any("below what" in warning for warning in local["warnings"])


def test_the_threads_do_not_change_the_truncation(program):
    one, two = (program.run(PULSE | MEDIA["void"], steps=4, method=LOCAL, threads=threads)
                for threads in (1, 2))
    assert np.array_equal(flux_of(one)[1], flux_of(two)[1])


def test_patches_are_written_on_request_and_read_like_the_rest(program):
    plain, patched = (program.run(PULSE, steps=3, method=method, angular_flux=layout, ranks=2)
                      for method, layout in ((LOCAL, True), ("automatic", "patches")))
    assert patched.angular_flux()["storage"] == "patches"
    assert relative_error(flux_of(patched)[1], flux_of(plain)[1]) <= 1e-14
    reader = AngularFlux(patched.folder)
    for j in 0, 100, 255:
        assert relative_error(reader.coefficients(j), flux_of(plain)[1][j]) <= 1e-13
    assert reader.moment(1)(0.3, 0.1) == pytest.approx(
        AngularFlux(plain.folder).moment(1)(0.3, 0.1))
    assert "has no patches" in program.refusal(SMALL, method="full rank", angular_flux="patches")


def test_the_local_rank_is_a_field(program):
    run = program.run(PULSE, steps=2, method=LOCAL, fields=True)
    arrays = ElementTree.parse(run.folder / "solution-00002.0.vtu").find(".//PointData")
    assert "local_rank" in {array.get("Name") for array in arrays}
    assert 3 < run["low_rank"]["mean_rank"] <= run["low_rank"]["rank"]
    assert run.table("steps.csv")["rank"][-1] == run["low_rank"]["rank"]


def test_automatic_takes_patches_where_the_flux_is_large(program):
    large = dict(x_cells=64, y_cells=64, azimuthal_angles=64, polar_angles=32, angular_flux=False)
    assert program.run(PULSE | large, steps=1)["method"] == LOCAL
    assert program.run(PULSE, steps=1)["method"] == "full rank"


def test_pointwise_error_is_refused(program):
    assert "pointwise" in program.refusal(PULSE, method=LOCAL, stopping_rule="pointwise error")


RESUMED = PULSE | MEDIA["mixed"] | dict(end_time=0.8, steps=8, levels="x > 0.5 && y > 0")


@pytest.fixture(scope="module")
def unbroken(shared_program):
    return shared_program.run(RESUMED, method=LOCAL)


@pytest.mark.parametrize("first, first_ranks, then, ranks", [
    (LOCAL, 1, LOCAL, 3), (LOCAL, 2, "full rank", 1), ("full rank", 1, LOCAL, 2),
    slow(LOCAL, 3, LOCAL, 2), slow("sketched low rank", 1, LOCAL, 1),
    slow(LOCAL, 1, "sketched low rank", 2)])
def test_a_run_resumes(program, unbroken, first, first_ranks, then, ranks):
    half = program.run(RESUMED, end_time=0.4, steps=4, checkpoint_every=4, method=first,
                       ranks=first_ranks, folder="result")
    with h5py.File(half.folder / "checkpoint.h5") as file:
        assert file.attrs["format_version"] == (4 if first == LOCAL else 1)
    run = program.run(RESUMED, "--resume", method=then, ranks=ranks, folder="result")
    assert run["time"]["resumed_from_step"] == 4
    assert relative_error(flux_of(run)[0], flux_of(unbroken)[0]) <= 3e-6


def test_a_checkpoint_holds_the_patches_exactly(program):
    problem = RESUMED | dict(end_time=0.2, steps=2, checkpoint_every=2, method=LOCAL)
    written = flux_of(program.run(problem, folder="result"))[1]
    assert np.array_equal(flux_of(program.run(problem, "--resume", folder="result"))[1], written)


@pytest.mark.parametrize("seed", [0, slow(1), slow(2), slow(3)])
def test_a_run_that_is_killed_resumes_on_other_ranks(program, seed):
    problem = RESUMED | dict(end_time=4, steps=40, method=LOCAL, checkpoint_every=1)
    program.start(problem, folder="result").kill_after_a_checkpoint(seed)
    run = program.run(problem, "--resume", ranks=2 + seed % 2, folder="result", checkpoint_every=0)
    whole = program.run(problem, checkpoint_every=0)
    assert relative_error(flux_of(run)[0], flux_of(whole)[0]) <= 3e-6


@pytest.mark.parametrize("array", ["table", "cells", "steps", "bits", "bytes"])
def test_damaged_patches_are_refused(program, array):
    problem = PULSE | dict(steps=1, method=LOCAL, checkpoint_every=1)
    run = program.run(problem, folder="result")
    with h5py.File(run.folder / "checkpoint.h5", "r+") as file:
        values = file[f"flux_patch_{array}"]
        values[5] = (values[5] + 7) % 200
    assert "damaged" in program.refusal(problem, "--resume", folder="result")
