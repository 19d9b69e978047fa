"""Adaptive steps and output times, against closed forms of an infinite medium."""

import numpy as np
import pytest

from harness import FACES, METHODS, mirrors, relative_error, slow
from ranksweep_post.result import Result

INFINITE = dict(dimension=1, x_cells=2, absorption=2, initial_flux=1, end_time=3, probes=0,
                **mirrors(FACES[:2]))


@pytest.mark.parametrize("control", ["fixed", "adaptive"])
def test_steps_end_at_the_output_times(program, control):
    run = program.run(INFINITE, steps=300, step_control=control, step_tolerance=1e-5,
                      output_times="0, 0.0001, 0.123, 1")
    steps = run.table("steps.csv")
    assert Result(run.folder).times() == [0, 0.0001, 0.123, 1, 3]
    assert {0.0001, 0.123, 1, 3} <= set(steps["time"]) and run["warnings"] == []
    assert steps["probe_1"] == pytest.approx(np.exp(-2 * steps["time"]), abs=3e-4)


@pytest.mark.parametrize("scheme, gain", [("bdf2", 100**(2 / 3)), ("backward euler", 10)])
def test_the_error_follows_the_step_tolerance(program, scheme, gain):
    def error(tolerance):
        run = program.run(INFINITE, steps=1, step_control="adaptive", step_tolerance=tolerance,
                          scheme=scheme, tolerance=1e-9)
        assert run["time"]["rejected_steps"] > 0
        steps = run.table("steps.csv")
        return np.abs(steps["probe_1"] - np.exp(-2 * steps["time"])).max()
    assert error(1e-3) / error(1e-5) == pytest.approx(gain, rel=0.3)


@pytest.mark.parametrize("method", ["full rank", "local low rank", *map(slow, METHODS[1:])])
@pytest.mark.parametrize("scheme", ["bdf2", "backward euler"])
def test_long_steps_miss_no_pulse(program, method, scheme):
    """Steps are rejected at the pulse and at the switch, and no particle may be lost by that."""
    run = program.run(INFINITE, absorption=0, x_cells=8, steps=10, step_control="adaptive",
                      source="(1 + x) * (exp(-((t - 1.3) / 0.01)^2) * 100 + (t > 2.5))",
                      method=method, scheme=scheme, step_tolerance=1e-2)
    assert run["time"]["rejected_steps"] > 0
    assert run["scalar_flux"]["integral"] == pytest.approx(2 * (1.5 + np.sqrt(np.pi)), rel=1e-5)


def test_a_step_that_fails_is_made_again(program):
    """The first try is too long for the growth of the flux."""
    run = program.run(INFINITE, absorption=0, material="m", steps=1, step_control="adaptive",
                      materials={"m": dict(total=1, nu_fission=2)}, step_tolerance=1e-6)
    assert run["probes"] == pytest.approx([np.exp(3)], rel=1e-3)


def test_bad_output_times(program):
    for times in "2, 1", "4", "-1":
        assert "Time/Output times" in program.refusal(INFINITE, output_times=times)


def test_output_times_within_round_off_of_the_end(program):
    for end_time, times in ("3 * 0.1", "0.1, 0.3"), ("0.3", "0.1, 3 * 0.1"):
        run = program.run(INFINITE, source="t < 0.1", end_time=end_time, output_times=times)
        assert Result(run.folder).times() == pytest.approx([0.1, 0.3])
        assert run["probes"] == pytest.approx([(np.exp(-0.4) + np.exp(-0.6)) / 2], rel=1e-3)


ADAPTIVE = INFINITE | dict(step_control="adaptive")
OMEGA = 2 * np.pi * 10


@pytest.mark.parametrize("entries, exact", [
    (dict(absorption=1e4, source="1e4 * (1 + (t > 3 - 2e-4))"), 2 - np.exp(-2)),
    (dict(absorption=100, source="100 * (1 + sin(2 * pi * 10 * t))", end_time=0.5, steps=5),
     1 - 100 * OMEGA / (100**2 + OMEGA**2)),
    (dict(initial_flux=0, source="2 * (t > 100)", speed=3e8, end_time=1000), 1),
    (dict(problem="thermal", initial_flux=0, absorption="t > 1 && t < 2", material_energy="T^4",
          radiation_constant=1, speed=1, initial_temperature=1, initial_radiation_temperature=0),
     (1 - np.exp(-2)) / 2)],
    ids=["a late jump", "one period a step", "a change too fast for any step", "a shutter"])
@pytest.mark.parametrize("ranks", [1, slow(2)])
def test_no_change_hides_in_a_long_step(program, entries, exact, ranks):
    """The errors of the steps add up to some tens of times the default Step tolerance."""
    assert program.run(ADAPTIVE | entries, ranks=ranks)["probes"] == pytest.approx([exact], 5e-3)


def test_a_shutter_for_some_photons_only(program):
    shutter = ADAPTIVE | dict(problem="thermal", initial_flux=0, material_energy="T^4", speed=1,
                              radiation_constant=1, initial_temperature=1, group_edges="0, 2, 20",
                              initial_radiation_temperature=0,
                              absorption="(t > 2 && t < 2.3) * (E > 2)")
    fixed = program.run(shutter, step_control="fixed", steps=1500)
    assert fixed["probes"][0] > 0.1
    assert program.run(shutter)["probes"] == pytest.approx(fixed["probes"], rel=5e-3)


def test_a_nearly_critical_try_does_not_loosen_the_later_steps(program):
    run = program.run(ADAPTIVE, absorption=0, material="m", end_time=4.9999, steps=5,
                      materials={"m": dict(total=1, nu_fission=2)})
    assert run["probes"] == pytest.approx([np.exp(4.9999)], rel=0.01)


def test_the_steps_follow_the_slow_group_that_outlasts_a_fast_pulse(program):
    problem = ADAPTIVE | dict(absorption=0, material="water", end_time=5e-4, materials={
        "water": dict(total="0.25, 1.5", scattering_matrix="0.2, 0.049; 0, 1.48",
                      speeds="1e9, 2.2e5")})
    fast, thermal = 0.05 * 1e9, 0.02 * 2.2e5  # The rates of decay.
    exact = 0.049 * 2.2e5 / (fast - thermal) * np.exp(-thermal * 5e-4)
    assert program.run(problem)["probes"] == pytest.approx([exact], rel=0.01)


@pytest.mark.slow
def test_the_truncations_of_many_adaptive_steps_do_not_add_up(program):
    problem = dict(x_cells=12, y_cells=12, azimuthal_angles=32, polar_angles=16, scattering=0.01,
                   initial_flux="exp(-10 * (x^2 + y^2))", end_time=3, step_control="adaptive",
                   step_tolerance=1e-6, tolerance=1e-5, lines="-1, 0.1 : 1, 0.1 : 41",
                   **mirrors(FACES[:3]))
    local, full = (program.run(problem, method=method).table("line-1.csv")["scalar_flux"]
                   for method in ("local low rank", "full rank"))
    assert relative_error(local, full) <= 10 * 1e-5
