"""Resolved outlines: regions and jumps inside cells, against geometry and against a direct solve.

All jumps that the direct solver sees lie on quarters of a cell, where it integrates exactly.
"""

import numpy as np
import pytest

from box_solver import BoxSolution, cells_of
from direct_solver import first_octant
from harness import FACES, assert_same_tallies, mirrors, slow

RESOLVED = dict(region_outlines="resolved", azimuthal_angles=8, polar_angles=2, tolerance=1e-10)

# Cells are 1/4 wide, so four lie across a disc or a ball.
SIX_CELLS = {f"{axis}_{key}": value for axis in "xyz"
             for key, value in dict(planes="-0.75, 0.75", cells=6).items()}
GEOMETRY = RESOLVED | SIX_CELLS | dict(source=1)
DISC = "(x - 0.07)^2 + (y + 0.04)^2 < 0.25"
DISC_AREA = np.pi / 4


@pytest.mark.parametrize("dimension, where, volume, tolerance", [
    (2, DISC, DISC_AREA, 1e-4),
    slow(2, "x^2 + y^2 < 0.25", DISC_AREA, 1e-4),
    (3, "(x - 0.07)^2 + (y + 0.04)^2 + (z - 0.11)^2 < 0.25", np.pi / 6, 1e-3),
    slow(3, "x^2 + y^2 + z^2 < 0.25", np.pi / 6, 1e-3),
    slow(3, DISC, 1.5 * DISC_AREA, 1e-3),
], ids=["circle", "circle that touches faces", "ball", "ball that touches faces", "cylinder"])
def test_round_volumes_with_four_cells_across(program, dimension, where, volume, tolerance):
    run = program.run(GEOMETRY, dimension=dimension, regions={"pin": dict(where=where)})
    assert run["regions"]["pin"]["volume"] == pytest.approx(volume, rel=tolerance)


@pytest.mark.parametrize("dimension, across", [
    (1, "x"), (2, "y"), slow(2, "x - 0.1 * y"), slow(3, "z")])
def test_foils_a_tenth_of_a_cell_thick_are_found_anywhere_in_a_cell(program, dimension, across):
    starts = -0.499 + 0.0437 * np.arange(23)
    regions = {f"foil{i}": dict(where=f"abs({across} - ({start + 0.0125})) < 0.0125")
               for i, start in enumerate(starts)}
    run = program.run(GEOMETRY, dimension=dimension, regions=regions)
    assert [run["regions"][name]["volume"] for name in regions] == pytest.approx(
        [0.025 * 1.5**(dimension - 1)] * len(regions), rel=1e-4)


@pytest.mark.parametrize("degree", [1, slow(3)])
def test_a_foil_in_a_void_attenuates(program, degree):
    """The foil is 0.05 mean free paths thick and misses the cell's centre and Gauss points.

    No polynomial follows the drop within the cell, which costs a term of second order in the
    thickness: far less than the loss itself, all of which a missed foil would cost.
    """
    foil = dict(where="x > 0.432 && x < 0.442", absorption=5)
    run = program.run(RESOLVED, dimension=1, degree=degree, x_planes="0, 1", x_cells=10,
                      polar_angles=4, scattering=0, x_lower=1, regions={"foil": foil})
    loss = sum(weight * mu * -np.expm1(-0.05 / mu) for (mu,), weight in first_octant(1, 0, 4))
    balance = run["balance"]
    assert balance["inflow"]["x_lower"] - balance["outflow"]["x_upper"] == pytest.approx(loss,
                                                                                         rel=0.02)
    assert run["regions"]["foil"]["absorption"] == pytest.approx(loss, rel=0.02)


# Cells are 1 wide. The region "later" covers a part of "earlier".
CUT = RESOLVED | dict(
    x_planes="0, 3", x_cells=3, y_planes="0, 2", y_cells=2, z_planes="0, 1", z_cells=1,
    scattering="2 + x", absorption="0.2 + 3 * (x > 2.25)", source="1 + x * (x < 0.75)",
    x_lower="reflecting", x_upper=0.5,
    regions={"earlier": dict(where="x > 0.25 && x < 1.75", absorption=4, source="x"),
             "later": dict(where="x > 1.25 && x < 2.5", scattering=0.5, absorption=1)})
CORNERS = dict(x_upper="1 + 2 * (y > 0.75)", y_lower="x * (x < 1.25)",
               regions={"earlier": CUT["regions"]["earlier"],
                        "later": dict(where="x > 1.25 && y < 1.25", scattering=0.5, source=3)})
PULSE = dict(end_time=0.6, steps=2, scheme="backward euler", initial_flux="5 * (x < 1.75)",
             source="t * (x > 0.75)")


@pytest.mark.parametrize("entries, ranks", [
    (dict(dimension=1, degree=3), 1),
    (CORNERS | dict(method="full rank"), 1),
    (CORNERS | dict(levels="x > 1 && y < 1", method="sketched low rank"), 3),
    slow(CORNERS | dict(levels="x > 1 && y < 1", degree=2, method="low rank"), 2),
    slow(CORNERS | dict(iteration="source iteration", acceleration="fully consistent"), 2),
    (CORNERS | PULSE, 1),
    slow(CORNERS | dict(dimension=3, absorption="1 + (z > 0.25)", z_upper="1 * (y < 0.25)"), 3),
], ids=["slab", "corners", "refined", "degree 2", "fully consistent", "transient", "3D"])
def test_cut_cells_get_the_whole_block(program, entries, ranks):
    run = program.run(CUT | entries, angular_flux=True, ranks=ranks)
    exact = BoxSolution(CUT | entries, *cells_of(run), parts=4)
    assert exact.angular_error(run.angular_flux()) <= 1e-5
    assert abs(run["balance"]["imbalance"]) <= 1e-8


def test_jumps_inside_a_source_and_an_inflow(program):
    run = program.run(GEOMETRY, source=f"3 * ({DISC})", x_lower="2 * (y > 0.11 && y < 0.58)")
    current = sum(2 * weight * mu for (mu, _), weight in first_octant(2, 8, 2))
    assert run["balance"]["source"] == pytest.approx(3 * DISC_AREA, rel=1e-4)
    assert run["balance"]["inflow"]["x_lower"] == pytest.approx(2 * 0.47 * current, rel=1e-4)


def test_a_closed_box_keeps_the_content_of_an_initial_disc(program):
    run = program.run(GEOMETRY | mirrors(FACES[:4]), source=0, initial_flux=f"2 * ({DISC})",
                      end_time=0.1, steps=1)
    assert run["scalar_flux"]["integral"] == pytest.approx(2 * DISC_AREA, rel=1e-4)


def test_a_jump_inside_the_absorption_is_a_region(program):
    problem = GEOMETRY | dict(probes="0.1, 0.1; 0.53, 0.1; -0.7, 0.6")
    region = program.run(problem, regions={"pin": dict(where=DISC, absorption=6)})
    expression = program.run(problem, absorption=f"({DISC}) ? 6 : 0")
    assert expression["probes"] == pytest.approx(region["probes"], rel=2e-4)
    assert expression["balance"]["absorption"] == pytest.approx(
        region["regions"]["pin"]["absorption"], rel=2e-4)


@pytest.mark.parametrize("levels", ["x > 0 && y > -0.25", slow(0)])
def test_overlapping_regions_share_out_the_box_and_the_balance(program, levels):
    """The last region that holds at a point has it. The strip takes the disc's upper half."""
    regions = {"box": dict(where="x < 5", absorption=0.3),
               "pin": dict(where=DISC, absorption=6, source=0),
               "strip": dict(where="y > -0.04 && y < 0.61", absorption=2)}
    problem = GEOMETRY | dict(regions=regions, levels=levels, lines="-0.7, -0.6 : 0.7, 0.5 : 9")
    run = program.run(problem, ranks=3)
    assert_same_tallies(run, program.run(problem))
    volumes, means, rates = np.array([[run["regions"][name][key] for name in regions]
                                      for key in ("volume", "mean_flux", "absorption")])
    assert volumes[1:] == pytest.approx([DISC_AREA / 2, 0.65 * 1.5], rel=1e-4)
    assert volumes.sum() == pytest.approx(1.5**2, rel=1e-10)
    assert volumes @ means == pytest.approx(run["scalar_flux"]["integral"], rel=1e-10)
    assert rates == pytest.approx(volumes * means * [0.3, 6, 2], rel=1e-10)
    assert rates.sum() == pytest.approx(run["balance"]["absorption"], rel=1e-10)
    assert run["balance"]["source"] == pytest.approx(volumes[0] + volumes[2], rel=1e-10)
    assert abs(run["balance"]["imbalance"]) <= 1e-8


@pytest.mark.parametrize("dimension, levels", [slow(1, 0), (2, 0), slow(2, "x > 0"), slow(3, 0)])
def test_outlines_on_faces_change_nothing(program, dimension, levels):
    """The coefficients are polynomials that either way of integrating gets exactly."""
    ends = (", ".join([end] * dimension) for end in ("-0.7", "0.6"))
    problem = GEOMETRY | dict(
        dimension=dimension, levels=levels, scattering="2 + x", source="1 + x^2", x_upper=1,
        lines="{} : {} : 9".format(*ends),
        regions={"block": dict(where="x > -0.25 && x <= 0.5 && y < 0.25", absorption=5, source=0)})
    assert_same_tallies(program.run(problem), program.run(problem, region_outlines="cell centres"))
