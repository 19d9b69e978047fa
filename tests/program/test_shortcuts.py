"""The shortcuts in problems with groups, matter and mirrors, against plain and tight solves."""

import numpy as np
import pytest

from coupled_solver import typed
from harness import FACES, SMALL, mirrors, slow

SCATTERING = np.array([[0.3, 0.25, 0.04, 0], [0, 0.7, 0.45, 0.04], [0, 0.05, 1.5, 0.42],
                       [0, 0, 0.6, 2.35]])
MODERATOR = dict(total=[0.6, 1.2, 2, 3], scattering_matrix=[SCATTERING], speeds=[8, 4, 2, 1])
FUEL = MODERATOR | dict(nu_fission=[0, 0.01, 0.03, 0.06], chi=[1, 0, 0, 0])
SKEWED = MODERATOR | dict(scattering_matrix=[SCATTERING * 0.35**order for order in range(4)])
DUCT = dict(where="x > 2 && x < 10 && y < 1", scattering=0)

# Large enough for cycles of diffusion, and for work on few moments.
GROUPS = dict(x_planes="0, 12", y_planes="0, 12", x_cells=28, y_cells=28, azimuthal_angles=32,
              polar_angles=16, x_lower="reflecting", y_lower="reflecting", material="m",
              materials=typed({"m": MODERATOR}), source="x < 2 && y < 2", fields=False,
              probes="1, 1; 7, 3")
HEAT = dict(problem="thermal", radiation_constant=1, speed=3, scattering=0.5, x_cells=8, y_cells=6,
            absorption="2 / (0.1 + T^2)", material_energy="T + T^3", initial_temperature=0.3,
            x_lower="black body 1", end_time=0.3, steps=3, azimuthal_angles=32, polar_angles=8,
            group_edges="0.01, 1, 4, 30", probes="-0.8, 0.1; 0, 0.7")
PROBLEMS = {
    "upscatter": GROUPS,
    "duct": GROUPS | dict(regions={"duct": DUCT}),
    "anisotropic": GROUPS | dict(materials=typed({"m": SKEWED})),
    "fission": GROUPS | dict(materials=typed({"m": FUEL})),
    "eigenvalue": GROUPS | dict(materials=typed({"m": FUEL}), problem="eigenvalue", source=0),
    "time steps": GROUPS | dict(end_time=2, steps=2),
    "refined": GROUPS | dict(levels="x < 3 && y < 3", regions={"duct": DUCT}),
    "opposite mirrors": GROUPS | mirrors(FACES[:3]),
    "anisotropic between mirrors": GROUPS | dict(materials=typed({"m": SKEWED}),
                                                 **mirrors(FACES[:3])),
    "3D": GROUPS | dict(dimension=3, x_cells=9, y_cells=9, z_cells=9, z_planes="0, 12",
                        probes="1, 1, 1; 7, 3, 6"),
    "1D": GROUPS | dict(dimension=1, source="x < 2", probes="1; 7", y_lower="vacuum"),
    "thermal": HEAT,
    "other faces": GROUPS | dict(x_lower="periodic", x_upper="periodic", y_lower="lambertian 0.8",
                                 y_upper="fresnel 1.4"),
    "R-Z": GROUPS | dict(geometry="cylindrical", x_lower="vacuum", x_upper="white", polar_angles=20,
                         levels="x < 3 && y < 3"),
}
PLAIN = dict(method="full rank")
ASKED = dict(coarse_directions=True, single_precision=True)


def assert_agrees(run, truth):
    assert run["group_probes"] == pytest.approx(np.array(truth["group_probes"]), rel=1e-5)
    assert run["scalar_flux"]["l2"] == pytest.approx(truth["scalar_flux"]["l2"], rel=3e-6)
    assert run["balance"]["outflow"] == pytest.approx(truth["balance"]["outflow"], rel=1e-4)


@pytest.mark.parametrize("name, ranks, threads", [
    *((name, 1, 1) for name in PROBLEMS if name not in ("3D", "refined")), ("refined", 2, 1),
    slow("3D", 1, 2), *(slow(name, 3, 1) for name in PROBLEMS)])
def test_coarse_directions_save_passes_and_keep_the_answer(program, name, ranks, threads):
    problem = PROBLEMS[name]
    plain = program.run(problem, **PLAIN, ranks=ranks, threads=threads)
    run = program.run(problem, **PLAIN, **ASKED, ranks=ranks, threads=threads)
    truth = program.run(problem, **PLAIN, tolerance=1e-9)
    assert_agrees(plain, truth)
    assert_agrees(run, truth)
    assert "coarse_directions" in run.summary and "coarse_directions" not in plain.summary
    assert run["total_iterations"] < plain["total_iterations"]


@pytest.mark.parametrize("method", ["automatic", "local low rank"])
def test_the_shortcuts_can_be_switched_off(program, method):
    problem = GROUPS | dict(x_cells=8, y_cells=8, method=method)
    run = program.run(problem)
    plain = program.run(problem, coarse_directions=False, single_precision=False)
    assert_agrees(run, plain)
    assert "coarse_directions" in run.summary and "coarse_directions" not in plain.summary
    assert "single precision" in run.stdout and "single precision" not in plain.stdout


def test_a_shortcut_that_cannot_be_had_is_named(program):
    run = program.run(SMALL, iteration="source iteration", **ASKED)
    assert "No coarse directions" in run.stdout and "No single precision" in run.stdout


def test_a_duct_costs_few_passes(program):
    solid, hollow = (program.run(PROBLEMS[name], **PLAIN) for name in ("upscatter", "duct"))
    assert hollow["iterations"] <= solid["iterations"] + 4


@pytest.mark.parametrize("name", ["anisotropic", "eigenvalue", "time steps", "thermal"])
def test_the_timers_add_up(program, name):
    seconds = dict(program.run(PROBLEMS[name])["seconds"])
    total = seconds.pop("total")
    assert min(seconds.values()) > 0
    assert 0.9 * total <= sum(seconds.values()) <= total


@pytest.mark.parametrize("method", ["full rank", "sketched low rank"])
def test_a_small_outflow_needs_no_rounds(program, method):
    problem = dict(x_planes="0, 2", y_planes="0, 2", x_cells=128, y_cells=128, scattering=150,
                   absorption=0.05, source="exp(-20 * ((x - 0.8)^2 + (y - 1.1)^2))", fields=False)
    run, truth = program.run(problem, method=method), program.run(problem, tolerance=1e-10)
    assert run["balance"]["outflow"] == pytest.approx(truth["balance"]["outflow"], rel=1e-4)
    assert run["iterations"] <= 11
