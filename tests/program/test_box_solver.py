"""The direct solver for hanging nodes, checked without the program."""

from itertools import product

import numpy as np
import pytest

from box_solver import BoxSolution, halved_cells
from harness import relative_error
from problems import IRREGULAR, solution


@pytest.mark.parametrize("name, transient", [*product(IRREGULAR, [False]), ("2D", True)])
def test_without_hanging_nodes_it_is_the_kronecker_solver(name, transient):
    exact = solution(name, transient)
    boxes = BoxSolution(exact.problem, *halved_cells(exact.problem))
    assert relative_error(boxes.psi, exact.by_cell(exact.psi).reshape(boxes.psi.shape)) <= 1e-12


@pytest.mark.parametrize("dimension, degree", [(2, 2), (3, 1)])
def test_hanging_faces_differentiate_a_polynomial_and_conserve_particles(dimension, degree):
    problem = dict(dimension=dimension, degree=degree, x_cells=3, y_cells=2, z_cells=1,
                   azimuthal_angles=4, polar_angles=2)
    boxes = BoxSolution(problem, *halved_cells(problem, "x > -0.4 && x < 0.4 && y < 0"))
    assert len(boxes.lower) == 5 + 2**dimension
    factors = 2 + np.arange(dimension) + boxes.points
    polynomial = factors.prod(axis=1)**degree
    project = boxes.values.T * boxes.weights
    for axis, side in product(range(dimension), (0, 1)):
        upwind = boxes.upwind(axis, side)
        slope = (1 - 2 * side) * degree * polynomial / factors[:, axis]
        assert relative_error((upwind - boxes.face_mass(axis, side)) @ project @ polynomial,
                              project @ slope) <= 1e-12
        assert relative_error(project.sum(axis=1) @ upwind,
                              boxes.face_moments(axis, 1 - side, 1)) <= 1e-12
