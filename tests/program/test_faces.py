"""Periodic, Lambertian and Fresnel faces, against published values and closed forms."""

import numpy as np
import pytest

from harness import METHODS, as_points, mirrors, slow

SLAB = dict(dimension=1, x_planes="0, 1", x_cells=20, degree=3, polar_rule="double gauss")
SUN = {"sun": dict(face="X lower", current=1)}
ALL_METHODS = METHODS + ["local low rank"]


def expn(order, depth):
    """The exponential integral."""
    points, weights = np.polynomial.legendre.leggauss(64)
    mu = (points + 1) / 2
    return weights @ (mu**(order - 2) * np.exp(-depth / mu)) / 2


def periodic(axes):
    return {f"{axis}_{side}": "periodic" for axis in axes for side in ("lower", "upper")}


def test_a_lambertian_floor_under_an_absorber(program):
    """DISORT's case 6c, at its 16 streams."""
    depths = [0, 0.5, 1]
    views = "; ".join(f"{-mu}, 0, {np.sqrt(1 - mu**2)}" for mu in (0.1, 1))
    run = program.run(
        SLAB, scattering=0, absorption=1, polar_angles=16, x_upper="lambertian 0.5",
        beams={"sun": dict(face="X lower", current=100, direction=f"0.5, {0.75**0.5}, 0")},
        tallies={str(x): dict(plane=f"x = {x}") for x in depths},
        radiances={str(x): dict(position=x, directions=views) for x in depths})
    up, down = ([run["tallies"][str(x)][key] for x in depths] for key in ("backward", "forward"))
    assert up == pytest.approx([1.4845, 2.99914, 6.76676], rel=1e-4)
    assert down == pytest.approx([100, 36.7879, 13.5335], rel=1e-4)
    assert np.ravel([run["radiances"][str(x)] for x in depths]) == pytest.approx(
        [9.77882e-5, 0.792386, 0.0145131, 1.30642, 2.15393, 2.15393], rel=1e-4)
    assert run["balance"]["outflow"]["x_upper"] == pytest.approx(6.76676, rel=1e-4)
    assert run["warnings"] == []


@pytest.mark.parametrize("rule", ["gauss", "double gauss"])
def test_a_half_space_of_glass(program, rule):
    """Wang, Jacques and Zheng (1995)."""
    run = program.run(SLAB, x_planes="0, 1, 40", x_cells="10, 40", scattering=0.9, absorption=0.1,
                      polar_angles=16, polar_rule=rule, x_lower="fresnel 1.5", beams=SUN)
    assert run["balance"]["outflow"]["x_lower"] == pytest.approx(0.2597, abs=2e-3)
    assert run["balance"]["inflow"]["x_lower"] == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("shape", ["slab", "R-Z"])
def test_three_layers_of_tissue(program, shape):
    """Wang, Jacques and Zheng (1995). The disc is so wide that its rim does not count."""
    z = "x" if shape == "slab" else "y"
    problem = SLAB | dict(polar_angles=32) if shape == "slab" else dict(
        geometry="cylindrical", x_planes="0, 1000", x_cells=1, degree=2, azimuthal_angles=32,
        polar_angles=16)
    run = program.run(
        problem | {f"{z}_planes": "0, 0.1, 0.2, 0.4", f"{z}_cells": "12, 4, 8",
                   f"{z}_lower": "fresnel 1.37", f"{z}_upper": "fresnel 1.37"},
        absorption=2, scattering=10, phase_function="henyey-greenstein 0.7",
        beams={"sun": dict(face=f"{z.upper()} lower", current=1)},
        regions={"middle": dict(where=f"{z} < 0.2", absorption=1, phase_function="isotropic"),
                 "top": dict(where=f"{z} < 0.1", absorption=1, scattering=100,
                             phase_function="henyey-greenstein 0.9")})
    beam = run["balance"]["inflow"][f"{z}_lower"]
    back, through = (run["balance"]["outflow"][f"{z}_{side}"] / beam
                     for side in ("lower", "upper"))
    assert [back - (0.37 / 2.37)**2, through] == pytest.approx([0.2378, 0.097], abs=2e-3)
    assert abs(run["balance"]["imbalance"]) <= 1e-5 and run["warnings"] == []


def test_a_slanting_beam_in_a_pane(program):
    """It bends by Snell's law, and bounces to and fro. So does a ray that comes from a source."""
    outside, index = 0.6, 1.5
    inside = np.sqrt(1 - (1 - outside**2) / index**2)
    share = np.mean([((a - b) / (a + b))**2
                     for a, b in ((outside, index * inside), (index * outside, inside))])
    through = np.exp(-0.3 / inside)
    pane = SLAB | dict(scattering=0, absorption=0.3, x_lower="fresnel 1.5", x_upper="fresnel 1.5")
    run = program.run(pane, beams={"sun": dict(face="X lower", current=1, direction="0.6, 0.8, 0")})
    passed = (1 - share)**2 * through / (1 - (share * through)**2)
    assert list(run["balance"]["outflow"].values()) == pytest.approx(
        [share + share * through * passed, passed], rel=1e-6)

    run = program.run(pane, source=0.3, radiances={"eye": dict(
        position=1, directions=f"{inside}, {np.sqrt(1 - inside**2)}, 0")})
    assert run["radiances"]["eye"] == pytest.approx(
        [(1 - through) / (1 - share * through) / (4 * np.pi)], rel=1e-5)


def test_light_that_is_trapped_in_a_pane(program):
    """All beyond the critical angle stays, so the rule needs an edge there."""
    pane = SLAB | dict(scattering=0, absorption=1e-3, source=1e-3, probes=0.5,
                       x_lower="fresnel 1.5", x_upper="fresnel 1.5")
    run = program.run(pane)
    assert run["warnings"] == []
    assert run["probes"] == pytest.approx([0.74555], rel=1e-4)
    assert run["balance"]["outflow"]["x_lower"] == pytest.approx(1.2722e-4, rel=1e-3)
    (warning,) = program.run(pane, polar_rule="gauss")["warnings"]
    assert "double gauss" in warning


@pytest.mark.parametrize("mesh, is_resolved", [({}, False), (dict(x_cells=128, degree=3), True)])
def test_light_that_circles_in_a_ball(program, mesh, is_resolved):
    """The exact flux is an integral over chords."""
    run = program.run(mesh, dimension=1, geometry="spherical", x_planes="0, 1", scattering=0,
                      absorption=1e-3, source=1e-3, x_upper="fresnel 1.5", polar_angles=256,
                      probes=0.9, maximum_iterations=1000)
    assert (run["probes"] == pytest.approx([0.672], rel=0.05)) == is_resolved
    assert any("Degree" in warning for warning in run["warnings"]) != is_resolved


@pytest.mark.parametrize("method", ALL_METHODS)
def test_light_between_two_grey_walls(program, method):
    run = program.run(SLAB, scattering=0, absorption=1, source=1, polar_angles=32, method=method,
                      x_lower="lambertian 0.7", x_upper="lambertian 0.7", probes=0.5)
    passed = 2 * expn(3, 1)
    from_wall = 0.7 * (1 - passed) / (1 - 0.7 * passed)
    assert run["probes"] == pytest.approx([1 + (from_wall - 1) * expn(2, 0.5)], rel=1e-5)


def shifted_problem(dim, shift):
    """A box from 0 to 1 with 8 cells an axis, all of whose features are moved along x."""
    x = f"mod(x + {1 - shift}, 1)"
    points = np.random.default_rng(0).uniform(0, 1, (12, dim))
    points[:, 0] = (points[:, 0] + shift) % 1
    problem = periodic("xz" if dim == 3 else "x") | dict(
        dimension=dim, azimuthal_angles=8, polar_angles=4, tolerance=1e-10, scattering=f"2 + {x}",
        absorption=0.3, source=f"({x} < 0.25)" + " * y" * (dim > 1), probes=as_points(points),
        levels=f"({x} < 0.125)" + " * (y < 0.5)" * (dim > 1) + " * 2" * (dim < 3),
        regions={"block": dict(where=f"{x} > 0.75", absorption=3)})
    for axis in "xyz"[:dim]:
        problem |= {f"{axis}_planes": "0, 1", f"{axis}_cells": 8 if axis == "x" else 4}
    if dim > 1:
        problem |= dict(y_lower="lambertian 0.4", y_upper="fresnel 1.3", beams={"sun": dict(
            face="Y upper", direction="2, -1, 0.5", current=f"{x} < 0.5")})
        problem["radiances"] = {"eye": dict(position=as_points(points[:1]),
                                            directions="3, 1, 0; -2, -0.5, 0")}
    return problem


@pytest.mark.parametrize("dim, entries", [
    (1, {}), (2, {}), (3, {}), (2, dict(end_time=1, steps=3, radiances={})),
    (2, dict(phase_function="henyey-greenstein 0.5", degree=2))])
def test_a_shifted_periodic_problem(program, dim, entries):
    first = program.run(shifted_problem(dim, 0) | entries)
    assert abs(first["balance"]["imbalance"]) <= 1e-8
    for ranks in 1, 3:
        run = program.run(shifted_problem(dim, 0.375) | entries, ranks=ranks)
        assert run["probes"] == pytest.approx(first["probes"], rel=1e-7)
        if dim > 1 and "end_time" not in entries:
            assert run["radiances"]["eye"] == pytest.approx(first["radiances"]["eye"], rel=1e-6)


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("cells", [1, 2, 6])
def test_a_symmetric_period_has_mirrors(program, method, cells):
    problem = dict(x_cells=cells, y_cells=5, azimuthal_angles=8, polar_angles=4, scattering=4,
                   absorption=0.2, source="exp(-x^2 - y)", probes="0.3, 0.1; -0.9, 0.7",
                   tolerance=1e-9)
    mirrored = program.run(problem | mirrors(["x_lower", "x_upper"]))
    run = program.run(problem | periodic("x"), method=method)
    assert run["probes"] == pytest.approx(mirrored["probes"], rel=1e-7)


@pytest.mark.parametrize("cells", [1, 4])
def test_a_point_on_a_periodic_face_lies_on_both_sides(program, cells):
    problem = periodic("x") | dict(dimension=1, x_planes="0, 1", x_cells=cells, absorption=2,
                                   degree=2)
    for place in 0, 1:
        flux = program.run(problem, point_sources={"lamp": dict(position=place)}, tolerance=1e-10,
                           probes="0.1; 0.9")["probes"]
        assert flux[0] == pytest.approx(flux[1], rel=1e-8)
    flux = program.run(problem, source="x", probes="0; 1; 1e-9; 0.999999999")["probes"]
    assert flux[:2] == pytest.approx([np.mean(flux[2:])] * 2, rel=1e-6)


@pytest.mark.parametrize("letters, is_whole", [("uvuv", True), ("uvvu", False)])
def test_a_lattice_goes_on_through_periodic_faces(program, letters, is_whole):
    run = program.run(periodic("xy"), x_planes="0, 2", y_planes="0, 1", x_cells=4, y_cells=2,
                      pitch=1, map=letters, corner="0, 0", source=1,
                      pins={letter: dict(materials=letter) for letter in "uv"},
                      materials={"u": dict(total=1), "v": dict(total=2)})
    assert any("leaves out" in warning for warning in run["warnings"]) != is_whole


def test_a_beam_wraps_round(program):
    run = program.run(periodic("x"), x_cells=16, y_cells=48, degree=4, scattering=0, absorption=0.2,
                      probes="0.3, 0.5", beams={"sun": dict(
                          face="Y lower", direction="0.96, 0.28, 0", current="2 + sin(pi * x)")})
    path = 1.5 / 0.28
    assert run["probes"] == pytest.approx(
        [(2 + np.sin(np.pi * (0.3 - 0.96 * path))) / 0.28 * np.exp(-0.2 * path)], rel=1e-5)


FACES_AND_MIRRORS = ["reflecting", "periodic", "white", "lambertian 0.5", "fresnel 1.4"]


@pytest.mark.parametrize("dim", [1, 2, slow(3)])
@pytest.mark.parametrize("scattering", [1, slow(10), 100, slow(1e3), 1e4])
def test_each_face_converges_like_mirrors(program, dim, scattering):
    problem = dict(dimension=dim, x_cells=16, y_cells=16, z_cells=8, scattering=scattering,
                   absorption=1e-3, source="exp(-8 * (x - 0.4)^2" + " - y^2" * (dim > 1) + ")")
    passes = [program.run(problem, x_lower=face, x_upper=face)["iterations"]
              for face in FACES_AND_MIRRORS]
    assert max(passes[1:]) <= 1.5 * passes[0]


def test_a_correction_leaves_no_layer_at_a_periodic_face(program):
    """These cells would resolve one, and it would double the passes."""
    problem = dict(dimension=1, x_cells=400, degree=2, scattering=1e3, absorption=0.01,
                   source="exp(-8 * (x - 0.4)^2)")
    mirrored, wrapped = (program.run(problem, x_lower=face, x_upper=face)["iterations"]
                         for face in FACES_AND_MIRRORS[:2])
    assert wrapped <= mirrored + 1


@pytest.mark.parametrize("entries, words", [
    (dict(x_lower="periodic"), ["Boundary/X lower", "Set X upper = periodic"]),
    (dict(y_upper="periodic", y_lower="reflecting"), ["Set Y lower = periodic"]),
    (dict(x_lower="lambertian 1.2"), ["Boundary/X lower", "albedo 1.2", "from 0 to 1"]),
    (dict(x_lower="lambertian -0.1"), ["albedo -0.1", "from 0 to 1"]),
    (dict(x_lower="lambertian"), ["albedo is missing", "lambertian 0.3"]),
    (dict(x_lower="fresnel 0"), ["refractive index 0", "inside over the one outside"]),
    (dict(x_lower="lambertian 0.3", beams=SUN), ["Beam sun", "Lambertian"]),
    (dict(x_lower="fresnel 0.75", beams={"sun": dict(direction="0.3, 0.95, 0")}),
     ["Beam sun/Direction", "critical angle"]),
    (periodic("x") | dict(beams=SUN), ["Beam sun", "periodic"]),
    (periodic("x") | dict(y_lower="white", y_upper="white"), ["every face", "absorption"])])
def test_what_is_refused(program, entries, words):
    message = program.refusal(dict(source=1) | entries)
    assert all(word in message for word in words), message
