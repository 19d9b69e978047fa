"""Reflecting faces, against the whole symmetric problem and against the infinite medium."""

import pytest

from harness import FACES, METHODS, as_points, mirrors, slow


def symmetric_problem(dimension):
    axes = "xyz"[:dimension]
    radius = " + ".join(f"{weight} * {axis}^2" for weight, axis in enumerate(axes, 1))
    return dict(dimension=dimension, x_cells=8, y_cells=6, z_cells=4, azimuthal_angles=8,
                polar_angles=4, scattering=f"8 + 2 * ({radius})", absorption=0.1,
                source=f"exp(-3 * ({radius}))", tolerance=1e-11)


@pytest.mark.parametrize("dimension, faces, method", [
    (1, ["x_upper"], "full rank"),
    (2, ["y_lower"], "low rank"),
    (2, ["x_lower", "y_upper"], "full rank"),
    (3, ["x_upper", "y_lower", "z_lower"], "sketched low rank"),
    slow(2, ["x_lower", "y_upper"], "sketched low rank"),
    slow(3, ["x_upper", "y_lower", "z_lower"], "full rank"),
    slow(3, ["x_upper", "y_lower", "z_lower"], "low rank"),
], ids=str)
def test_a_part_with_mirrors_equals_the_whole(program, dimension, faces, method):
    problem = symmetric_problem(dimension)
    part, signs = mirrors(faces), dict.fromkeys("xyz"[:dimension], 1)
    for axis, side in (face.split("_") for face in faces):
        part[f"{axis}_planes"] = "0, 1" if side == "lower" else "-1, 0"
        part[f"{axis}_cells"] = problem[f"{axis}_cells"] // 2
        signs[axis] = 1 if side == "lower" else -1
    problem["probes"] = as_points([[sign * distance for sign in signs.values()]
                                   for distance in (0, 0.1, 0.45, 0.95)])

    whole = program.run(problem, method="full rank")
    run = program.run(problem, method=method, **part)
    assert run["probes"] == pytest.approx(whole["probes"], rel=1e-8)
    assert run["scalar_flux"]["integral"] * 2**len(faces) == pytest.approx(
        whole["scalar_flux"]["integral"], rel=1e-8)
    assert run["iterations"] <= whole["iterations"] + 3
    for face in faces:
        assert run["balance"]["inflow"][face] == run["balance"]["outflow"][face] == 0


@pytest.mark.parametrize("dimension, total, entries", [
    *[(2, 1, dict(method=method)) for method in METHODS],
    *[(dimension, 1, {}) for dimension in (1, 3)],
    *[slow(dimension, 1, dict(method=method)) for dimension in (1, 3) for method in METHODS[1:]],
    (2, 0.05, {}),
    slow(2, 100, {}),
    slow(2, 1, dict(iteration="source iteration")),
    (2, 1, dict(iteration="source iteration", acceleration="fully consistent")),
], ids=str)
def test_a_closed_box_gives_source_over_absorption(program, dimension, total, entries):
    run = program.run(dict(dimension=dimension, x_cells=5, y_cells=4, z_cells=3,
                           azimuthal_angles=8, polar_angles=4, scattering=0.995 * total,
                           absorption=0.005 * total, source=total,
                           **mirrors(FACES[:2 * dimension])), **entries)
    flux = run["scalar_flux"]
    assert flux["integral"] / 2**dimension == pytest.approx(200, rel=3e-6)
    assert [flux["min"], flux["max"]] == pytest.approx([200, 200], rel=3e-5)
    assert run["iterations"] <= 40


def test_opposite_mirrors_repeat_the_medium(program):
    """A channel of half a period equals one of a period and a half."""
    channel = dict(y_cells=4, azimuthal_angles=8, polar_angles=4, scattering="2 + cos(pi * x)",
                   source="1 + cos(pi * x)", y_upper="2 - cos(pi * x)", tolerance=1e-11,
                   probes="0.1, 0.2; 0.9, -0.7", **mirrors(FACES[:2]))
    long = program.run(channel, x_planes="-1, 2", x_cells=9, method="full rank")
    for method in METHODS:
        short = program.run(channel, x_planes="0, 1", x_cells=3, method=method)
        assert short["probes"] == pytest.approx(long["probes"], rel=1e-8)
