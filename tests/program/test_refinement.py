"""Meshes with hanging nodes, against a direct solve on the same cells and against closed forms."""

from functools import cache
from itertools import product

import numpy as np
import pytest

from box_solver import BoxSolution, cells_of, halved_cells
from direct_solver import first_octant
from harness import (DEFAULTS, FACES, METHODS, PRM, SMALL, as_points, assert_same_tallies, mirrors,
                     slow)
from problems import IRREGULAR, LEVELS, TRANSIENT
from ranksweep_post.angular_flux import AngularFlux

EXACTING = dict(tolerance=1e-10, angular_flux=True)
LINES = {"1D": "0 : 4 : 17", "2D": "-1, 0 : 2, 1.5 : 13", "3D": "0, -1, 2 : 3, 1, 0 : 13"}
REFINED = {name: problem | dict(levels=LEVELS[name], lines=LINES[name])
           for name, problem in IRREGULAR.items()}


def has_hanging_nodes(run):
    """In 1D, whether any cell is refined: no cell of the unrefined slab is shorter than 1/4."""
    lower, upper = cells_of(run)
    if run["dimension"] == 1:
        return np.min(upper - lower) < 0.2
    return run["cells"] < np.prod([len(np.unique(x.round(9))) for x in lower.T])


def assert_same_cells(cells, expected):
    np.testing.assert_allclose(cells, expected, rtol=0, atol=1e-12)


def assert_solves(run, exact):
    assert has_hanging_nodes(run)
    assert_same_cells(cells_of(run), (exact.lower, exact.upper))
    assert exact.angular_error(run.angular_flux()) <= 1e-8
    for index, face in enumerate(FACES[:2 * exact.dimension]):
        assert run["balance"]["outflow"][face] == pytest.approx(exact.outflow(*divmod(index, 2)),
                                                                rel=1e-8)
    assert abs(run["balance"]["imbalance"]) <= 1e-8


def assert_solves_its_mesh(program, problem, **options):
    """One run is enough where its flux file, which has the cells, also has the whole answer."""
    run = program.run(problem | EXACTING, **options)
    assert_solves(run, BoxSolution(problem, *cells_of(run)))
    return run


@pytest.fixture(scope="module")
def reference(shared_program):
    """A serial full-rank run of a refined problem, and the direct solve on its cells."""
    @cache
    def solve(name):
        run = shared_program.run(REFINED[name] | EXACTING, method="full rank")
        return run, BoxSolution(REFINED[name], *cells_of(run))

    return solve


# By default each mesh and each method meets each of 2, 3 and 4 ranks once.
@pytest.mark.parametrize("name, method, ranks", [
    (pytest.param if ranks == 2 + (i + j) % 3 else slow)(name, method, ranks)
    for (i, name), (j, method), ranks in product(enumerate(REFINED), enumerate(METHODS),
                                                 (1, 2, 3, 4))])
def test_every_method_on_one_to_four_ranks(program, reference, name, method, ranks):
    serial, exact = reference(name)
    run = program.run(REFINED[name] | EXACTING, probes=exact.probes, method=method, ranks=ranks)
    assert (run["ranks"], run["method"]) == (ranks, method)
    assert exact.error(run) <= 1e-9
    assert_solves(run, exact)
    assert_same_tallies(run, serial)


@pytest.mark.parametrize("name, entries, ranks", [
    ("2D", dict(degree=2, azimuthal_angles=8, polar_angles=2), 2),
    slow("2D", dict(degree=3, azimuthal_angles=4, polar_angles=2), 1),
    slow("3D", dict(degree=2, azimuthal_angles=4, polar_angles=2), 3),
    ("2D", mirrors(FACES[:4]) | dict(azimuthal_angles=8, polar_angles=2), 3),
    slow("3D", mirrors(FACES[4:]) | dict(method="sketched low rank"), 2),
    slow("1D", mirrors(FACES[:2]) | dict(method="low rank"), 2),
    ("2D", TRANSIENT | dict(method="sketched low rank", azimuthal_angles=8), 2),
    slow("1D", TRANSIENT | dict(method="low rank"), 3),
    slow("3D", TRANSIENT | dict(method="full rank"), 4),
], ids=["degree 2", "degree 3", "degree 2 in 3D", "closed box", "opposite mirrors in 3D",
        "closed slab", "transient", "transient slab", "transient in 3D"])
def test_degrees_opposite_mirrors_and_time_steps(program, name, entries, ranks):
    assert_solves_its_mesh(program, REFINED[name] | entries, ranks=ranks)


@pytest.mark.parametrize("acceleration", ["fully consistent", "interior penalty"])
@pytest.mark.parametrize("name, ranks", [slow("1D", 1), ("2D", 1), slow("2D", 3), slow("3D", 2)])
def test_source_iteration_is_accelerated(program, name, ranks, acceleration):
    """Without acceleration, so weak an absorber takes hundreds of passes."""
    problem = REFINED[name] | dict(regions={}, scattering=10, absorption=0.01, polar_angles=4)
    run = assert_solves_its_mesh(program, problem, method="full rank", ranks=ranks,
                                 iteration="source iteration", acceleration=acceleration)
    assert run["iterations"] <= 50


@pytest.mark.parametrize("dimension, levels", [
    slow(1, "3 * (x < -1 / 3)"), (2, "0.6 * (x < -1 / 3) + 0.4 * (x > 1 / 3)"), slow(3, "y > 0")])
def test_the_cells_and_their_order(program, dimension, levels):
    """Levels is rounded to the nearest integer, and a slab keeps a jump of three levels."""
    problem = SMALL | dict(dimension=dimension, x_cells=3, y_cells=2, z_cells=2, source=1)
    run = program.run(problem, levels=levels, angular_flux=True, ranks=2)
    expected = halved_cells(problem, f"({levels}) - 0.5")
    assert_same_cells(cells_of(run), expected)
    assert (run["cells"], run["dofs"]) == (len(expected[0]), len(expected[0]) * 2**dimension)


@pytest.mark.parametrize("name, doubled", [
    slow("1D", dict(x_cells="8, 4, 10")), ("2D", dict(x_cells="8, 6", y_cells="4, 6")),
    slow("3D", dict(x_cells="4, 2", y_cells=6, z_cells="2, 2"))])
def test_one_level_everywhere_doubles_the_counts(program, name, doubled):
    run = program.run(REFINED[name], levels=1, tolerance=1e-10)
    plain = program.run(REFINED[name] | doubled, levels=0, tolerance=1e-10)
    assert run["cells"] == plain["cells"]
    assert_same_tallies(run, plain)


@pytest.mark.parametrize("degree", [1, slow(2), slow(3)])
def test_order_across_hanging_faces(program, degree):
    """Between mirrors, with inflow 1 and no scattering, psi = exp(-x / mu) for mu > 0."""
    errors = []
    for cells in 8, 16:
        run = program.run(
            dict(degree=degree, x_planes="0, 1", x_cells=cells, y_planes="0, 1", y_cells=cells // 2,
                 levels="x > 0.25 && x < 0.75 && y < 0.5", azimuthal_angles=8, polar_angles=2,
                 scattering=0, absorption=1, x_lower=1, **mirrors(FACES[2:4])),
            lines="0, 0.03 : 1, 0.91 : 1999", tolerance=1e-12)
        assert run["cells"] == cells**2 * 7 // 8
        line = run.table("line-1.csv")
        exact = sum(2 * weight * np.exp(-line["x"] / mu)
                    for (mu, _), weight in first_octant(2, 8, 2))
        errors.append(np.linalg.norm(line["scalar_flux"] - exact))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(degree + 1, abs=0.2)


@pytest.mark.parametrize("method", [METHODS[0], *map(slow, METHODS[1:])])
def test_thick_limit_is_the_diffusion_solution(program, method):
    """Cells are 312 to 1250 mean free paths wide. The source is that of the lowest mode."""
    run = program.run(dict(degree=2, x_cells=8, y_cells=8, constants="sigma = 5000",
                           levels="2 * (x > 0 && x < 0.5 && y > 0) + (x < -0.5 && y < -0.5)",
                           scattering="sigma", lines="-0.9, -0.7 : 0.8, 0.9 : 41",
                           source="pi^2 / (6 * sigma) * cos(pi * x / 2) * cos(pi * y / 2)"),
                      method=method)
    assert run["cells"] >= 64 + 8 * 15 + 4 * 3
    line = run.table("line-1.csv")
    mode = np.cos(np.pi * line["x"] / 2) * np.cos(np.pi * line["y"] / 2)
    assert line["scalar_flux"] == pytest.approx(mode, abs=2e-3)
    assert run["iterations"] <= 10


@pytest.mark.parametrize("dimension, points, counts", [
    (2, [(0, -0.5), (0, -0.3), (0, 0), (-0.5, 0), (0, -1), (-0.5, -0.5)], [3, 2, 4, 3, 2, 4]),
    slow(3, [(0, -0.5, -0.5), (0, -0.5, -0.2), (0, 0, -0.5), (0, 0, 0)], [5, 3, 5, 8])])
def test_a_probe_on_a_hanging_face_is_the_mean_of_the_cells_there(program, dimension, points,
                                                                  counts):
    problem = SMALL | dict(dimension=dimension, x_cells=2, y_cells=2, z_cells=2, x_lower=1,
                           source="exp(x - 2 * y)",
                           levels=" && ".join(f"{axis} < 0" for axis in "xyz"[:dimension]))
    run = program.run(problem | EXACTING, probes=as_points(points), ranks=3)
    exact = BoxSolution(problem, *cells_of(run))
    sides = [exact.sides(point) for point in points]
    assert [len(values) for values in sides] == counts
    assert min(np.ptp(values) for values in sides) > 1e-4
    assert run["probes"] == pytest.approx([np.mean(values) for values in sides], rel=1e-8)


@pytest.mark.parametrize("method", ["full rank", slow("low rank"), slow("sketched low rank")])
def test_a_checkpoint_resumes_on_other_ranks_and_only_on_its_mesh(program, method):
    """The other mesh has as many cells, of the same sizes."""
    problem = SMALL | EXACTING | TRANSIENT | dict(
        levels="x < 0", scheme="bdf2", checkpoint_every=1, method=method, lines=LINES["2D"],
        x_planes="-1, 2", y_planes="0, 1.5")
    program.run(problem, folder="result", ranks=2)
    longer = problem | dict(end_time=1.5, steps=5)
    assert "mesh" in program.refusal(longer, "--resume", folder="result", levels="x > 1").lower()
    resumed = program.run(longer, "--resume", folder="result", ranks=3)
    whole = program.run(longer)
    assert has_hanging_nodes(resumed) and resumed["time"]["resumed_from_step"] == 3
    assert_same_tallies(resumed, whole)
    assert resumed.table("steps.csv")["content"] == pytest.approx(
        whole.table("steps.csv")["content"], rel=1e-8)


@pytest.mark.parametrize("name, method", [
    slow("1D", "low rank"), ("2D", "full rank"), slow("2D", "sketched low rank"),
    slow("3D", "full rank")])
def test_cycles_give_one_mesh_and_answer_on_any_ranks(program, name, method):
    problem = REFINED[name] | dict(levels=0, cycles=2, method=method, azimuthal_angles=4,
                                   polar_angles=2 if name == "3D" else 8)
    serial = assert_solves_its_mesh(program, problem)
    run = program.run(problem | EXACTING, ranks=3)
    assert_same_cells(cells_of(run), cells_of(serial))
    assert_same_tallies(run, serial)
    first, second, last = (cycle["cells"] for cycle in run["cycles"])
    assert len(halved_cells(problem)[0]) == first < second < last == run["cells"]
    assert run["cycles"][-1]["iterations"] == run["iterations"]
    indicators = [cycle["indicator"] for cycle in run["cycles"]]
    assert indicators == pytest.approx([cycle["indicator"] for cycle in serial["cycles"]], rel=1e-6)
    assert 0 < indicators[-1] < indicators[0]


@pytest.mark.parametrize("fine", [80, slow(160)])
def test_cycles_match_a_fine_lattice_with_a_quarter_of_its_cells(program, fine):
    """Errors are L2 distances from a mesh four times finer still, by Gauss points of its cells."""
    solver = {key: DEFAULTS[key] for key in ("method", "iteration", "acceleration", "stopping_rule",
                                             "fold_mirror_directions")}
    x = np.add.outer(np.arange(4 * fine) + 0.5, [-12**-0.5, 12**-0.5]).ravel() * 5 / (4 * fine)

    def solve(cells, cycles=0):
        run = program.run(PRM / "paper/lattice.prm", x_cells=cells, y_cells=cells, cycles=cycles,
                          azimuthal_angles=8, polar_angles=2, fields=False, angular_flux=True,
                          **solver)
        return run["cells"], AngularFlux(run.folder).moment(1).on_grid(x, x)

    exact = solve(4 * fine)[1]
    target = np.linalg.norm(solve(fine)[1] - exact)
    history = []
    for cycles in range(2, 16):
        cells, flux = solve(10, cycles)
        history.append((cells, np.linalg.norm(flux - exact) / target))
        assert cells <= fine**2 / 4, history
        if history[-1][1] <= 1:
            return
    pytest.fail(f"the error stalls: {history}")


@pytest.mark.parametrize("entries, words", [
    (dict(cycles=1, end_time=1), ["Cycles"]),
    slow(dict(cycles=-1), ["Cycles"]),
    (dict(levels=-1), ["Levels"]),
    (dict(levels="sqrt(x)"), ["Levels"]),
    slow(dict(levels="sqrt(0.7 - y)", ranks=2), ["Levels"]),
    (dict(levels=21), ["Levels", "20"]),
    slow(dict(levels="21 * (x > 0)", dimension=1, source=1), ["Levels", "20"]),
    slow(dict(levels=13, dimension=3), ["Levels", "12"]),
    (dict(levels=18), ["Levels", "memory"]),
    slow(dict(levels="18 * (x > 0)"), ["Levels", "memory"]),
], ids=str)
def test_refusals(program, entries, words):
    message = program.refusal(SMALL, **entries)
    assert all(word in message for word in words), message


@pytest.mark.parametrize("dimension, ranks", [(1, 1), (2, 1), (2, 3), (3, 1)])
def test_outline_levels_halve_the_cells_that_an_outline_cuts(program, dimension, ranks):
    """The first outline cuts one layer of cells on each level. The second lies on faces."""
    regions = dict(cutting=dict(where="x > 0.2", absorption=1), fitted=dict(where="x < -0.5"))
    run = program.run(SMALL, dimension=dimension, x_cells=4, y_cells=1, z_cells=1, ranks=ranks,
                      regions=regions, outline_levels=1)
    assert run["cells"] == 3 + 2**dimension
