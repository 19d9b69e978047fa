"""What the checks must find in time steps, with matter and without, and what they must not."""

import numpy as np
import pytest

from harness import FACES, PRM, mirrors
from test_warnings import DIRECTIONS, STEP, WIDTH, found, warning_of

THERMAL = dict(problem="thermal", dimension=1, scattering=0, radiation_constant=0.01372,
               speed=29.98, fields=False)
MARSHAK = PRM / "benchmarks" / "marshak-wave.prm"


def test_a_foil_that_cools_within_a_step(program):
    foil = THERMAL | dict(x_planes="0, 0.01", x_cells=4, absorption=30, material_energy="0.3 * T",
                          initial_temperature=1, x_lower="black body 0.05",
                          x_upper="black body 0.05", end_time=300, probes="0.005")
    fixed, adaptive = (program.run(foil, step_control=control) for control in ("fixed", "adaptive"))
    warning_of(fixed, STEP, "of its heat", "adaptive")
    assert adaptive["warnings"] == []
    for run in fixed, adaptive:
        assert run["temperature"]["probes"] == pytest.approx([0.05], rel=0.02)


def test_an_output_time_among_the_first_steps(program):
    fixed = dict(step_control="fixed", steps=100)
    warning_of(program.run(MARSHAK, output_times="0.05", **fixed), STEP, "step size 0.05 ")
    assert program.run(MARSHAK, output_times="2.5, 5", **fixed)["warnings"] == []


def test_a_thin_heat_wave_beside_a_region_that_is_heated_through(program):
    gas = dict(where="x > 0.5", absorption=0.1, material_energy="0.03 * T")
    run = program.run(THERMAL, x_planes="0, 0.5, 20", x_cells="8, 20", absorption="300 / T^3",
                      material_energy="0.3 * T", regions={"gas": gas}, initial_temperature=0.01,
                      x_lower="black body 1", x_upper="black body 1", end_time=10,
                      step_control="adaptive")
    warning_of(run, WIDTH, "heat wave")


def test_cells_too_wide_for_a_beam_in_cold_matter(program):
    problem = THERMAL | dict(x_planes="0, 1", absorption=15, material_energy="1e5 * T",
                             initial_temperature=0.005, beams={"b": dict(current=1)}, end_time=0.2,
                             probes="0.45")
    warning_of(program.run(problem, x_cells=10), WIDTH, "Mesh/X cells")
    fine = program.run(problem, x_cells=160)
    assert fine["warnings"] == []
    assert fine["probes"] == pytest.approx([np.exp(-15 * 0.45)], rel=0.02)


@pytest.mark.parametrize("top, warns", [(2, True), (20, False)])
def test_a_drive_that_is_hotter_than_the_groups_reach(program, top, warns):
    run = program.run(THERMAL, x_planes="0, 1", x_cells=10, absorption="30 / (0.1 + E)^3",
                      material_energy="100 * T", initial_temperature=0.05, x_lower="black body 1",
                      group_edges=f"0.0005, 0.05, 0.5, 1, {top}", end_time=0.5, steps=10)
    assert len(found(run, "lies above the groups")) == warns


def test_the_outer_groups_are_checked_off_the_middle_of_the_box(program):
    run = program.run(THERMAL | mirrors(FACES[:2]), x_planes="0, 2", x_cells=4,
                      absorption="(x > 1.5) * 10 * (1 - exp(-E / T)) / E^3",
                      material_energy="0.01 * T", initial_temperature=0.4,
                      group_edges="0.2, 1, 3, 20", end_time=1e-4, steps=2)
    warning_of(run, "beyond the outer groups", "Group edges")


def test_ray_effects_at_a_probe(program):
    problem = dict(scattering=0, absorption=10, source="exp(-100 * (x^2 + y^2)) * (1 - exp(-t^2))",
                   x_cells=64, y_cells=64, end_time=6, steps=30, probes="0.9, 0.01", fields=False)
    warning_of(program.run(problem), DIRECTIONS, "at (0.9, 0.01)")


def test_cells_too_wide_for_a_deep_probe(program):
    problem = dict(dimension=1, x_planes="0, 30", scattering=0.5, absorption=0.5, probes="28",
                   x_lower="1 - exp(-(t / 20)^2)", stopping_rule="pointwise error", end_time=200)
    warning_of(program.run(problem, x_cells=24), WIDTH)
    assert not found(program.run(problem, x_cells=120), WIDTH)


def test_single_rays_in_a_small_part_of_a_wide_box(program):
    run = program.run(dict(dimension=1, x_planes="-200, -10, 10, 200", x_cells="5, 400, 5",
                           scattering=0, initial_flux="exp(-(x / 0.4)^2)", end_time=8, steps=400))
    warning_of(run, DIRECTIONS, "single ones")


def test_the_errors_of_a_fast_group_die_with_it(program):
    """Group 1 turns into group 2 within a few steps, and no particle is lost on the way."""
    material = dict(total="1, 0.1", scattering_matrix="0.3, 0.7; 0, 0", speeds="120, 1")
    run = program.run(dict(dimension=1, x_cells=2, material="m", materials={"m": material},
                           initial_flux=1, end_time=0.3, probes="0", **mirrors(FACES[:2])))
    assert run["probes"] == pytest.approx([np.exp(-0.03) / 120 * 84 / 83.9], rel=1e-3)
    assert not found(run, "of the particles that are left")
