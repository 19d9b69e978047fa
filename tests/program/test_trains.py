"""Local low rank with many groups: against full rank, in files, and across a resumed run."""

import subprocess

import h5py
import numpy as np
import pytest

from harness import FACES, PRM, ROOT, SMALL, mirrors, read_angular_flux, relative_error, slow
from ranksweep_post.angular_flux import AngularFlux
from ranksweep_post.errors import InputError
from ranksweep_post.result import Result

LOCAL = "local low rank"
# A pulse in water with a channel through it. The groups span ten decades in energy.
PULSE = dict(x_planes="0, 12", y_planes="0, 8", x_cells=12, y_cells=8, azimuthal_angles=16,
             polar_angles=4, material="m", x_lower="reflecting", y_lower="reflecting",
             regions={"channel": dict(where="x > 3 && y < 1", scattering=0)}, end_time=4e-6,
             steps=4, source="exp(-x^2 - y^2 - (t / 2e-6)^2)", tolerance=1e-4, method=LOCAL,
             fields=False)
HOT_SPOT = PRM / "examples" / "hot-spot.prm"


@pytest.fixture(scope="module")
def pulse(shared_program):
    """The problem with a given number of groups."""
    def problem(n_groups=24):
        path = shared_program.directory / f"{n_groups}.xs"
        if not path.exists():
            subprocess.run([ROOT / "scripts/make-moderator.py", path, "--groups", str(n_groups)],
                           check=True)
        return PULSE | dict(materials={"m": dict(file=path)})
    return problem


def fluxes_of(run):
    """φ of each group, from the last checkpoint."""
    with h5py.File(run.folder / "checkpoint.h5") as file:
        return [file[f"group_{g + 1}_scalar_flux"][:] for g in range(run["groups"])]


def worst_group(run, reference, floor=1e-6):
    fluxes = list(zip(fluxes_of(run), fluxes_of(reference)))
    brightest = max(np.linalg.norm(exact) for _, exact in fluxes)
    return max(relative_error(*pair) for pair in fluxes
               if np.linalg.norm(pair[1]) > floor * brightest)


def edges(n_groups):
    return ", ".join(map(str, np.geomspace(0.03, 18, n_groups + 1)))


@pytest.mark.parametrize("entries, tolerance, ranks, threads", [
    (dict(steps=100, end_time=2e-5), 1e-4, 1, 2),
    (dict(levels="x < 2", step_control="adaptive", step_tolerance=0.03), 1e-4, 2, 1),
    slow(dict(steps=100, end_time=2e-5), 1e-6, 3, 1),
    slow(dict(steps=30, scheme="backward euler", degree=2), 1e-8, 1, 1),
    slow(dict(dimension=3, z_cells=3, steps=20), 1e-5, 2, 1),
    slow(dict(dimension=1, regions={}, source="exp(-x^2 - t / 1e-6)", polar_angles=32, steps=100,
              y_lower="vacuum"), 1e-6, 2, 1)])
def test_each_group_stays_near_full_rank(program, pulse, entries, tolerance, ranks, threads):
    problem = pulse() | entries | dict(checkpoint_every=1000, tolerance=tolerance)
    local = program.run(problem, ranks=ranks, threads=threads)
    full = program.run(problem, method="full rank", tolerance=tolerance / 100)
    assert worst_group(local, full) <= 10 * tolerance
    assert local["low_rank"]["compression"] < 0.5


def test_a_faint_group_keeps_its_own_digits(program):
    """Nothing joins the two groups, and only the faint one has rays."""
    problem = dict(x_cells=16, y_cells=16, azimuthal_angles=32, material="m", end_time=1, steps=10,
                   materials={"m": dict(total="100, 0", scattering_matrix="100, 0; 0, 0")},
                   initial_flux="exp(-20 * (x^2 + y^2))", initial_spectrum="1, 1e-9", fields=False,
                   checkpoint_every=10, tolerance=1e-4)
    local, full = (program.run(problem, method=method) for method in (LOCAL, "full rank"))
    assert worst_group(local, full, floor=0) <= 1e-3


@pytest.mark.parametrize("n_groups, entries", [
    (12, dict(x_cells=16, y_cells=12, steps=4, end_time=0.1)), slow(64, {})])
def test_a_thermal_problem_stays_near_full_rank(program, n_groups, entries):
    local, full = (program.run(HOT_SPOT, group_edges=edges(n_groups), azimuthal_angles=32,
                               polar_angles=8, checkpoint_every=16, fields=False, method=method,
                               **entries) for method in (LOCAL, "full rank"))
    assert worst_group(local, full) <= 1e-3
    assert local["temperature"]["probes"] == pytest.approx(full["temperature"]["probes"], rel=1e-3)
    assert local["low_rank"]["compression"] <= 1 / 20


@pytest.mark.parametrize("steps", [20, slow(100)])
def test_a_closed_box_keeps_its_particles_however_coarse_the_truncation(program, steps):
    n_groups = 10
    transfers = np.exp(-np.abs(np.subtract.outer(np.arange(n_groups), np.arange(n_groups) - 0.5)))
    material = dict(total=", ".join(map(str, transfers.sum(axis=1))),
                    scattering_matrix="; ".join(", ".join(map(str, row)) for row in transfers),
                    speeds=", ".join(str(2.0**-g) for g in range(n_groups)))
    run = program.run(mirrors(FACES[:4]), x_cells=16, y_cells=8, materials={"m": material},
                      material="m", initial_flux="(1 + x)^2 * (1 + y) * 3 / 4", end_time=4,
                      steps=steps, method=LOCAL, truncation_tolerance=1e-2, fields=False)
    assert run.table("steps.csv")["content"] == pytest.approx([4] * steps, rel=1e-6)


def test_ten_times_the_groups_take_less_than_twice_the_room(program, pulse):
    few, many = (program.run(pulse(n), steps=2, azimuthal_angles=32, polar_angles=8)["low_rank"]
                 for n in (40, 400))
    for key in "compression", "entries":
        assert 400 * many[key] <= 2 * 40 * few[key]


@pytest.fixture(scope="module")
def plain(shared_program, pulse):
    return shared_program.run(pulse(), angular_flux=True, fields=True, current=True)


def test_python_reads_the_trains(program, pulse, plain):
    run = program.run(pulse(), angular_flux="trains")
    for group in 1, 13, 24:
        flux, reference = AngularFlux(run.folder, group), AngularFlux(plain.folder, group)
        assert relative_error(flux.coefficients(5), reference.coefficients(5)) <= 1e-12
        assert flux.moment(1)(2.2, 1.3) == pytest.approx(reference.moment(1)(2.2, 1.3), rel=1e-12)

    trains = list(AngularFlux(run.folder).trains())
    stored = sum(t.spatial.size + t.core.size + t.energy.size + 24 * (t.energy.size > 0)
                 for t in trains)  # Each group also has a unit.
    assert run["low_rank"]["entries"] == pytest.approx(stored / (24 * 32 * run["dofs"]), rel=1e-12)
    assert max(len(train.energy) for train in trains) == run["low_rank"]["energy_rank"] < 24
    for group, message in (None, "several groups"), (25, "no group 25"):
        with pytest.raises(InputError, match=message):
            AngularFlux(run.folder, group).psi(0)
    with pytest.raises(InputError, match="has no trains"):
        next(AngularFlux(plain.folder, 1).trains())
    assert "has no patches" in program.refusal(SMALL, method="full rank", angular_flux="trains")


def test_each_group_may_have_a_file_of_patches(program, pulse, plain):
    run = program.run(pulse(), angular_flux="patches")
    for group in 1, 13, 24:
        own, reference = (read_angular_flux(r.folder / f"angular_flux-{group}.h5")
                          for r in (run, plain))
        assert (own["storage"], own["format_version"]) == ("patches", 2)
        assert relative_error(own["psi"], reference["psi"]) <= 1e-5
        assert relative_error(*(np.tensordot(own["weights"], flux["psi"], 1)
                                for flux in (own, reference))) <= 1e-13


def test_the_fields_have_the_rank_in_energy_and_the_current(program, pulse, plain):
    reference = program.run(pulse(), method="full rank", fields=True, current=True)
    fields, full = (Result(run.folder).fields() for run in (plain, reference))
    points = np.linspace(0.1, 11.9, 20), np.linspace(0.1, 7.9, 10)
    assert fields["energy_rank"].on_grid(*points).max() == pytest.approx(
        plain["low_rank"]["energy_rank"])
    assert relative_error(*(f["current_x"].on_grid(*points) for f in (fields, full))) <= 1e-3


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_current_far_below_the_tolerance_keeps_its_digits(program, ranks):
    thick = dict(x_cells=12, y_cells=10, scattering=1e5, initial_flux="2 + x + y^2", end_time=10,
                 steps=3, current=True, tolerance=1e-4, checkpoint_every=3, **mirrors(FACES[:4]))
    program.run(thick, method=LOCAL, ranks=ranks, folder="result")
    runs = (program.run(thick, "--resume", method=LOCAL, folder="result"),
            program.run(thick, method="full rank"))
    points = [np.linspace(-0.9, 0.9, 7)] * 2
    for name in "current_x", "current_y":
        local, full = (Result(run.folder).fields()[name].on_grid(*points) for run in runs)
        assert 0 < abs(full).max() < 1e-4 and relative_error(local, full) <= 1e-2


@pytest.mark.parametrize("first, then, ranks", [(LOCAL, "full rank", 2), ("full rank", LOCAL, 1)])
def test_a_run_resumes_by_another_method(program, pulse, first, then, ranks):
    problem = pulse() | dict(checkpoint_every=2)
    program.run(problem, end_time=2e-6, steps=2, method=first, folder="result")
    run = program.run(problem, "--resume", method=then, ranks=ranks, folder="result")
    assert worst_group(run, program.run(problem)) <= 3e-4


@pytest.mark.parametrize("seed", [0, slow(1), slow(2), slow(3)])
def test_a_run_that_is_killed_resumes_on_other_ranks(program, pulse, seed):
    problem = pulse() | dict(steps=30, levels="x > 10", checkpoint_every=1)
    program.start(problem, folder="result").kill_after_a_checkpoint(seed)
    run = program.run(problem, "--resume", ranks=2 + seed % 2, folder="result", checkpoint_every=30)
    assert 0 < run["time"]["resumed_from_step"] < 30
    assert worst_group(run, program.run(problem, checkpoint_every=30)) <= 3e-4


@pytest.mark.slow
def test_a_flux_of_over_50_gb_runs_in_6(program, pulse):
    run = program.run(pulse(120), dimension=3, x_cells=24, y_cells=24, z_cells=24, z_planes="0, 12",
                      y_planes="0, 12", z_lower="reflecting", azimuthal_angles=32, polar_angles=16,
                      steps=3, method="automatic", threads=2)
    assert 8 * run["dofs"] * run["directions"] * run["groups"] > 50e9
    assert run["peak_memory_mb"] <= 6000
