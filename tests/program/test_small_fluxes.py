"""A flux far below the largest is right against its own size, or the run says that it is not."""

from functools import cache

import numpy as np
import pytest

from direct_solver import DirectSolution, grid, kron
from harness import LOW_RANK_METHODS, METHODS, SMALL, as_points, mirrors, slow

UNRESOLVED = "below what the iteration resolves"

# A source and a scatterer, with an absorber 40 mean free paths thick between them.
DEEP_SHIELD = dict(x_planes="0, 7", x_cells=140, y_cells=40, source="x < 1", probes="6.51, 0.01",
                   scattering="x < 1 || x > 5", absorption="x > 1 && x < 5 ? 10 : 0")

# The noise of a thick scatterer hides the detector's tally, and even its sign.
HIDDEN_DETECTOR = dict(
    x_cells=80, y_cells=80, scattering=10, source="x < -0.5",
    regions={"wall": dict(where="x > 0 && x < 0.5", scattering=0, absorption=50),
             "counter": dict(where="x > 0.5")})

# Shields that are small enough for the direct solver.
SLAB = dict(dimension=1, x_planes="0, 1, 2, 3", x_cells="8, 48, 8", scattering=4, source="x < 1",
            regions={"wall": dict(where="x > 1 && x < 2", scattering=0, absorption=36)})
STRIP = SLAB | dict(dimension=2, x_cells="4, 32, 4", y_cells=2, azimuthal_angles=8, polar_angles=2)
SHIELDS = {"slab": SLAB, "strip": STRIP,
           "slab with a mirror": SLAB | mirrors(["x_upper"]),
           "slab between mirrors": SLAB | mirrors(["x_lower", "x_upper"]),
           "strip between mirrors": STRIP | mirrors(["y_lower", "y_upper"])}
LINE = "0.01 : 2.99 : 40"


@cache
def direct(name):
    return DirectSolution(SHIELDS[name])


def close_to(value, share=1e-4):
    """Without the absolute tolerance of pytest, which every flux here would meet."""
    return pytest.approx(value, rel=share, abs=0)


def unresolved(run):
    return [warning for warning in run["warnings"] if UNRESOLVED in warning]


def assert_last_point_is_right(program, name, **options):
    exact = direct(name)
    point = grid(exact.quadrature(exact.degree + 1)[0])[-1]
    fluxes = kron(exact.probe_values) @ exact.phi
    assert 0 < fluxes[-1] < 1e-14 * fluxes.max()
    run = program.run(SHIELDS[name], probes=as_points([point]), **options)
    assert run["probes"] == close_to([fluxes[-1]])
    assert run["converged"] and not unresolved(run)


def slab_flux(x):
    exact = direct("slab")
    axis = exact.axes[0]
    cells = np.searchsorted(axis.centers + axis.widths / 2, x)
    nodes = 2 * (x - axis.centers[cells]) / axis.widths[cells]
    return np.array([axis.values([node])[cell] @ exact.phi for cell, node in zip(cells, nodes)])


@pytest.mark.parametrize("method", ["automatic", *map(slow, METHODS)])
def test_a_probe_behind_a_deep_shield(program, method):
    run = program.run(DEEP_SHIELD, method=method)
    assert run["probes"] == close_to([1.35e-20], 5e-3)  # An independent solver's three digits.
    assert not unresolved(run)


@pytest.mark.parametrize("options", [
    {}, dict(ranks=2), *(slow(dict(method=method)) for method in METHODS),
    slow(dict(iteration="source iteration")), slow(dict(acceleration="fully consistent")),
    slow(dict(x_cells=40, y_cells=40, levels=1))], ids=str)
def test_a_tally_behind_a_shield(program, options):
    run = program.run(HIDDEN_DETECTOR, **options)
    assert run["regions"]["counter"]["mean_flux"] == close_to(1.06e-13, 5e-3)
    assert not unresolved(run)


@pytest.mark.parametrize("problem", [DEEP_SHIELD, HIDDEN_DETECTOR], ids=["probe", "tally"])
def test_the_defaults_agree_with_a_field_that_is_converged_everywhere(program, problem):
    run = program.run(problem)
    tight = program.run(problem, stopping_rule="pointwise error", tolerance=1e-8,
                        maximum_iterations=1000)
    assert run["probes"] == close_to(tight["probes"], 1e-3)
    for name, region in tight["regions"].items():
        assert run["regions"][name] == close_to(region, 1e-3)


@pytest.mark.parametrize("name", SHIELDS)
def test_small_shields_agree_with_the_direct_solver(program, name):
    assert_last_point_is_right(program, name)


@pytest.mark.parametrize("iteration", ["gmres", "source iteration"])
@pytest.mark.parametrize("method", METHODS)
def test_each_method_and_iteration(program, method, iteration):
    assert_last_point_is_right(program, "strip", method=method, iteration=iteration)


@pytest.mark.parametrize("acceleration", ["fully consistent", "none"])
def test_each_other_acceleration(program, acceleration):
    assert_last_point_is_right(program, "strip", acceleration=acceleration)


@pytest.mark.parametrize("name", ["strip", slow("slab"), slow("strip between mirrors")])
def test_two_ranks(program, name):
    assert_last_point_is_right(program, name, ranks=2)


@pytest.mark.parametrize("name, mesh", [
    ("slab", dict(x_cells="8, 24, 8", levels="x > 1 && x < 2")),
    ("strip", dict(x_cells="2, 16, 2", y_cells=1, levels=1))])
def test_a_refined_mesh_with_the_same_cells(program, name, mesh):
    assert_last_point_is_right(program, name, **mesh)


def test_hanging_faces(program):
    problem = STRIP | dict(levels="x > 1.5 && y > 0", probes="2.9, 0.3")
    tight = program.run(problem, stopping_rule="pointwise error", tolerance=1e-8)
    assert 0 < tight["probes"][0] < 1e-14
    assert program.run(problem)["probes"] == close_to(tight["probes"])


@pytest.mark.parametrize("name", ["slab", "strip"])
def test_a_tiny_outflow_needs_no_probe(program, name):
    run = program.run(SHIELDS[name])
    assert run["balance"]["outflow"]["x_upper"] == close_to(direct(name).outflow(0, 1))


@pytest.mark.parametrize("method", ["automatic", *map(slow, METHODS)])
def test_the_pointwise_rule_converges_a_whole_line(program, method):
    run = program.run(SLAB, lines=LINE, stopping_rule="pointwise error", method=method)
    line = run.table("line-1.csv")
    assert line["scalar_flux"] == close_to(slab_flux(line["x"]))
    assert not unresolved(run)


def test_a_line_in_the_noise_is_reported(program):
    # No small tally or outflow is left, whose convergence would mend the line too.
    problem = HIDDEN_DETECTOR | dict(regions={"wall": HIDDEN_DETECTOR["regions"]["wall"]},
                                     x_upper="reflecting", lines="-0.99, 0.01 : 0.99, 0.01 : 40")
    [warning] = unresolved(program.run(problem))
    assert "line 1" in warning and "(0.99, 0.01)" in warning
    assert "Solver/Stopping rule = pointwise error" in warning

    run = program.run(problem, stopping_rule="pointwise error")
    assert run.table("line-1.csv")["scalar_flux"][-1] == close_to(2.726e-13, 5e-3)
    assert not unresolved(run)


def test_a_probe_in_the_noise_of_a_time_step_is_reported(program):
    # So long a step reaches the steady state.
    problem = HIDDEN_DETECTOR | dict(end_time=1e6, steps=1, probes="0.99, 0.01")
    warning = unresolved(program.run(problem))[0]
    assert "probe 1" in warning and "at step 1" in warning
    assert "Solver/Stopping rule = pointwise error" in warning

    run = program.run(problem, stopping_rule="pointwise error")
    assert run["regions"]["counter"]["mean_flux"] == close_to(1.06e-13, 5e-3)
    assert not unresolved(run)


def test_the_pointwise_rule_converges_time_steps(program):
    problem = SLAB | dict(end_time=30, steps=3, scheme="backward euler")
    exact = DirectSolution(problem)
    run = program.run(problem, probes=exact.probes, stopping_rule="pointwise error")
    assert run["probes"] == close_to(kron(exact.probe_values) @ exact.phi)


@pytest.mark.parametrize("method", LOW_RANK_METHODS)
def test_the_pointwise_rule_is_refused_for_time_steps_in_low_rank(program, method):
    message = program.refusal(SLAB, end_time=1, method=method, stopping_rule="pointwise error")
    assert "Stopping rule" in message and "low rank" in message


@pytest.mark.parametrize("method", METHODS)
def test_an_ordinary_problem_pays_nothing_for_its_probes(program, method):
    plain = program.run(SMALL, method=method)
    probed = program.run(SMALL, method=method, probes="0.1, 0.1; 0.9, -0.9")
    assert (probed["iterations"], probed["sweeps"]) == (plain["iterations"], plain["sweeps"])
