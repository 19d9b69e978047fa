"""Phase functions and beams, against a dense solver, closed forms and published slabs."""

from functools import cache

import numpy as np
import pytest

from coupled_solver import CoupledSolution, typed
from direct_solver import grid, kron
from harness import FACES, METHODS, mirrors, relative_error, slow
from ranksweep_post.result import Result

MOMENTS = np.array([1, 0.7, 0.45, 0.25])
ONE_GROUP = {"a": dict(total=[3.1], scattering_matrix=3 * MOMENTS[:, None, None], speeds=[2]),
             "b": dict(total=[1.5], scattering_matrix=[[[1]], [[-0.3]], [[0.1]]])}
TWO_GROUPS = {"a": dict(total=[2, 3], nu_fission=[0.1, 0.3], chi=[1, 0], speeds=[2, 1],
                        scattering_matrix=np.multiply.outer(MOMENTS, [[1, 0.7], [0.2, 2.2]])),
              "b": dict(total=[1, 2], scattering_matrix=[[[0.5, 0.4], [0, 1.5]],
                                                         [[0.2, -0.1], [0, 0.5]]])}
COMMON = dict(material="a", regions={"b": dict(where="x > 1", material="b")}, source="exp(-x)",
              x_planes="0, 1, 2.5", x_lower="reflecting", x_upper=0.4, azimuthal_angles=8,
              polar_angles=4)
SHAPES = {"1D": COMMON | dict(dimension=1, degree=2, x_cells="3, 4", polar_angles=8),
          "2D": COMMON | dict(x_cells="2, 2", y_planes="0, 2", y_cells=2, source="exp(-x - y)",
                              y_lower="reflecting", y_upper="reflecting"),
          "3D": COMMON | dict(dimension=3, x_cells="1, 2", y_cells=1, z_cells=2,
                              source="exp(y + z / 2 - x)", z_upper="reflecting")}
TRANSIENT = dict(end_time=0.9, steps=3, scheme="backward euler", initial_flux="x")
ALL_METHODS = METHODS + ["local low rank", "automatic"]
HG = dict(scattering=0.9, absorption=0.1, phase_function="henyey-greenstein 0.75")


@cache
def solution(shape, n_groups=1, transient=False):
    return CoupledSolution(SHAPES[shape] | (TRANSIENT if transient else {}),
                           ONE_GROUP if n_groups == 1 else TWO_GROUPS)


def current_of(run, points):
    fields = Result(run.folder).fields()
    return np.array([[fields[f"current_{axis}"](*point) for axis in "xyz"[:run["dimension"]]]
                     for point in points], float)


@pytest.mark.parametrize("method, shape, n_groups, transient, ranks", [
    *((method, "2D", 1, False, 1) for method in ALL_METHODS), ("full rank", "1D", 2, False, 1),
    ("automatic", "3D", 1, False, 3), ("local low rank", "2D", 2, True, 1),
    ("sketched low rank", "2D", 1, True, 1),
    *(slow(method, shape, n_groups, transient, 3) for method in ALL_METHODS for shape in SHAPES
      for n_groups, transient in ((1, False), (2, True)))])
def test_against_the_dense_solver(program, method, shape, n_groups, transient, ranks):
    exact = solution(shape, n_groups, transient)
    run = program.run(exact.problem, probes=exact.probes, method=method, tolerance=1e-10,
                      ranks=ranks, threads=2 if ranks == 1 else 1)
    assert run["scattering_order"] == 3 and exact.group_error(run) <= 1e-8
    assert run["balance"]["imbalance"] <= 1e-8
    current = (exact.directions.T * exact.direction_weights)[:exact.dimension] @ exact.psi
    assert relative_error(current_of(run, grid(exact.quadrature(exact.degree + 1)[0])),
                          kron(exact.probe_values) @ current.T) <= 1e-5


@pytest.mark.parametrize("entries", [
    {}, dict(iteration="source iteration"), dict(acceleration="fully consistent"),
    dict(acceleration="none"), dict(stopping_rule="pointwise error"),
    dict(fold_mirror_directions=False)], ids=str)
def test_a_phase_function_is_its_moments(program, entries):
    exact = solution("2D")
    run = program.run(exact.problem, probes=exact.probes, material="", scattering=3, absorption=0.1,
                      phase_function="legendre 1, 0.7, 0.45, 0.25", **entries, regions={
                          "b": dict(where="x > 1", scattering=1, absorption=0.5,
                                    phase_function="legendre 1, -0.3, 0.1")})
    assert exact.error(run) <= 1e-6


def test_the_current_of_an_isotropic_problem_on_request(program):
    exact = CoupledSolution(SHAPES["1D"], {name: dict(total=[2], scattering_matrix=[[[1.5]]])
                                           for name in "ab"})
    run = program.run(exact.problem, current=True)
    assert current_of(run, grid(exact.quadrature(3)[0]))[:, 0] == pytest.approx(
        exact.probe_values[0] @ (exact.directions[:, 0] * exact.direction_weights @ exact.psi),
        abs=1e-5)


@pytest.mark.parametrize("dimension, azimuthal, polar, rule", [
    (1, 4, 2, "gauss"), (2, 4, 2, "gauss"), (2, 8, 4, "double gauss"), (3, 4, 4, "gauss")])
def test_any_directions_conserve_particles(program, dimension, azimuthal, polar, rule):
    run = program.run(dict(dimension=dimension, x_cells=4, y_cells=3, z_cells=2, source="1 + x",
                           azimuthal_angles=azimuthal, polar_angles=polar, polar_rule=rule),
                      phase_function="henyey-greenstein 0.5", scattering_order=8, tolerance=1e-11,
                      beams={"b": dict(direction="1, 0.3, 0.5")})
    assert run["balance"]["imbalance"] <= 1e-10
    assert any("integrate scattering only" in warning for warning in run["warnings"])


@pytest.mark.parametrize("dimension, axis", [(2, 0), (2, 1), (3, 2), slow(3, 0), slow(3, 1)])
def test_a_published_slab_along_each_axis(program, dimension, axis):
    """The first of van de Hulst's."""
    name = "xyz"[axis]
    wide = {f"{other}_{key}": value for other in "xyz"[:dimension]
            for key, value in (("planes", "0, 100"), ("cells", 1))}
    sides = mirrors(face for face in FACES[:2 * dimension] if face[0] != name)
    run = program.run(wide | sides | HG | {f"{name}_planes": "0, 2", f"{name}_cells": 24},
                      dimension=dimension, azimuthal_angles=48, polar_angles=12,
                      polar_rule="double gauss" if axis == 2 else "gauss",
                      beams={"sun": dict(face=f"{name} upper")})
    outflow, inflow = run["balance"]["outflow"], run["balance"]["inflow"][f"{name}_upper"]
    assert [outflow[f"{name}_upper"] / inflow, outflow[f"{name}_lower"] / inflow] == pytest.approx(
        [0.097395, 0.660958], abs=1e-3)
    assert "delta-M" in run.stdout


@pytest.mark.parametrize("entries", [
    dict(dimension=1, polar_angles=64, x_cells=100),
    dict(azimuthal_angles=32, polar_angles=16, x_cells=16, y_cells=16)], ids=["slab", "square"])
def test_a_forward_peak_converges_quickly(program, entries):
    problem = dict(scattering=200, phase_function="henyey-greenstein 0.95", x_lower=1) | entries
    run, tight = program.run(problem), program.run(problem, tolerance=1e-9)
    assert run["sweeps"] <= 40 * run["directions"]
    assert run["scalar_flux"]["l2"] == pytest.approx(tight["scalar_flux"]["l2"], rel=1e-6)


@pytest.mark.parametrize("ranks", [1, 3])
def test_an_oblique_beam_in_an_absorber_and_off_a_mirror(program, ranks):
    """It leaves the plane, and is reflected once."""
    run = program.run(dict(x_planes="0, 2", y_planes="0, 2", x_cells=16, y_cells=16, degree=3),
                      scattering=0, absorption=0.7, y_upper="reflecting", probes="2, 1",
                      levels="x > 1 && y > 1", ranks=ranks,
                      beams={"b": dict(direction="2, 2, 1", current="exp(-20 * (y - 1)^2)")})
    power, left = np.sqrt(np.pi / 20), np.exp(-0.7 * 3)
    assert run["balance"]["inflow"]["x_lower"] == pytest.approx(power, rel=1e-6)
    assert run["balance"]["outflow"]["x_upper"] == pytest.approx(power * left, rel=1e-6)
    assert run["balance"]["imbalance"] <= 1e-12
    assert run["probes"] == pytest.approx([1.5 * left], rel=1e-3)
    assert current_of(run, [(2, 1)])[0] == pytest.approx([left, -left], rel=1e-3)


def test_a_mirror_is_the_image_of_a_beam_and_2d_is_3d_between_mirrors(program):
    problem = HG | dict(x_cells=4, y_cells=4, azimuthal_angles=8, polar_angles=4, tolerance=1e-10,
                        probes="0.1, 0.2; -0.7, 0.9")
    flat = program.run(problem, beams={"a": dict(direction="2, -1, 0", current="y > 0"),
                                       "b": dict(direction="2, 1, 0", current="y < 0")})
    half = program.run(problem, y_planes="0, 1", y_cells=2, y_lower="reflecting", dimension=3,
                       z_cells=1, z_planes="0, 50", **mirrors(FACES[4:]),
                       probes="0.1, 0.2, 1; -0.7, 0.9, 1", beams={"a": dict(direction="2, -1, 0")})
    assert half["probes"] == pytest.approx(flat["probes"], rel=1e-8)


def test_a_beam_out_of_the_plane_is_that_of_a_slab(program):
    beam = dict(beams={"a": dict(direction="0.6, 0, 0.8")}, x_planes="0, 2", x_cells=16)
    slab = program.run(HG | beam, dimension=1, polar_angles=32, polar_rule="double gauss")
    flat = program.run(HG | beam, y_planes="0, 100", y_cells=1, **mirrors(FACES[2:4]),
                       azimuthal_angles=48, polar_angles=12)
    assert flat["balance"]["outflow"]["x_lower"] / 100 == pytest.approx(
        slab["balance"]["outflow"]["x_lower"], abs=1e-3)


@pytest.mark.parametrize("method", ["full rank", "local low rank", slow("sketched low rank")])
def test_a_pulse_of_a_beam_is_kept_and_resumed(program, method):
    """Summed over time, a pulse gives what a steady beam does."""
    problem = dict(dimension=1, x_cells=12, materials=typed(TWO_GROUPS), material="a",
                   method=method, tolerance=1e-9, probes="-0.3; 0.8", scheme="backward euler")
    steady = program.run(problem, beams={"b": dict(direction="1, 1, 0", spectrum="1, 2")})
    assert max(group["imbalance"] for group in steady["group_balance"]) <= 1e-8
    problem |= dict(beams={"b": dict(direction="1, 1, 0", spectrum="1, 2",
                                     current="(t < 0.01) * 100")}, checkpoint_every=50)
    program.run(problem, end_time=2, steps=2, folder="parts")
    steps = program.run(problem, "--resume", end_time=60, steps=60, folder="parts",
                        ranks=2).table("steps.csv")
    assert [steps["probe_1"].sum(), steps["probe_2"].sum()] == pytest.approx(steady["probes"],
                                                                             rel=1e-6)
    assert steps["imbalance"].max() <= 1e-7


def test_the_flux_file_has_the_beams(program):
    run = program.run(HG, dimension=1, x_cells=4, angular_flux=True, x_upper="reflecting",
                      beams={"b": dict(direction="3, 4, 0")})
    flux = run.angular_flux()
    assert flux["beam_directions"] == pytest.approx(np.array([[0.6, 0.8, 0], [-0.6, 0.8, 0]]))
    phi = np.tensordot(flux["weights"], flux["psi"], 1) + flux["beam_flux"].sum(axis=0)
    assert np.linalg.norm(phi) == pytest.approx(run["scalar_flux"]["l2"], rel=1e-9)


@pytest.mark.parametrize("entries, words", [
    (dict(phase_function="legendre 1, 2.25, 2.8"), ["Phase function", "2l + 1", "by 3"]),
    (dict(phase_function="legendre 0.7, 0.5"), ["f_0"]),
    (dict(phase_function="henyey-greenstein 1"), ["Phase function", "between -1 and 1"]),
    (dict(phase_function="raleigh"), ["rayleigh"]),
    (dict(materials={"m": dict(total=1, scattering_matrix="0.9 | 2")}), ["2l + 1"]),
    (dict(scattering_order=-1), ["Scattering order"]),
    (dict(beams={"b": dict(direction="-1, 0, 0")}), ["Beam b/Direction", "must be positive"]),
    (dict(beams={"b": dict(direction="1, 0")}), ["three components"]),
    (dict(beams={"b": dict(face="Z lower")}), ["no such face"]),
    (dict(beams={"b": dict(current=1)}, x_lower="reflecting"), ["reflecting"]),
    (dict(beams={"b": dict(direction="1, 1, 0")}, **mirrors(FACES[2:4])), ["opposite mirrors"]),
], ids=lambda value: value[-1] if isinstance(value, list) else "")
def test_bad_input(program, entries, words):
    message = program.refusal(entries)
    assert all(word in message for word in [".prm:", *words]), message


def test_a_region_cannot_give_the_material_of_the_medium_a_phase_function(program):
    message = program.refusal(dict(dimension=1, x_lower=1), material="m",
                              materials={"m": dict(total=1, scattering_matrix=0.9)},
                              regions={"r": dict(where="x > 0", phase_function="rayleigh")})
    assert "Region r/Phase function" in message and "its own Scattering" in message


def test_a_narrow_beam_at_a_low_order_gets_a_warning(program):
    problem = dict(x_cells=16, y_cells=16, phase_function="henyey-greenstein 0.9",
                   beams={"b": dict(current="abs(y) < 0.125")})
    for polar_angles in 4, 8:
        warnings = program.run(problem, polar_angles=polar_angles)["warnings"]
        assert any("narrow beam" in warning for warning in warnings) == (polar_angles == 4)


def test_the_beam_counts_when_the_directions_are_checked(program):
    """The little that scatters back needs more directions, but the probe is right to 0.3%."""
    problem = dict(dimension=1, x_planes="0, 0.2", phase_function="henyey-greenstein 0.95",
                   beams={"b": dict(current=1)}, probes="0")
    run, fine = program.run(problem), program.run(problem, polar_angles=256)
    assert run["probes"] == pytest.approx(fine["probes"], rel=5e-3)
    assert run["warnings"] == []
