"""Implicit time steps, against a direct solve, closed forms and the steady solution."""

import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest

from harness import FACES, METHODS, SMALL, mirrors, relative_error, slow
from problems import solution

CLOSED = SMALL | mirrors(FACES[:4])


@pytest.mark.parametrize("name, method, ranks", [
    ("1D", "full rank", 1), ("1D", "low rank", 2), ("2D", "full rank", 2), ("2D", "low rank", 1),
    ("2D", "sketched low rank", 3), ("3D", "sketched low rank", 1),
    slow("1D", "sketched low rank", 4), slow("3D", "full rank", 3), slow("3D", "low rank", 2)])
def test_irregular_transient(program, name, method, ranks):
    exact = solution(name, transient=True)
    run = program.run(exact.problem, probes=exact.probes, method=method, tolerance=1e-10,
                      angular_flux=True, ranks=ranks)
    flux = run.angular_flux()
    assert exact.error(run) <= 1e-8
    assert exact.angular_error(flux) <= 1e-8
    assert flux["time"] == pytest.approx(0.9)
    assert flux["storage"] == ("full" if method == "full rank" else "factors")
    assert np.abs(run.table("steps.csv")["imbalance"]).max() <= 1e-8


@pytest.mark.parametrize("scheme, order", [("backward euler", 1), ("bdf2", 2)])
def test_order_in_an_infinite_medium(program, scheme, order):
    """phi' / 2 + phi / 2 = exp(t) and phi(0) = 3 give phi = exp(t) + 2 exp(-t)."""
    errors = [program.run(CLOSED, x_cells=1, y_cells=1, source="exp(t)", initial_flux=3, speed=2,
                          end_time=1, steps=steps, scheme=scheme, probes="0, 0",
                          tolerance=1e-10)["probes"][0] - np.e - 2 / np.e for steps in (40, 80)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("scheme, order, method", [
    ("bdf2", 2, "sketched low rank"), slow("bdf2", 2, "low rank"), slow("bdf2", 2, "full rank"),
    slow("backward euler", 1, "full rank")])
def test_order_with_inflow_that_varies(program, scheme, order, method):
    coarse, medium, fine = (
        program.run(dict(dimension=1, x_cells=8, x_lower="sin(2 * t)^4", absorption=0.5),
                    end_time=1, steps=steps, scheme=scheme, method=method, tolerance=1e-9,
                    lines="-1 : 1 : 30").table("line-1.csv")["scalar_flux"]
        for steps in (40, 80, 160))
    ratio = relative_error(coarse, medium) / relative_error(medium, fine)
    assert np.log2(ratio) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("method", METHODS)
def test_a_long_run_reaches_the_steady_solution(program, method):
    steady = solution("2D")
    run = program.run(steady.problem, probes=steady.probes, end_time=200, steps=20, method=method)
    assert steady.error(run) <= 3e-6


@pytest.mark.parametrize("method", METHODS)
def test_large_steps_in_a_thick_medium_stay_stable_and_accelerated(program, method):
    """A step spans 50,000 collisions. The mode decays as diffusion says: at pi^2 / (6 sigma)."""
    run = program.run(dict(degree=2, x_cells=6, y_cells=6, azimuthal_angles=8, polar_angles=4,
                           scattering=1000, initial_flux="cos(pi * x / 2) * cos(pi * y / 2)",
                           end_time=600, steps=12, probes="0, 0", method=method))
    steps = run.table("steps.csv")
    assert steps["probe_1"] == pytest.approx(np.exp(-np.pi**2 / 6000 * steps["time"]), rel=1e-2)
    assert steps["iterations"].max() <= 12


@pytest.mark.parametrize("method", METHODS + ["local low rank"])
@pytest.mark.parametrize("scattering, end_time", [(5, 1), slow(0.1, 3), slow(300, 100)])
def test_a_closed_scattering_box_keeps_its_content(program, method, scattering, end_time):
    """The initial flux is a polynomial, whose integral over the box is 4."""
    run = program.run(CLOSED, scattering=scattering, absorption=0, source=0, azimuthal_angles=16,
                      initial_flux="(1 + x)^2 * (1 + y) * 3 / 4", speed=2, end_time=end_time,
                      steps=100, method=method)
    assert run.table("steps.csv")["content"] == pytest.approx([4 / 2] * 100, rel=1e-6)


def test_a_pulse_may_die_away_below_the_smallest_number(program):
    run = program.run(SMALL, source=0, absorption=50, initial_flux=1, end_time=100, steps=300)
    assert run["converged"]
    assert run["scalar_flux"]["l2"] < 1e-100


def test_steps_and_frames(program):
    run = program.run(SMALL, end_time=1.4, steps=7, output_every=3, scheme="backward euler",
                      speed=3, probes="0, 0; 0.5, 0.5", tolerance=1e-10)
    steps, balance = run.table("steps.csv"), run["balance"]
    assert list(steps) == ["step", "time", "iterations", "rank", "content", "absorption",
                           "outflow", "imbalance", "probe_1", "probe_2"]
    assert steps["time"] == pytest.approx(0.2 * np.arange(1, 8))
    assert [steps["probe_1"][-1], steps["probe_2"][-1]] == pytest.approx(run["probes"], rel=1e-9)
    assert steps["content"][-1] == pytest.approx(run["scalar_flux"]["integral"] / 3, rel=1e-9)
    change = np.diff(steps["content"], prepend=0) / 0.2
    assert change + steps["absorption"] + steps["outflow"] == pytest.approx(balance["source"],
                                                                            rel=1e-7)
    assert balance["content_change"] == pytest.approx(change[-1], rel=1e-6)
    assert len(run.table("iterations.csv")["step"]) == steps["iterations"].sum()
    assert (run["time"]["end"], run["time"]["steps"]) == (1.4, 7)
    assert "left" in run.stdout

    frames = list(ElementTree.parse(run.folder / "solution.pvd").iter("DataSet"))
    assert [float(frame.get("timestep")) for frame in frames] == pytest.approx([0, 0.6, 1.2, 1.4])
    assert all((run.folder / frame.get("file")).exists() for frame in frames)
    assert not (run.folder / "checkpoint.h5").exists()
