"""Lattices of pins, against the same pins written as regions, and their powers."""

import numpy as np
import pytest

from coupled_solver import typed
from test_groups import MATERIALS

CORE = dict(problem="eigenvalue", materials=typed(MATERIALS), material="water", tolerance=1e-9,
            x_planes="0, 4", y_planes="0, 3", x_cells=7, y_cells=5, x_lower="reflecting",
            azimuthal_angles=8, polar_angles=2)
LATTICE = dict(map="aB a; .ab", pitch=1.2, corner="0.1, 0.2", pins={
    "a": dict(radii=0.5, materials="fuel"), "b": dict(radii="0.2, 0.4", materials="water, fuel")})


def powers(run):
    return np.loadtxt(run.folder / "pin-powers.csv", delimiter=",", ndmin=2)


def as_regions(extra=""):
    regions = {}
    for row, letters in enumerate(["aba", ".ab"]):
        for column, letter in enumerate(letters):
            r2 = f"(x - {0.7 + 1.2 * column})^2 + (y - {0.8 + 1.2 * row})^2"
            where = dict(a=f"{r2} < 0.25", b=f"{r2} < 0.16 && {r2} > 0.04").get(letter)
            if where:
                regions[f"{row} {column}"] = dict(where=where + extra, material="fuel")
    return regions


@pytest.mark.parametrize("entries, extra, ranks", [
    ({}, "", 1), (dict(levels="x < 1.5"), "", 3),
    (dict(dimension=3, z_cells=2, heights="-0.7, 0.4"), " && z > -0.7 && z < 0.4", 1)])
def test_pins_are_their_regions(program, entries, extra, ranks):
    run = program.run(CORE | LATTICE | entries, ranks=ranks)
    regions = program.run(CORE | entries, regions=as_regions(extra), region_outlines="resolved")
    assert run["k_effective"] == pytest.approx(regions["k_effective"], rel=1e-6)
    expected = np.zeros((2, 3))
    for name, region in regions["regions"].items():
        expected[tuple(map(int, name.split()))] = region["fission_power"]
    assert powers(run) == pytest.approx(5 * expected / expected.sum(), rel=1e-5)
    height = 1.1 if extra else 1
    assert run["regions"]["pin a"]["volume"] == pytest.approx(3 * np.pi / 4 * height, rel=1e-6)


@pytest.mark.parametrize("x_planes, count", [
    ("0, 4", 0), ("0, 3", 0), ("0, 2.5", 2), ("1.3, 4", 1)])
def test_pins_outside_the_box_are_counted(program, x_planes, count):
    warnings = program.run(CORE | LATTICE, x_planes=x_planes)["warnings"]
    counts = [int(warning.split()[4]) for warning in warnings if "lattice's pins" in warning]
    assert counts == ([count] if count else [])


def test_a_pin_that_a_mirror_cuts_counts_whole(program):
    slab = CORE | dict(dimension=1, pitch=1, pins={"a": dict(radii=0.3, materials="fuel, water")})
    whole = program.run(slab, map="aaa", corner=-1.5, x_planes="-2, 2", x_cells=16,
                        x_lower="vacuum")
    half = program.run(slab, map="aa", corner=-0.5, x_planes="0, 2", x_cells=8)
    assert powers(half) == pytest.approx(powers(whole)[:, 1:], rel=1e-7)


@pytest.mark.parametrize("entries, words", [
    (dict(map="aa; a"), ["Map", "row 2"]), (dict(map="ax"), ["letter 2 of row 1"]),
    (dict(pitch=0.9), ["Pin a/Radii", "half the Pitch"]), (dict(pitch=""), ["Pitch"]),
    (dict(map=""), ["no map"]), (dict(pins={"a": dict(radii=0.1)}), ["Materials"]),
    (dict(pins={"fuel": dict(radii=0.1, materials="fuel")}), ["one letter"])], ids=str)
def test_bad_input(program, entries, words):
    message = program.refusal(CORE | LATTICE | entries)
    assert all(word in message for word in words), message


def test_a_pin_that_a_region_replaces_is_no_fuel(program):
    rod = {"rod": dict(where="x < 1.3 && y < 1.4", material="water")}
    covered = program.run(CORE | LATTICE, regions=rod)
    assert powers(covered) == pytest.approx(powers(program.run(CORE | LATTICE, map=".Ba; .ab")),
                                            rel=1e-5)


@pytest.mark.parametrize("end, share", [(3.65, 1), (3.35, 2 / 3 + 3**0.5 / (4 * np.pi))])
def test_a_cut_pin_is_scaled_by_its_share_of_the_fuel(program, end, share):
    """The box ends in the water beside the last pin, or half a radius beyond its centre."""
    box = CORE | dict(x_planes=f"0, {end}")
    power = powers(program.run(box | LATTICE))
    regions = program.run(box, regions=as_regions(), region_outlines="resolved")["regions"]
    assert power[0, 2] / power[0, 0] == pytest.approx(
        regions["0 2"]["fission_power"] / share / regions["0 0"]["fission_power"], rel=1e-5)
