"""Adaptive steps and output times, against closed forms of an infinite medium."""

import numpy as np
import pytest

from harness import FACES, METHODS, mirrors, slow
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
