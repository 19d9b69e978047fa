"""Input that is very large or past a limit, and messages that must neither mislead nor flood."""

import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest

from harness import FACES, SMALL, mirrors

SLAB = dict(dimension=1, x_cells=4, source=1, absorption=0.5, fields=False)
LATTICE = SMALL | dict(materials={"m": dict(total=1, scattering_matrix=0.5)}, pitch=1,
                       corner="0, 0")


@pytest.mark.parametrize("outlines", ["cell centres", "resolved"])
def test_many_regions_keep_their_places_and_their_order(program, outlines):
    """Squares round the centres of the cells, each under a later and smaller one."""
    n = 6
    regions = {f"{layer} {i} {j}": dict(where=f"abs(x - {i + 0.5}) < {half} && "
                                              f"abs(y - {j + 0.5}) < {half}")
               for layer, half in (("under", 0.4), ("over", 0.2))
               for i in range(n) for j in range(n)}
    cells = 2 if outlines == "resolved" else n
    run = program.run(SMALL, x_planes=f"0, {n}", y_planes=f"0, {n}", x_cells=cells, y_cells=cells,
                      regions=regions, region_outlines=outlines)
    expected = dict(under=0.48, over=0.16) if outlines == "resolved" else dict(under=0, over=1)
    assert list(run["regions"]) == list(regions)
    for name, region in run["regions"].items():
        assert region["volume"] == pytest.approx(expected[name.split()[0]], rel=1e-9), name


def test_the_series_lists_each_frame_once(program):
    run = program.run(SLAB, fields=True, end_time=1, steps=25, output_every=2, checkpoint_every=1)
    steps = [*range(0, 25, 2), 25]
    frames = list(ElementTree.parse(run.folder / "solution.pvd").iter("DataSet"))
    assert [frame.get("file") for frame in frames] == [f"solution-{n:05}.pvtu" for n in steps]
    assert [float(frame.get("timestep")) for frame in frames] == pytest.approx(np.divide(steps, 25))
    assert len(run.table("steps.csv")["step"]) == 25


PEAKED = dict(dimension=3, x_cells=4, y_cells=4, z_cells=4, scattering_order=63,
              phase_function="henyey-greenstein 0.99")


@pytest.mark.parametrize("entries, entry, words", [
    (dict(levels="x^2 + y^2 < 0.002 ? 20 : 0"), "Mesh/Refinement/Levels", "memory"),
    (dict(end_time=1, steps=2000000000, source="t < 0.5"), "Time/Steps", "at most 100000000"),
    (PEAKED | dict(azimuthal_angles=10000, polar_angles=5000), "Discretization/Azimuthal angles",
     "fewer directions"),
    (PEAKED | dict(azimuthal_angles=5000, polar_angles=10000), "Discretization/Polar angles",
     "fewer directions"),
    (dict(x_cells=100000, y_cells=1000000), "Mesh/Y cells", "fewer cells"),
], ids=["levels", "steps", "azimuthal", "polar", "cells"])
def test_too_much_is_refused_by_the_entry_at_fault(program, entries, entry, words):
    message = program.refusal(SMALL | entries)
    assert f": {entry}: " in message and words in message, message


def test_the_most_polar_angles_with_a_peaked_phase_function(program):
    problem = SLAB | dict(phase_function="henyey-greenstein 0.9", probes=0.2)
    most, fewer = (program.run(problem, polar_angles=n, polar_rule="double gauss")["probes"]
                   for n in (10000, 200))
    assert most == pytest.approx(fewer, rel=1e-4)


@pytest.mark.parametrize("n", [102, 500])
def test_a_long_polar_rule_is_gauss_legendre(program, n):
    data = program.run(SLAB, polar_angles=n, angular_flux=True, method="full rank").angular_flux()
    order = np.argsort(data["directions"][:, 0])
    cosines, weights = np.polynomial.legendre.leggauss(n)
    assert data["directions"][order, 0] == pytest.approx(cosines, abs=1e-14)
    assert data["weights"][order] == pytest.approx(weights / 2, abs=1e-14)


def test_warnings_of_one_kind_are_summed_up(program):
    """A region covers all rings of the pin."""
    n = 50
    pin = dict(radii=", ".join(str(0.4 * (i + 1) / n) for i in range(n)),
               materials=", ".join(["m"] * n))
    run = program.run(LATTICE, dimension=1, map="u", corner=0, pins={"u": pin},
                      regions={"all": dict(where="x > -0.5", absorption=1)})
    empty = [warning for warning in run["warnings"] if "holds no cell" in warning]
    assert len(empty) == 7 and empty[-1].endswith(f"Likewise in {n - 7} more cases.")
    assert run.stdout.count("holds no cell") == 7


def test_a_log_under_mpirun_has_no_terminal_codes(program):
    """The step lasts long enough for a terminal to show how it is going."""
    run = program.run(SMALL, ranks=2, x_cells=256, y_cells=256, azimuthal_angles=32, end_time=1,
                      steps=1, fields=False)
    assert "\033" not in run.stdout


@pytest.mark.parametrize("rows, faces, count", [
    ("uuu; ugu; uuu", ["x_upper", "y_upper"], 0), ("uuu; ugu; uuu", FACES[:4], 0),
    ("uuu; ugu; uuu", ["x_upper"], 3), ("uug; ugu; uuu", ["x_upper", "y_upper"], 1)], ids=str)
def test_pins_that_mirrors_give_are_not_left_out(program, rows, faces, count):
    pins = {letter: dict(radii=0.3, materials="m") for letter in "ug"}
    run = program.run(LATTICE, "--validate", map=rows, pins=pins, x_planes="0, 1.5",
                      y_planes="0, 1.5", **mirrors(faces))
    assert ("leaves out" in run.stdout) == (count > 0)
    assert count == 0 or f"leaves out {count} of" in run.stdout


def test_the_advice_on_noise_in_local_low_rank_can_be_followed(program):
    problem = dict(dimension=1, x_planes="0, 40", x_cells=80, absorption=1, x_lower=1, probes=39,
                   end_time=2, steps=4, method="local low rank", fields=False)
    advice = "Solver/Stopping rule = pointwise error with Solver/Method = full rank"
    output = program.run(problem).stdout
    assert output.count("pointwise error") == output.count(advice) > 0
    program.run(problem, stopping_rule="pointwise error", method="full rank")


@pytest.mark.parametrize("key, value, offered", [
    ("x_lower", "cyclic", "periodic"), ("x_lower", "diffuse", "inflow"),
    ("x_lower", "albedo 0.5", "vacuum"), ("problem", "adjoint", "eigenvalue"),
    ("scheme", "crank nicolson", "bdf2")])
def test_what_is_not_offered_gets_the_choices_and_no_guess(program, key, value, offered):
    message = program.refusal(SMALL | {key: value})
    assert f'"{value}" is not offered' in message and offered in message, message
    assert "Did you mean" not in message


@pytest.mark.parametrize("assignment, words", [
    ("Adjoint=true", "There are only: Dimension, Geometry, Problem"),
    ("Medium/Source=gamma(x)", "The functions are"),
    ("Boundary/X lower=reflective", 'Did you mean "reflecting"?')])
def test_only_a_near_miss_gets_a_guess(program, assignment, words):
    message = program.refusal(SMALL, "--set", assignment)
    assert words in message and ("Did you mean" in message) == ("Did you mean" in words), message
