"""Cylinders and spheres, against published values, closed forms and straight problems."""

import re
from math import factorial

import numpy as np
import pytest

from harness import PRM, as_points, assert_same_tallies, mirrors, relative_error, slow
from ranksweep_post.angular_flux import AngularFlux

SHAPES = {"sphere": dict(dimension=1, geometry="spherical"),
          "cylinder": dict(dimension=1, geometry="cylindrical"),
          "R-Z": dict(dimension=2, geometry="cylindrical", y_planes="0, 1", y_cells=4)}
UNIT = dict(x_planes="0, 1", x_cells=4, azimuthal_angles=12, polar_angles=6, tolerance=1e-10)
HANGING = {"sphere": "2 * (x < 0.3)", "cylinder": "2 * (x < 0.3)",
           "R-Z": "2 * (x < 0.3 && y < 0.3) + (x > 0.7 && y > 0.5)"}
each_shape = pytest.mark.parametrize("shape", SHAPES)


def along_radius(shape, radii):
    return as_points((r, 0.4)[:SHAPES[shape]["dimension"]] for r in radii)


def one_group(total, scattering, nu=0, fission=0):
    return dict(total=total, scattering_matrix=scattering) | (
        dict(nu_fission=nu * fission, chi=1) if nu else {})


# Sood, Forster and Parsons (2003): the critical outer radius of each material.
WATER = one_group(0.3264, 0.29376)
PLUTONIUM = one_group(0.3264, 0.225216, 2.84, 0.0816)
HEAVY = one_group(0.54628, 0.464338, 1.7, 0.054628)
SOOD = {
    8: ("sphere", {6.082547: PLUTONIUM}),
    9: ("cylinder", {3.39761: PLUTONIUM, 6.461335: WATER}),
    13: ("cylinder", {5.284935: one_group(0.3264, 0.248064, 2.7, 0.06528)}),
    16: ("sphere", {6.12745: one_group(0.3264, 0.248064, 2.797101, 0.06528), 9.191176: WATER}),
    23: ("cylinder", {16.554249: HEAVY}),
    24: ("sphere", {22.017156: HEAVY}),
    39: ("sphere", {18.30563081: one_group(0.54628, "0.464338 | 0.056312624", 1.808381, 0.054628)}),
    46: ("sphere", {5.231567: dict(
        total="0.2208, 0.336", scattering_matrix="0.0792, 0.0432; 0, 0.23616",
        nu_fission="3.1 * 0.0936, 2.93 * 0.08544", chi="0.575, 0.425")}),
    55: ("sphere", {16.049836: dict(
        total="0.65696, 2.52025", scattering_matrix="0.62568, 0.029227; 0, 2.44383",
        nu_fission="2.5 * 0.0010484, 2.5 * 0.050632", chi="1, 0")})}


@pytest.mark.parametrize("number", SOOD)
def test_sood(program, number):
    shape, layers = SOOD[number]
    radii = list(layers)
    run = program.run(
        SHAPES[shape], problem="eigenvalue", degree=3, x_planes=", ".join(map(str, [0] + radii)),
        x_cells=", ".join(["20"] * len(radii)), azimuthal_angles=128,
        polar_angles=128 if shape == "sphere" else 32, material=str(len(radii) - 1),
        materials={str(i): layers[radius] for i, radius in enumerate(radii)},
        regions={"core": dict(where=f"x < {radii[0]}", material="0")})
    assert run["k_effective"] == pytest.approx(1, abs=1e-4)
    assert run["iterations"] <= 15 and run["warnings"] == []


def test_the_flux_in_a_critical_sphere(program):
    run = program.run(PRM / "benchmarks/sood-8.prm")
    assert run["k_effective"] == pytest.approx(1, abs=1e-5)
    assert np.divide(run["probes"][1:], run["probes"][0]) == pytest.approx(
        [0.93538006, 0.75575352, 0.49884364, 0.19222603], abs=1e-4)


@pytest.mark.parametrize("ends, share", [("vacuum", 0.91423), ("reflecting", 0.793034)])
def test_what_leaks_from_a_disc(program, ends, share):
    """The shares are integrals over the chords."""
    run = program.run(SHAPES["R-Z"], x_planes="0, 0.2", y_planes="0, 0.1", x_cells=16, y_cells=8,
                      azimuthal_angles=64, polar_angles=32, scattering=0, absorption=1, source=1,
                      y_lower=ends, y_upper=ends)
    assert run["balance"]["source"] == pytest.approx(np.pi * 0.2**2 * 0.1, rel=1e-12)
    leak = sum(run["balance"]["outflow"].values()) / run["balance"]["source"]
    assert leak == pytest.approx(share, rel=1e-3)


@each_shape
@pytest.mark.parametrize("degree, inner", [(1, 0), (2, 0.1), (3, 0), (4, 0)])
def test_a_constant_is_kept(program, shape, degree, inner):
    faces = ["x_upper"] + ["x_lower"] * (inner > 0) + ["y_lower", "y_upper"] * (shape == "R-Z")
    run = program.run(UNIT | SHAPES[shape] | dict.fromkeys(faces, 3), degree=degree, scattering=0,
                      x_planes=f"{inner}, 1", levels=HANGING[shape], absorption="x > 0.5 ? x : 2",
                      source="3 * (x > 0.5 ? x : 2)")
    assert [run["scalar_flux"][key] for key in ("min", "max")] == pytest.approx([3, 3], rel=1e-12)


@each_shape
@pytest.mark.parametrize("scattering", [1, 10, 100])
def test_the_flux_has_no_dip_at_the_axis(program, shape, scattering):
    radii = np.linspace(0, 0.3, 31)
    flux = program.run(UNIT | SHAPES[shape], x_cells=40, degree=2, azimuthal_angles=16,
                       polar_angles=8, scattering=scattering, source=1,
                       probes=along_radius(shape, radii))["probes"]
    assert np.all(np.diff(flux) < 0)


@each_shape
@pytest.mark.parametrize("degree", [1, 2, slow(3)])
@pytest.mark.parametrize("is_refined", [False, True])
def test_the_order_in_space(program, shape, degree, is_refined):
    """The source dies away before the faces, so that no kink comes from their corners. On the axis
    the discrete ordinates have a faint term in r^2.4, which bounds the order in a cylinder."""
    dim = SHAPES[shape]["dimension"]
    points = np.random.default_rng(0).uniform(0, 1, (2000, dim))
    points[:, 0] **= 1 / (3 if shape == "sphere" else 2)  # They lie evenly in the volume.
    problem = UNIT | SHAPES[shape] | dict(
        scattering=2, absorption=6, y_planes="-1, 2", x_planes="0, 1.5", probes=as_points(points),
        source="exp(-8 * x^2)" + " * exp(-8 * (y - 0.5)^2)" * (dim - 1), fields=False,
        levels="x < 0.375" + " && y < 0.5" * (dim - 1) if is_refined else 0)
    exact, coarse, fine = (
        program.run(problem, degree=k, x_cells=n, y_cells=2 * n)["probes"]
        for k, n in ((4, 32), (degree, 12), (degree, 24)))
    order = np.log2(relative_error(coarse, exact) / relative_error(fine, exact))
    assert min(degree + 0.75, np.inf if shape == "sphere" else 3.4) <= order <= degree + 1.25


@each_shape
@pytest.mark.parametrize("is_refined", [False, True])
def test_the_thick_diffusion_limit(program, shape, is_refined):
    """The source is the lowest mode of the Laplacian, and a cell is 600 mean free paths wide."""
    radii, zero = np.linspace(0, 0.8, 5), 2.404825557695773
    bessel = np.polynomial.Polynomial([(-zero**2 / 4)**k / factorial(k)**2 for k in range(10)])
    series = " + ".join(f"{float(c)!r} * x^{2 * k}" for k, c in enumerate(bessel.coef))
    source, mode, buckling = {
        "sphere": ("sin(pi * x) / (pi * x)", np.sinc(radii), np.pi**2),
        "cylinder": (f"abs({series})", bessel(radii**2), zero**2),
        "R-Z": (f"abs({series}) * sin(pi * y)", bessel(radii**2) * np.sin(0.4 * np.pi),
                zero**2 + np.pi**2)}[shape]
    run = program.run(UNIT | SHAPES[shape], x_cells=16, y_cells=16, scattering=1e4, source=source,
                      levels=HANGING[shape] if is_refined else 0, tolerance=1e-6,
                      probes=along_radius(shape, radii))
    assert run["probes"] == pytest.approx(list(3e4 * mode / buckling), rel=1e-2)
    assert run["iterations"] <= 20


@each_shape
@pytest.mark.parametrize("inner", [0, slow(0.1)])
def test_the_balance_on_ranks_and_threads(program, shape, inner):
    dim = SHAPES[shape]["dimension"]
    problem = UNIT | SHAPES[shape] | dict(
        x_planes=f"{inner}, 1", x_cells=7, y_cells=6, levels=HANGING[shape], degree=2,
        scattering="3 + x", absorption=0.2, source="1 + x", x_upper=0.3, region_outlines="resolved",
        phase_function="henyey-greenstein 0.5", scattering_order=3,
        lines=" : ".join(along_radius(shape, [r]) for r in (0.11, 0.99)) + " : 9",
        regions={"ball": dict(where="x^2" + " + (y - 0.5)^2" * (dim - 1) + " < 0.16",
                              absorption=3)})
    serial = program.run(problem)
    assert abs(serial["balance"]["imbalance"]) <= 1e-8
    assert serial["regions"]["ball"]["volume"] == pytest.approx({
        "sphere": 4 / 3 * np.pi * (0.4**3 - inner**3), "cylinder": np.pi * (0.16 - inner**2),
        "R-Z": 4 / 3 * np.pi * (0.16 - inner**2)**1.5}[shape], rel=1e-4)
    assert_same_tallies(program.run(problem, ranks=3), serial)
    assert_same_tallies(program.run(problem, threads=2), serial)


@pytest.mark.parametrize("shape", ["sphere", "cylinder"])
def test_a_void_at_the_centre_is_a_mirror(program, shape):
    problem = UNIT | SHAPES[shape] | dict(scattering="x > 0.5", source="x > 0.5", probes=0.8,
                                          degree=3, azimuthal_angles=128)
    problem["polar_angles"] = 128 if shape == "sphere" else 6
    hollow = program.run(problem, x_planes="0.5, 1", x_lower="reflecting")
    assert program.run(problem, x_cells=8)["probes"] == pytest.approx(hollow["probes"], rel=2e-3)


@pytest.mark.parametrize("shape, source, is_missed", [
    ("sphere", "1 / x^2", False), ("cylinder", "1 / x", False),
    ("sphere", "exp(-(x / 0.01)^2) / (pi * 0.01^2)^1.5", True),
    ("cylinder", "exp(-(x / 0.01)^2) / (pi * 0.01^2)", True)])
def test_a_narrow_source_on_the_axis(program, shape, source, is_missed):
    run = program.run(SHAPES[shape], x_planes="0, 1", source=source)
    found = [re.search(r"counts as (\S+), but is about (\S+)\.", text) for text in run["warnings"]]
    figures = [float(figure) for match in found if match for figure in match.groups()]
    assert figures == pytest.approx([run["balance"]["source"], 1] if is_missed else [], rel=2e-3)


def test_a_duct_along_the_axis(program):
    """Its far end sees a disc of a black body."""
    problem = SHAPES["R-Z"] | dict(
        x_planes="0, 0.1, 1", x_cells="4, 24", y_planes="0, 1, 6", y_cells="20, 40", degree=2,
        scattering=0, absorption=20, source="20 * (y < 1)", probes="0.01, 5.9",
        regions={"duct": dict(where="x < 0.1 && y > 1", absorption=0)})
    assert any("streaming path" in warning for warning in program.run(problem)["warnings"])
    run = program.run(problem, angular_rule="quadruple range", polar_angles=256)
    assert run["probes"] == pytest.approx([(0.1 / 4.9)**2 / 4], rel=0.1)
    assert not any("directions" in warning for warning in run["warnings"])


def test_a_cylinder_between_mirrors_is_endless(program):
    problem = UNIT | dict(scattering=3, absorption=0.5, source="1 + x", degree=2,
                          phase_function="henyey-greenstein 0.6", scattering_order=4)
    endless, short = (
        program.run(problem | SHAPES[shape] | ends, probes=along_radius(shape, [0, 0.6]))["probes"]
        for shape, ends in (("cylinder", {}), ("R-Z", mirrors(["y_lower", "y_upper"]))))
    assert short == pytest.approx(endless, rel=1e-8)


def test_a_cylinder_with_anisotropy_is_a_disc_in_the_plane(program):
    problem = dict(scattering=3, absorption=0.3, phase_function="henyey-greenstein 0.7", degree=2,
                   scattering_order=5, azimuthal_angles=64, polar_angles=8, x_planes="0, 5",
                   x_cells=20)
    ring = program.run(problem | SHAPES["cylinder"], source="exp(-4 * x^2)", probes="0; 0.6; 1.3",
                       x_planes="0, 5.6")
    plane = program.run(problem | mirrors(["x_lower", "y_lower"]), y_planes="0, 5", y_cells=20,
                        source="exp(-4 * (x^2 + y^2))", probes="0, 0; 0.36, 0.48; 0.5, 1.2")
    assert ring["probes"] == pytest.approx(plane["probes"], rel=5e-3)


def test_a_wide_beam_along_the_axis_sees_a_slab(program):
    """Van de Hulst's reflection and transmission, as in slab-hg-thin.prm."""
    run = program.run(SHAPES["R-Z"], x_planes="0, 3", x_cells=2, y_cells=8, degree=2,
                      scattering=1.8, absorption=0.2, phase_function="henyey-greenstein 0.75",
                      azimuthal_angles=32, polar_angles=16, x_upper="reflecting",
                      beams={"sun": dict(face="Y lower", current=1)})
    flows = [run["balance"]["outflow"][face] / (9 * np.pi) for face in ("y_lower", "y_upper")]
    assert flows == pytest.approx([0.097395, 0.660958], abs=1e-3)


@pytest.mark.parametrize("method", ["full rank", "local low rank"])
def test_a_pulse_in_a_sphere_is_an_odd_one_in_a_slab(program, method):
    """In a uniform medium, r φ(r) solves the problem of a slab."""
    radii = np.array([0.3, 0.9, 1.5])
    problem = dict(dimension=1, degree=3, polar_angles=128, end_time=1, steps=10, absorption=0.1)
    sphere = program.run(problem, geometry="spherical", x_planes="0, 4", x_cells=20, method=method,
                         initial_flux="exp(-4 * x^2)", probes=as_points(radii[:, None]))
    slab = program.run(problem, x_planes="-4, 4", x_cells=40,
                       initial_flux="x * exp(-4 * x^2) * (x > 0)",
                       probes=as_points(np.concatenate([radii, -radii])[:, None]))
    assert radii * sphere["probes"] == pytest.approx(
        np.subtract(*np.split(np.array(slab["probes"]), 2)), rel=1e-3)


@pytest.mark.parametrize("shape", ["sphere", "R-Z"])
def test_a_resumed_run_and_its_angular_flux(program, shape):
    problem = UNIT | SHAPES[shape] | dict(
        levels=HANGING[shape], degree=2, source="exp(-x)", probes=along_radius(shape, [0.03, 0.6]),
        angular_flux=True, checkpoint_every=2)
    whole = program.run(problem, end_time=1, steps=4)
    program.run(problem, end_time=0.5, steps=2, folder="parts")
    resumed = program.run(problem, "--resume", end_time=1, steps=4, folder="parts", ranks=2)
    assert resumed["probes"] == pytest.approx(whole["probes"], rel=1e-8)
    assert whole["geometry"] == whole.angular_flux()["geometry"] == SHAPES[shape]["geometry"]
    flux = AngularFlux(whole.folder / "angular_flux.h5")
    point = (0.03, 0.4)[:SHAPES[shape]["dimension"]]
    assert flux.moment(1.0)(*point) == pytest.approx(whole["probes"][0], rel=1e-8)


@pytest.mark.parametrize("geometry", ["cylindrical", "spherical"])
def test_a_thin_hot_shell_is_a_slab(program, geometry):
    problem = dict(problem="thermal", dimension=1, radiation_constant=1, speed=3, degree=2,
                   scattering=0.5, absorption="2 / (0.1 + T^2)", material_energy="T + T^3",
                   initial_temperature=0.3, x_lower="black body 1", end_time=0.6, steps=6,
                   x_planes="1e4, 10001", x_cells=6, probes="10000.1; 10000.6",
                   azimuthal_angles=64, polar_angles=32)
    shell, slab = (program.run(problem, geometry=name) for name in (geometry, "cartesian"))
    assert shell["temperature"]["probes"] == pytest.approx(slab["temperature"]["probes"], rel=1e-3)
    assert abs(shell["energy"]["imbalance"]) <= 1e-5


@pytest.mark.parametrize("entries, words", [
    (dict(x_planes="-1, 1"), ["Mesh/X planes", "negative", "Begin at 0"]),
    (dict(x_lower="reflecting"), ["Boundary/X lower", "axis", "Remove"]),
    (dict(x_lower=1), ["Boundary/X lower", "axis", "Remove"]),
    (dict(x_planes="1, 2", x_lower="periodic", x_upper="periodic"), ["radius", "use white"]),
    (dict(geometry="spherical"), ["Geometry", "Dimension = 1"]),
    (dict(dimension=3), ["Geometry", "Dimension = 1 or 2"]),
    (dict(method="low rank"), ["Solver/Method", "cylindrical", "local low rank"]),
    (dict(method="sketched low rank"), ["Solver/Method", "cylindrical", "local low rank"]),
    (dict(acceleration="fully consistent"), ["Solver/Acceleration", "cylindrical"]),
    (dict(angular_rule="adaptive"), ["Angular rule", "cylindrical"]),
    (dict(accuracy=0.01, probes="0, 0"), ["Accuracy", "cylindrical"]),
    (dict(probe_method="traced", probes="0, 0"), ["Probe method", "cylindrical"]),
    (dict(radiances={"eye": dict(position="0, 0", directions="0, 1, 0")}), ["Radiance"]),
    (dict(beams={"sun": dict(face="X upper", current=1)}), ["Beam sun", "axis"]),
    (dict(beams={"sun": dict(face="Y lower", current=1, direction="1, 1, 0")}), ["axis"])])
def test_what_is_refused(program, entries, words):
    message = program.refusal(UNIT | SHAPES["R-Z"] | dict(source=1) | entries)
    assert all(word in message for word in words), message
