"""Thermal steps converge, are split if they do not, and end the run if nothing helps."""

import os

import numpy as np
import pytest

from harness import mirrors, slow
from random_thermal import made_round, random_thermal_problem
from ranksweep_post.result import Result
from test_thermal import assert_physical
from test_warnings import WIDTH, found, warning_of

THERMAL = dict(problem="thermal", dimension=1, scattering=0, radiation_constant=0.01372,
               speed=29.98, x_planes="0, 1", x_lower="black body 1", fields=False)
SPLIT = "shorter parts"
FIRST_SEED = int(os.environ.get("RANKSWEEP_FIRST_SEED", 0))
N_SEEDS, N_QUICK_SEEDS = 200, 8


@pytest.mark.parametrize("control", ["fixed", "adaptive"])
@pytest.mark.parametrize("seed", [FIRST_SEED + n if n < N_QUICK_SEEDS else slow(FIRST_SEED + n)
                                  for n in range(N_SEEDS)])
def test_an_ordinary_problem_converges(program, seed, control):
    """A polynomial may overshoot the drive a little."""
    problem, drive = random_thermal_problem(seed)
    assert_physical(program.run(problem, step_control=control), drive=1.05 * drive)


@pytest.mark.parametrize("seed", [FIRST_SEED + n if n < N_QUICK_SEEDS else slow(FIRST_SEED + n)
                                  for n in range(N_SEEDS // 2)])
def test_a_round_problem_converges(program, seed):
    problem, drive = random_thermal_problem(seed)
    assert_physical(program.run(made_round(problem, seed)), drive=1.05 * drive)


def test_cold_matter_that_only_scatters(program):
    """At first a photon collides 1e13 times in a step, and the matter has next to no capacity."""
    problem = THERMAL | dict(x_cells=100, scattering="1.999 / T^4.5", absorption="0.001 / T^4.5",
                             material_energy="0.01 * T^6", initial_temperature=0.001, end_time=1,
                             probes="0.2; 0.5")
    fixed, adaptive = (program.run(problem, step_control=control, step_tolerance=1e-3)
                       for control in ("fixed", "adaptive"))
    assert_physical(fixed, drive=1)
    assert fixed["temperature"]["probes"] == pytest.approx(adaptive["temperature"]["probes"], 2e-3)


def test_a_drive_that_starts_colder_than_opaque_matter(program):
    """Until it has risen, even the hottest matter is 1e9 mean free paths to the cell."""
    run = program.run(THERMAL, x_planes="0, 0.127", x_cells=7, degree=3, end_time=0.2, steps=5,
                      absorption="350 / T^4.5", material_energy="0.148 * T^6",
                      initial_temperature=0.013, x_lower="black body 2.7 * t",
                      step_control="adaptive", step_tolerance=3e-3)
    assert_physical(run, drive=0.54)


def test_the_absorption_of_matter_that_is_too_opaque_for_the_solver(program):
    """In equilibrium it is σ a c T⁴."""
    run = program.run(THERMAL | mirrors(["x_lower", "x_upper"]), x_cells=2, absorption=1e15,
                      material_energy="1e-3 * T", initial_temperature=1, end_time=1e-3, steps=2,
                      regions={"all": dict(where=1)})
    assert run["regions"]["all"]["absorption"] == pytest.approx(1e15 * 29.98 * 0.01372, rel=1e-6)


def test_matter_that_clears_as_it_warms(program):
    """With the opacity of the last guess alone, it swings between too hot and too cold."""
    problem = THERMAL | dict(x_planes="0, 1.279", x_cells=4, polar_angles=4, x_lower="vacuum",
                             x_upper="black body 1", absorption="0.135 / T^3", end_time=2,
                             material_energy="0.02 * T", initial_temperature=0.09, probes="0.1")
    few, many = (program.run(problem, steps=steps) for steps in (20, 400))
    assert SPLIT not in few.stdout and few["total_iterations"] < 20 * 20
    assert few["temperature"]["probes"] == pytest.approx(many["temperature"]["probes"], rel=1e-3)


@pytest.mark.parametrize("degree", [2, 3])
def test_undershoots_do_not_stall_the_steps(program, degree):
    problem = THERMAL | dict(x_planes="0, 2", x_cells=5, absorption="1.2 / T^3", end_time=1.3,
                             material_energy="0.2 * T^4", x_lower="black body 0.9", steps=10,
                             initial_temperature=0.01, step_control="adaptive", probes="0.1")
    run, fine = program.run(problem, degree=degree), program.run(problem, x_cells=40)
    assert run["time"]["steps"] < 500
    assert run["temperature"]["probes"] == pytest.approx(fine["temperature"]["probes"], rel=0.01)


def test_a_front_inside_a_cell_is_not_swept_in_single_precision(program):
    """Its opacities differ by 1e7, so that its matrix would be singular."""
    run = program.run(random_thermal_problem(71)[0])
    assert run["dimension"] == 2 and SPLIT not in run.stdout


def test_a_probe_in_the_wall_of_a_hohlraum(program):
    """The walls that face one way are heated deeply enough, and those that face the other not."""
    walls = dict(absorption="100 / T^3", where="(x < 0.05 && y < 0.25) || y > 0.45 || x > 0.95 || "
                                               "(x > 0.25 && x < 0.75 && y < 0.25)")
    run = program.run(THERMAL, dimension=2, x_cells=40, y_planes="0, 0.5", y_cells=20, absorption=0,
                      material_energy="0.3 * T", regions={"walls": walls}, y_lower="reflecting",
                      initial_temperature=0.001, end_time=1, probes="0.5, 0.24")
    assert SPLIT not in run.stdout
    assert_physical(run, drive=1)
    warning_of(run, WIDTH, "heat wave", "Mesh/Y cells")


# The front crosses some 25 cells in the first step, and takes about a round for each.
FAST_WAVE = THERMAL | dict(x_cells=60, absorption="3 / T^3", material_energy="0.1 * T", steps=4,
                           initial_temperature=0.01, end_time=2, probes="0.1; 0.3")


@pytest.mark.parametrize("entries, ranks", [
    ({}, 1), slow({}, 2),
    (dict(scheme="backward euler", method="local low rank", output_times="0.3, 1"), 1),
    (dict(group_edges="0.01, 2, 20", source="1e-3 * (t > 0.2)", source_spectrum="black body 1"), 1)
], ids=str)
def test_a_step_that_fails_is_made_in_parts(program, entries, ranks):
    problem = FAST_WAVE | entries | dict(fields=True, output_every=1)
    whole, split = program.run(problem), program.run(problem, maximum_iterations=14, ranks=ranks)
    assert SPLIT not in whole.stdout and "Step 1 did not converge as a whole" in split.stdout
    assert split["converged"] and split["time"] == whole["time"]
    assert Result(split.folder).times() == Result(whole.folder).times()
    assert np.array_equal(split.table("steps.csv")["time"], whole.table("steps.csv")["time"])
    assert split["energy"]["gained"] == pytest.approx(whole["energy"]["gained"], rel=1e-9)
    assert split["temperature"]["probes"] == pytest.approx(whole["temperature"]["probes"], rel=0.02)
    assert split.table("steps.csv")["energy_imbalance"].max() <= 1e-5


def test_a_run_resumes_after_a_step_in_parts(program):
    problem = FAST_WAVE | dict(maximum_iterations=14, checkpoint_every=1)
    whole = program.run(problem)
    assert SPLIT in program.run(problem, end_time=0.5, steps=1, folder="parts").stdout
    resumed = program.run(problem, "--resume", folder="parts")
    assert resumed["temperature"]["probes"] == pytest.approx(whole["temperature"]["probes"], 1e-6)
    assert_physical(resumed, drive=1)


@pytest.mark.parametrize("control", ["fixed", "adaptive"])
def test_a_run_without_headway_stops_and_blames_no_law(program, control):
    run = program.run(FAST_WAVE, maximum_iterations=1, step_control=control, status=1)
    assert "no headway" in run.stderr and "Solver/Maximum iterations" in run.stderr
    assert "Medium" not in run.stderr


def test_a_law_need_not_hold_where_only_a_guess_goes(program):
    """The matter stops absorbing at T = 0.9, and so never gets there."""
    run = program.run(THERMAL, x_cells=4, absorption="20 * (0.9 - T)", material_energy="0.1 * T",
                      initial_temperature=0.3, end_time=0.3, steps=2, scheme="backward euler")
    assert 0.8 < run["temperature"]["max"] < 0.9


def test_cold_matter_may_cool_in_one_step_before_the_drive_comes(program):
    foil = THERMAL | dict(x_planes="0, 0.01", x_cells=4, absorption=30, end_time=300,
                          material_energy="0.3 * T^4", initial_temperature=0.001)
    assert found(program.run(foil, x_lower="vacuum"), "of its heat")
    assert not found(program.run(foil, x_lower="black body t / 300 * (t > 10)"), "of its heat")


def test_a_beam_alone_needs_no_directions(program):
    run = program.run(THERMAL, x_lower="vacuum", absorption=1e-6, material_energy="1e-8 * T",
                      initial_temperature=0.01, end_time=100, probes="0.5",
                      beams={"b": dict(current=1)})
    assert run["probes"] == pytest.approx([1], rel=1e-5) and run["warnings"] == []


def test_a_box_in_equilibrium_needs_no_groups(program):
    run = program.run(THERMAL | mirrors(["x_lower", "x_upper"]), x_cells=2, absorption="1 / E",
                      material_energy="T", initial_temperature=0.5, end_time=1, probes="0.5")
    assert run["temperature"]["probes"] == pytest.approx([0.5]) and run["warnings"] == []
