"""Traced probes and radiances, against integrals along chords, published values and doubling."""

import re

import numpy as np
import pytest
from numpy.polynomial import legendre

from exact_answers import exponential_integral
from harness import PRM, SMALL, as_points, mirrors

TRACED = dict(probe_method="traced", fields=False)

# Kobayashi, Sugimura and Nagaya (2001), problem 3 without scattering, in the order of the shipped
# file's probes.
KOBAYASHI = [5.95659, 1.37185, 5.00871e-1, 2.52429e-1, 1.50260e-1, 9.91726e-2, 4.22623e-2,
             1.14703e-2, 3.24662e-3, 9.48324e-4, 2.45041e-2, 4.54477e-3, 1.42960e-3, 2.64846e-4,
             9.14210e-5, 3.27058e-5, 2.68415e-5, 1.70019e-5, 3.37981e-5, 6.04893e-6, 3.36460e-6]
KOBAYASHI_MESH = TRACED | dict(x_cells=12, y_cells=20, z_cells=12, angular_rule="product")


def test_kobayashi_without_scattering(program):
    text = (PRM / "benchmarks/kobayashi-duct.prm").read_text()
    path = program.write("absorbing.prm", re.sub(r"Scattering = \w+", "Scattering = 0", text))
    run = program.run(path, constants="shield = 0.1, duct = 1e-4", azimuthal_angles=16,
                      polar_angles=8, **KOBAYASHI_MESH)
    assert run["probes"] == pytest.approx(KOBAYASHI, rel=0.005)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_a_probe_behind_an_absorber_between_mirrors(program, dimension):
    sides = mirrors(["y_lower", "y_upper", "z_lower", "z_upper"][:2 * dimension - 2])
    run = program.run(TRACED | sides, dimension=dimension, x_planes="0, 1", x_cells=3, y_cells=2,
                      z_cells=2, levels="x < 0.3", scattering=0, absorption="2 * x", x_lower=3,
                      probes=as_points([[0.9, 0.2, -1][:dimension]]))
    assert run["probes"][0] == pytest.approx(1.5 * exponential_integral(2, 0.81), rel=1e-3)


@pytest.mark.parametrize("ranks, threads", [(1, 1), (3, 1), (1, 2)])
def test_a_glowing_ball_that_cuts_cells(program, ranks, threads):
    ball = dict(where="x^2 + y^2 + z^2 < 0.3^2", absorption=5, source=2)
    run = program.run(TRACED | dict(regions=dict(ball=ball), radiances=dict(
        view=dict(position="0.9, 0.2, 0", directions="1, 0, 0; -1, 0, 0"))), dimension=3, x_cells=5,
        y_cells=5, z_cells=4, levels="x < -0.2", scattering=0, region_outlines="resolved",
        probes="0.9, 0.6, 0.7; 0, 0, 0", ranks=ranks, threads=threads)

    def brightness(offset):
        return 0.4 * (1 - np.exp(-10 * np.sqrt(0.09 - offset**2)))

    distance = np.linalg.norm([0.9, 0.6, 0.7])
    width = np.arcsin(0.3 / distance)
    angles = (np.arange(2000) + 0.5) / 2000 * width
    outside = width * np.mean(brightness(distance * np.sin(angles)) * np.sin(angles)) / 2
    assert run["probes"] == pytest.approx([outside, 0.4 * (1 - np.exp(-1.5))], rel=2e-3)
    assert run["radiances"]["view"] == pytest.approx([brightness(0.2) / (4 * np.pi), 0], rel=1e-4)


def test_a_foil_inside_a_cell_is_seen(program):
    foil = dict(where="abs(x - 0.13) < 0.002", absorption=250)
    run = program.run(TRACED | dict(regions=dict(foil=foil)), dimension=1, x_cells=4, scattering=0,
                      region_outlines="resolved", x_lower=2, probes=0.9)
    assert run["probes"][0] == pytest.approx(exponential_integral(2, 1), rel=3e-3)


def test_a_small_far_source_is_seen(program):
    spark = dict(where="x < 0.01 && y < 0.01 && z < 0.01", source=1e6)
    mesh = {f"{axis}_{key}": value for axis in "xyz"
            for key, value in dict(planes="0, 0.01, 10", cells="1, 3").items()}
    run = program.run(TRACED | mesh | dict(regions=dict(spark=spark)), dimension=3, scattering=0,
                      probes="9.005, 7.005, 4.005")
    assert run["probes"][0] == pytest.approx(1 / (4 * np.pi * (81 + 49 + 16)), rel=3e-3)


def test_a_source_far_smaller_than_its_cell_is_seen(program):
    spark = dict(where="(x - 0.3)^2 + (y - 0.6)^2 < 0.004^2", source=1 / (np.pi * 0.004**2))
    run = program.run(TRACED | dict(regions=dict(spark=spark)), x_cells=2, y_cells=2, scattering=0,
                      region_outlines="resolved", probes="-0.9, -0.3; -0.5, 0")
    assert run["probes"] == pytest.approx([1 / 6, 1 / 4], rel=0.03)


PAIR = dict(total="1, 2", scattering_matrix="0.4, 0.4; 0.2, 1.2 | 0.2, 0.1; 0, 0.3",
            nu_fission="0.1, 0.4", chi="1, 0")
SMOOTH = dict(x_cells=12, y_cells=12, degree=3, angular_rule="quadruple range",
              azimuthal_angles=128, polar_angles=12, probes="0.3, 0.1; -0.6, 0.55", fields=False)


@pytest.mark.parametrize("problem", [
    dict(materials=dict(pair=PAIR), material="pair", source="1 + x", y_lower="reflecting"),
    dict(materials=dict(pair=PAIR), material="pair", problem="eigenvalue"),
    dict(phase_function="henyey-greenstein 0.6", scattering="2 + x",
         beams=dict(sun=dict(direction="1, 0.3, 0.2", current="(1 - y^2)^2"))),
    dict(phase_function="rayleigh", point_sources=dict(lamp=dict(position="-0.2, -0.7"))),
    dict(region_outlines="resolved", scattering=0, x_lower=1, x_upper=1, y_lower=1, y_upper=1,
         regions=dict(disc=dict(where="x^2 + y^2 < 0.4", scattering=50))),
], ids=["groups", "k", "beam", "point", "equilibrium"])
def test_traced_probes_agree_with_a_resolved_field(program, problem):
    traced, field = (program.run(SMOOTH | problem, probe_method=way) for way in ("traced", "field"))
    assert np.ravel(traced["group_probes"]) == pytest.approx(np.ravel(field["group_probes"]),
                                                             rel=2e-3)
    assert traced["probes"] != field["probes"]


def slab(phase_function, depth, sun, views, **entries):
    """A conservative layer under a beam of the current pi mu_0."""
    radiances = {str(x): dict(position=x, directions=as_points(directions))
                 for x, directions in views.items()}
    return dict(dimension=1, x_planes=f"0, {depth}", degree=2, phase_function=phase_function,
                beams=dict(sun=dict(direction=as_points([sun]), current=np.pi * sun[0])),
                radiances=radiances, polar_rule="double gauss", fields=False) | entries


def toward(cosine, azimuth=0):
    sine = np.sqrt(1 - cosine**2)
    return [cosine, sine * np.cos(azimuth), sine * np.sin(azimuth)]


def test_disort_case_3a(program):
    """Its test takes the moments of Henyey-Greenstein 0.75 up to order 32."""
    moments = "legendre " + ", ".join(str(0.75**order) for order in range(33))
    views = {0: [toward(-mu) for mu in (0.1, 0.5, 1)], 1: [toward(mu) for mu in (1, 0.5, 0.1)]}
    run = program.run(slab(moments, 1, toward(1), views, polar_angles=16))
    assert run["radiances"]["0"] == pytest.approx([0.151159, 0.101103, 0.039546], rel=5e-3)
    assert run["radiances"]["1"] == pytest.approx([3.05855, 0.266648, 0.21375], rel=5e-3)


def test_disort_case_4a(program):
    """Likewise with Haze L, whose moments the shipped slab has."""
    text = (PRM / "benchmarks/slab-haze.prm").read_text().replace("\\\n", "")
    moments = ",".join(re.search(r"legendre .*", text)[0].split(",")[:33])
    cosines = 1, 0.5, 0.1, -0.1, -0.5, -1
    run = program.run(slab(moments, 1, toward(1), {x: [toward(mu) for mu in cosines]
                                                   for x in (0, 0.5, 1)}, polar_angles=32))
    assert np.array(list(run["radiances"].values())) == pytest.approx(np.array([
        [0, 0, 0, 0.0926837, 0.0659569, 0.0364755],
        [2.51608, 0.119287, 0.134962, 0.123887, 0.0402058, 0.0177746],
        [3.37302, 0.219835, 0.156893, 0, 0, 0]]), rel=5e-3)


def reflected_by_doubling(g, depth, sun, cosine, azimuth):
    """The radiance above a layer, from one mode of the phase function after another."""
    points, weights = legendre.leggauss(40)
    mu, weights = np.r_[(points + 1) / 2, sun, cosine], np.r_[weights / 2, 0, 0]
    turns = np.arange(512) * 2 * np.pi / 512
    across = np.sqrt(1 - mu**2)
    modes = [np.fft.rfft((1 - g * g) / (1 + g * g - 2 * g * (
        sign * np.outer(mu, mu)[..., None] + np.outer(across, across)[..., None] * np.cos(turns)))
        ** 1.5).real / 512 for sign in (1, -1)]
    total, thin = 0, depth / 2**28
    for m in range(40):
        on, back = (thin * phase[..., m] / (2 * mu[:, None]) for phase in modes)
        r, t = back * weights, np.diag(1 - thin / mu) + on * weights
        up, down, direct = back[:, -2] / 2, on[:, -2] / 2, np.exp(-thin / sun)
        for _ in range(28):
            bounces = np.linalg.inv(np.eye(len(mu)) - r @ r)
            between = bounces @ (down + r @ up * direct)
            up, down = up + t @ (up * direct + r @ between), down * direct + t @ between
            r, t, direct = r + t @ bounces @ r @ t, t @ bounces @ t, direct**2
        total += (2 if m else 1) * up[-1] * np.cos(m * azimuth)
    return total


@pytest.mark.parametrize("sun, cosine, azimuth", [(1, 1, 0), (0.5, 0.5, np.pi), (0.5, 0.3, 0.4)])
def test_a_thin_cloud_at_any_azimuth(program, sun, cosine, azimuth):
    problem = slab("henyey-greenstein 0.85", 0.4, toward(sun, 1),
                   {0: [toward(-cosine, 1 + azimuth)]})
    exact = reflected_by_doubling(0.85, 0.4, sun, cosine, azimuth)
    for angles, rule, allowed in [(64, "double gauss", 1e-3), (16, "gauss", 0.05)]:
        run = program.run(problem, polar_angles=angles, polar_rule=rule, ranks=1 + (angles == 64))
        assert run["radiances"]["0"][0] == pytest.approx(exact, rel=allowed)


def test_groups_that_scatter_alike_add_up_to_one(program):
    problem = slab("legendre 1, 0.5, 0.25", 2, toward(0.6),
                   {0.5: [toward(-0.4, 1), toward(0.7, 2)]}, x_upper="reflecting")
    matrices = " | ".join(f"{0.5 * f}, {0.4 * f}; {0.3 * f}, {0.6 * f}" for f in (1, 0.5, 0.25))
    two = program.run(problem, phase_function="isotropic", material="pair",
                      materials=dict(pair=dict(total="1, 1", scattering_matrix=matrices)))
    one = program.run(problem, scattering=0.9, absorption=0.1)
    assert two["radiances"]["0.5"] == pytest.approx(one["radiances"]["0.5"], rel=1e-4)
    assert np.sum(two["group_radiances"]["0.5"], axis=1) == pytest.approx(two["radiances"]["0.5"])


def test_a_radiance_has_an_error_bar(program):
    problem = slab("henyey-greenstein 0.85", 0.4, toward(0.5), {0: [toward(-0.3)]},
                   polar_rule="gauss")
    run = program.run(problem, "--estimate-error")
    error = abs(run["radiances"]["0"][0] - reflected_by_doubling(0.85, 0.4, 0.5, 0.3, 0))
    assert run["error_estimate"]["radiances"]["0"][0]["directions"] == pytest.approx(error, rel=0.3)


VIEW = dict(position="0, 0", directions="1, 0, 1")


@pytest.mark.parametrize("entries, reason", [
    (TRACED | dict(end_time=1), "Probe method: rays are traced only in a steady"),
    (dict(radiances=dict(v=VIEW), end_time=1), "only in a steady"),
    (dict(radiances=dict(v=dict(directions="1, 0, 0"))), "v/Position: the radiance does not say"),
    (dict(radiances=dict(v=VIEW | dict(position="2, 0"))), "outside the mesh"),
    (dict(radiances=dict(v=dict(position="0, 0"))), "has no direction"),
    (dict(radiances=dict(v=VIEW | dict(directions="1, 0"))), "three components"),
    (dict(radiances=dict(v=VIEW | dict(directions="0, 0, 0"))), "not all zero"),
    (dict(radiances=dict(v=VIEW), phase_function="rayleigh",
          beams=dict(sun=dict(direction="1, 0, 1"))), "does not tell +z from -z"),
], ids=str)
def test_refusals(program, entries, reason):
    assert reason in program.refusal(SMALL | entries)


@pytest.mark.parametrize("height", [0.2, 0.3, 0.48])
def test_a_probe_sees_the_ends_of_a_lit_wall_at_any_angle(program, height):
    """In a void, φ is the share of the circle that the wall fills."""
    run = program.run(TRACED | dict(x_planes="-0.5, 0.5", y_planes="0, 1", x_cells=2, y_cells=2,
                                    scattering=0, y_lower=1, probes=f"0, {height}"))
    assert run["probes"][0] == pytest.approx(np.arctan2(0.5, height) / np.pi, rel=1e-3)
