"""Point sources, against closed forms, symmetries and the balance."""

import numpy as np
import pytest

from exact_answers import exponential_integral
from harness import METHODS, as_points, mirrors, slow

BOX = dict(x_cells=6, y_cells=6, z_cells=4, azimuthal_angles=8, polar_angles=4, absorption=0.5,
           tolerance=1e-10, method="full rank", fields=False)
ABSORBER = dict(dimension=1, x_cells=64, degree=3, scattering=0, absorption=1, method="full rank")


def lamp(position, strength=1):
    return dict(point_sources={"lamp": dict(position=as_points([position]), strength=strength)})


def bessel_k0(x):
    """The midpoint rule on the integral of exp(-x cosh u) over u > 0."""
    return 0.1 * np.exp(-np.outer(x, np.cosh(np.arange(0.05, 8, 0.1)))).sum(axis=1)


def assert_balanced(run, strength):
    balance = run["balance"]
    assert balance["source"] == pytest.approx(strength, rel=1e-12)
    assert balance["absorption"] + sum(balance["outflow"].values()) == pytest.approx(strength,
                                                                                     rel=1e-6)


@pytest.mark.parametrize("x0", [0, 0.11], ids=["face", "inside"])
def test_absorbing_slab_is_a_sum_of_exponentials(program, x0):
    places = np.array([-0.7, -0.3, 0.4, 0.9])
    run = program.run(ABSORBER | lamp([x0], 3), probes=as_points(places[:, None]))
    cosines, weights = (values[4:] for values in np.polynomial.legendre.leggauss(8))
    exact = [3 * (weights / 2 / cosines) @ np.exp(-abs(x - x0) / cosines) for x in places]
    assert run["probes"] == pytest.approx(exact, rel=1e-4)


def test_absorbing_slab_tends_to_the_exponential_integral(program):
    run = program.run(ABSORBER | lamp([0.01]), polar_angles=64, polar_rule="double gauss",
                      probes="-0.49; 0.81")
    exact = [exponential_integral(1, x) / 2 for x in (0.5, 0.8)]
    assert run["probes"] == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("position", [(1,), (0.1, -0.2), (-1, 1), (0, 0.1, 0.5)], ids=str)
def test_the_box_gets_the_whole_strength(program, position):
    assert_balanced(program.run(BOX | lamp(position, 2.5), dimension=len(position)), 2.5)


def test_sources_add_up_and_can_be_set_on_the_command_line(program):
    sources = dict(a=dict(position="c, -c"), b=dict(position="0, 0", strength=7))
    run = program.run(BOX, "--set", "Medium/point  source B/Strength=4 * c", constants="c = 1/2",
                      source=1, point_sources=sources)
    assert_balanced(run, 4 + 1 + 2)


@pytest.mark.parametrize("dimension", [2, 3])
def test_source_on_a_vertex_is_symmetric(program, dimension):
    signs = np.array(list(np.ndindex(*[2] * dimension))) * 2 - 1
    run = program.run(BOX | lamp([0] * dimension), dimension=dimension,
                      probes=as_points(signs * [0.4, 0.2, 0.3][:dimension]))
    assert run["probes"] == pytest.approx([run["probes"][0]] * len(signs), rel=1e-7)


def test_source_on_mirrors_is_its_share_of_the_whole_problem(program):
    whole = program.run(BOX | lamp((0, 0), 4), probes="0.4, 0.2")
    quarter = program.run(BOX | lamp((0, 0)) | mirrors(["x_lower", "y_lower"]), probes="0.4, 0.2",
                          x_planes="0, 1", y_planes="0, 1", x_cells=3, y_cells=3)
    assert quarter["probes"] == pytest.approx(whole["probes"], rel=1e-7)


@pytest.mark.parametrize("dimension", [2, slow(3)])
def test_source_and_probe_are_reciprocal(program, dimension):
    a, b = (0, 0.1, 0.2)[:dimension], (0.55, -0.4, -0.6)[:dimension]
    there, back = (program.run(BOX | lamp(source), dimension=dimension, scattering="2 + x",
                               first_collision=False, probes=as_points([probe]))
                   for source, probe in [(a, b), (b, a)])
    assert there["probes"] == pytest.approx(back["probes"], rel=1e-6)


def test_scatterer_has_the_green_function_of_diffusion(program):
    radii = np.array([0.2, 0.3])
    run = program.run(BOX | lamp((0, 0)), x_cells=32, y_cells=32, degree=2, scattering=299.95,
                      absorption=0.05, tolerance=1e-6, probes=as_points(np.outer(radii, [.6, .8])))
    diffusion = 1 / 900
    exact = bessel_k0(radii * np.sqrt(0.05 / diffusion)) / (2 * np.pi * diffusion)
    assert run["probes"] == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("method", METHODS[1:])
def test_methods_agree(program, method):
    problem = BOX | lamp((0.1, 0)) | dict(probes="0.5, 0.4", tolerance=1e-7)
    assert program.run(problem, method=method)["probes"] == pytest.approx(
        program.run(problem)["probes"], rel=1e-4)


@pytest.mark.parametrize("position", [(0, 1 / 6), slow((0, 0)), slow((0, 1 / 6, 0.25))], ids=str)
def test_hanging_faces_on_three_ranks(program, position):
    problem = BOX | lamp(position) | dict(dimension=len(position), levels="x > 0",
                                          probes=as_points([[0.4] * len(position)]))
    parallel = program.run(problem, ranks=3)
    assert_balanced(parallel, 1)
    assert parallel["probes"] == pytest.approx(program.run(problem)["probes"], rel=1e-7)


def uncollided(dimension, sigma, distances):
    if dimension == 3:
        return np.exp(-sigma * distances) / (4 * np.pi * distances**2)
    sines = np.sin((np.arange(2000) + 0.5) * np.pi / 4000)
    return np.exp(-sigma * np.divide.outer(distances, sines)).mean(axis=-1) / (4 * distances)


@pytest.mark.parametrize("sigma", [0, 2])
@pytest.mark.parametrize("dimension", [2, 3])
def test_first_collisions_leave_no_rays(program, dimension, sigma):
    """The probes are exact. The regions, of one cell each, see the field."""
    rng = np.random.default_rng(dimension)
    source, places = rng.uniform(-0.1, 0.1, dimension), rng.uniform(-1, 1, (20, dimension))
    corners = np.array([[0.5, 0, 0], [-0.5, 0.375, 0.25], [0.875, -1, 0.875]])[:, :dimension]
    regions = {f"c{i}": dict(where=" && ".join(f"abs({axis} - {x + 0.0625}) < 0.0625"
                                               for axis, x in zip("xyz", corner)))
               for i, corner in enumerate(corners)}
    run = program.run(lamp(source) | dict(regions=regions), dimension=dimension, x_cells=16,
                      y_cells=16, z_cells=16 if dimension == 3 else 32, scattering=0,
                      absorption=sigma, probes=as_points(places), fields=False)
    inside = (np.array(list(np.ndindex(*[8] * dimension))) + 0.5) / 64
    means = [uncollided(dimension, sigma, np.linalg.norm(corner + inside - source, axis=1)).mean()
             for corner in corners]
    assert run["probes"] == pytest.approx(
        uncollided(dimension, sigma, np.linalg.norm(places - source, axis=1)), rel=1e-3)
    assert [region["mean_flux"] for region in run["regions"].values()] == pytest.approx(means,
                                                                                        rel=2e-3)
    assert run["balance"]["imbalance"] < 1e-12 and run["warnings"] == []


@pytest.mark.parametrize("sigma", [3, 1e4])
def test_a_black_wall_takes_its_solid_angle(program, sigma):
    """Of a cube with the source at its centre, each face takes a sixth."""
    wall = dict(where="x > 1", absorption=sigma)
    run = program.run(lamp((0, 0, 0)) | dict(regions=dict(wall=wall)), dimension=3, scattering=0,
                      x_planes="-1, 1, 11", x_cells="4, 5", y_cells=4, z_cells=4, fields=False)
    assert run["balance"]["outflow"]["x_lower"] == pytest.approx(1 / 6, rel=1e-3)
    side = 4 * (run["balance"]["outflow"]["y_lower"] - 1 / 6)
    assert run["regions"]["wall"]["absorption"] + side == pytest.approx(1 / 6, rel=2e-3)
    assert side < 1 / sigma


def test_a_pencil_is_followed_through_wide_cells(program):
    """The far end of the slit leaves it the angle 2 atan(1/64 / 2.5)."""
    wall = dict(where="x > 2 && x < 3 && abs(y - 5) > 1/64", absorption=1e5)
    run = program.run(lamp((0.5, 5)) | dict(regions=dict(wall=wall)), x_planes="0, 10", x_cells=10,
                      y_planes="0, 10", y_cells=10, scattering=0, fields=False,
                      levels="x > 2 && x < 3 && abs(y - 5) < 0.05 ? 6 : 0")
    through = np.arctan(1 / 160) / np.pi
    assert run["balance"]["outflow"]["x_upper"] == pytest.approx(through, rel=0.05)


def test_a_foil_in_an_expression_casts_its_shadow(program):
    run = program.run(lamp((1, 0.1, 0)), dimension=3, x_planes="0, 10", x_cells=10, y_cells=2,
                      z_cells=2, scattering=0, absorption="abs(x - 5.5) < 0.02 ? 50 : 0",
                      region_outlines="resolved", probes="9, 0.1, 0", fields=False)
    assert run["probes"][0] == pytest.approx(uncollided(3, 0.25, 8), rel=1e-3)


@pytest.mark.parametrize("wall", ["y > 0", "y < 0"])
def test_a_probe_on_the_edge_of_a_shadow_takes_half(program, wall):
    run = program.run(lamp((-0.5, 0)) | dict(regions=dict(wall=dict(where=wall, absorption=100))),
                      scattering=0, probes="0.5, 0", fields=False)
    assert run["probes"][0] == pytest.approx(1 / 8, rel=1e-6)


@pytest.mark.parametrize("dimension", [2, slow(3)])
def test_first_collisions_agree_with_many_directions(program, dimension):
    pair = dict(total="1, 2", scattering_matrix="0.4, 0.4; 0.1, 1 | 0.2, 0.2; 0, 0.3",
                nu_fission="0.2, 0.3", chi="1, 0")
    problem = lamp((0.1, -0.7, 0.2)[:dimension]) | dict(
        dimension=dimension, x_cells=8, y_cells=8, z_cells=8, degree=2, y_lower="reflecting",
        materials=dict(pair=pair), material="pair", azimuthal_angles=32, polar_angles=16,
        angular_rule="quadruple range", tolerance=1e-9, fields=False)
    traced, swept = (program.run(problem, first_collision=way) for way in (True, False))
    assert traced["balance"]["outflow"] == pytest.approx(swept["balance"]["outflow"], rel=5e-3)
    assert traced["group_integrals"] == pytest.approx(swept["group_integrals"], rel=5e-3)
    assert max(group["imbalance"] for group in traced["group_balance"]) < 1e-8


@pytest.mark.parametrize("entries, reason", [
    (dict(first_collision=False), "First collision is false"),
    (dict(end_time=1, steps=1), "depends on time"),
    (mirrors(["x_lower", "x_upper"]), "opposite mirrors"),
], ids=str)
def test_the_log_says_why_a_source_is_not_traced(program, entries, reason):
    assert reason in program.run(BOX | lamp((0, 0)) | entries).stdout


def test_strength_follows_time(program):
    run = program.run(BOX | lamp((0.1, 0), "t") | mirrors(["x_lower", "x_upper"]), dimension=2,
                      y_lower="reflecting", y_upper="reflecting", absorption=0, end_time=1, steps=4,
                      scheme="backward euler")
    assert run["scalar_flux"]["integral"] == pytest.approx((1 + 2 + 3 + 4) / 16, rel=1e-7)


def test_time_in_a_steady_problem_gets_a_warning(program):
    assert "Point source lamp/Strength uses t" in program.run(BOX | lamp((0, 0), "1 + t")).stdout


@pytest.mark.parametrize("source, entry, reason", [
    (dict(strength=1), "Position", "does not say where"),
    (dict(position="0, 2"), "Position", "outside the mesh"),
    (dict(position="0"), "Position", "1 coordinates"),
    (dict(position="0, 0", strength=-1), "Strength", "negative"),
    (dict(position="0, 0", strength="1 / t"), "Strength", "not finite"),
    (dict(position="0, 0", strength="1 + x"), "Strength", "t alone"),
], ids=str)
def test_refusals(program, source, entry, reason):
    message = program.refusal(BOX, point_sources={"lamp": source})
    assert f"Medium/Point source lamp/{entry}" in message and reason in message


def test_a_source_needs_a_name(program):
    assert "has no name" in program.refusal(BOX, point_sources={"": dict(position="0, 0")})


@pytest.mark.slow
def test_a_strength_that_turns_negative_stops_all_ranks(program):
    message = program.refusal(BOX | lamp((0.9, 0.9), "0.6 - t"), end_time=1, steps=4, ranks=3)
    assert "lamp/Strength" in message and "t = 0.75" in message
