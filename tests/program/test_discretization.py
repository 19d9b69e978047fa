"""Every dimension and degree against a direct solve of the same equations, and the equations
themselves against closed forms. test_parallel.py holds every method to the direct solve."""

import numpy as np
import pytest

from direct_solver import DirectSolution, first_octant
from harness import FACES, METHODS, mirrors, slow
from problems import IRREGULAR


def assert_solves(program, exact, **entries):
    run = program.run(exact.problem, probes=exact.probes, tolerance=1e-11, angular_flux=True,
                      **entries)
    assert exact.error(run) <= 1e-9
    assert exact.angular_error(run.angular_flux()) <= 1e-8
    for index, face in enumerate(FACES[:2 * exact.dimension]):
        assert run["balance"]["outflow"][face] == pytest.approx(exact.outflow(*divmod(index, 2)),
                                                                rel=1e-8)
    assert abs(run["balance"]["imbalance"]) <= 1e-9
    return run


@pytest.mark.parametrize("name", IRREGULAR)
def test_fully_consistent_acceleration_with_every_boundary_type(program, name):
    exact = DirectSolution(IRREGULAR[name] | dict(regions={}))
    run = assert_solves(program, exact, method="full rank", iteration="source iteration",
                        acceleration="fully consistent")
    assert run["iterations"] <= 40


@pytest.mark.parametrize("dimension, degree", [
    (1, 1), (1, 2), (1, 4), (2, 2), (2, 3), (2, 4), (3, 2), (3, 3), (3, 4)])
def test_degree(program, dimension, degree):
    """One cell has a constant medium and the others do not, as the two are solved differently."""
    problem = dict(dimension=dimension, degree=degree, x_planes="0, 1, 1.5", x_cells="1, 1",
                   y_cells=3 if dimension == 2 else 1, z_cells=1,
                   azimuthal_angles=4 if dimension == 3 else 8, polar_angles=2,
                   scattering="2 + x^2", absorption=0.5, x_lower=1,
                   source=" * ".join(f"exp({axis})" for axis in "xyz"[:dimension]),
                   regions={"plain": dict(where="x > 1", scattering=3)})
    run = assert_solves(program, DirectSolution(problem), method="full rank")
    assert run["dofs"] == run["cells"] * (degree + 1)**dimension


@pytest.mark.parametrize("degree", [slow(1), 2, slow(3)])
def test_order_on_a_graded_absorbing_slab(program, degree):
    """With inflow 1 and no scattering, psi = exp(-x / mu) for mu > 0."""
    errors = []
    for cells in "8, 8", "16, 16":
        problem = dict(dimension=1, degree=degree, x_planes="0, 0.5, 2", x_cells=cells,
                       polar_angles=4, scattering=0, absorption=1, x_lower=1)
        line = program.run(problem, lines="0 : 2 : 1999", tolerance=1e-12).table("line-1.csv")
        exact = sum(weight * np.exp(-line["x"] / mu) for mu, weight in first_octant(1, 0, 4))
        errors.append(np.linalg.norm(line["scalar_flux"] - exact))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(degree + 1, abs=0.2)


@pytest.mark.parametrize("method", METHODS)
def test_thick_limit_is_the_diffusion_solution(program, method):
    """Cells are 1250 mean free paths wide. The mode solves -div grad phi / (3 sigma) = source."""
    run = program.run(dict(degree=2, x_cells=8, y_cells=8, constants="sigma = 5000",
                           scattering="sigma", lines="-0.9, -0.7 : 0.8, 0.9 : 41",
                           source="pi^2 / (6 * sigma) * cos(pi * x / 2) * cos(pi * y / 2)"),
                      method=method)
    line = run.table("line-1.csv")
    mode = np.cos(np.pi * line["x"] / 2) * np.cos(np.pi * line["y"] / 2)
    assert line["scalar_flux"] == pytest.approx(mode, abs=2e-3)
    assert run["iterations"] <= 10


@pytest.mark.parametrize("degree, error", [(2, 1e-2), (3, 5e-4), (4, 1e-4)])
def test_thick_limit_and_balance_in_3d_at_high_degrees(program, degree, error):
    """Cells are 20,000 mean free paths wide, so each digit that a sweep loses would show."""
    run = program.run(dict(dimension=3, degree=degree, x_cells=4, y_cells=4, z_cells=4,
                           azimuthal_angles=8, polar_angles=4, constants="sigma = 4e4",
                           scattering="sigma", lines="-0.9, -0.7, 0.1 : 0.8, 0.9, 0.4 : 41",
                           source="pi^2 / (4 * sigma) * "
                           + " * ".join(f"cos(pi * {axis} / 2)" for axis in "xyz")),
                      tolerance=1e-5)
    line = run.table("line-1.csv")
    mode = np.prod([np.cos(np.pi * line[axis] / 2) for axis in "xyz"], axis=0)
    assert line["scalar_flux"] == pytest.approx(mode, abs=error)
    assert abs(run["balance"]["imbalance"]) <= 1e-4
    assert run["iterations"] <= 12


@pytest.mark.parametrize("dimension", [slow(1), slow(2), 3])
def test_a_box_bathed_in_isotropic_inflow_is_uniform(program, dimension):
    """Each face then passes the current g / 4 both ways, up to the error of the directions."""
    faces = FACES[:2 * dimension]
    run = program.run(dict(dimension=dimension, x_cells=3, y_cells=2, z_cells=2, polar_angles=16,
                           azimuthal_angles=32, scattering="2 + x", **dict.fromkeys(faces, 3)))
    assert [run["scalar_flux"]["min"], run["scalar_flux"]["max"]] == pytest.approx([3, 3], rel=1e-5)
    for flow in "inflow", "outflow":
        currents = [run["balance"][flow][face] / 2**(dimension - 1) for face in faces]
        assert currents == pytest.approx([3 / 4] * len(faces), rel=5e-3)


def test_a_column_between_mirrors_is_a_slab(program):
    """Along z the directions of 3D are the Gauss-Legendre cosines of the slab."""
    slab = program.run(dict(dimension=1, x_cells=7, scattering="3 + x", source="1 + x", x_lower=2),
                       probes="-0.9; 0.1; 0.8", tolerance=1e-11)
    column = program.run(dict(dimension=3, x_cells=1, y_cells=2, z_cells=7, azimuthal_angles=4,
                              scattering="3 + z", source="1 + z", z_lower=2, **mirrors(FACES[:4])),
                         probes="0, 0, -0.9; 0.3, 1, 0.1; -1, 0.5, 0.8", tolerance=1e-11)
    assert column["probes"] == pytest.approx(slab["probes"], rel=1e-8)
