"""The exact discrete solution on any list of axis-aligned boxes, by dense linear algebra.

It knows nothing of levels, parents or neighbours: two cells are coupled wherever their faces
overlap, by Gauss quadrature on the overlap. The directions and the solve are DirectSolution's.
"""

from itertools import product

import numpy as np
from numpy.polynomial import legendre

from direct_solver import DirectSolution, Space, evaluate, grid, kron
from harness import DEFAULTS, as_points

ROUND_OFF = 1e-11


def cells_of(run):
    """The lowest and the highest corners of the cells in a run's flux file."""
    flux = run.angular_flux()
    return tuple(flux["cell_centers"] + sign * flux["cell_sizes"] / 2 for sign in (-1, 1))


def halved_cells(problem, levels=0):
    """The corners of a problem's cells in the order of the files, each halved while its level is
    below an expression at its centre. No balance is enforced."""
    def leaves(center, size, level):
        if level >= evaluate(levels, center[None])[0]:
            return [(center - size / 2, center + size / 2)]
        return [leaf for offset in grid([(-0.25, 0.25)] * len(size))
                for leaf in leaves(center + offset * size, size / 2, level + 1)]

    axes = Space(problem).axes
    roots = zip(grid([axis.centers for axis in axes]), grid([axis.widths for axis in axes]))
    return tuple(np.swapaxes([leaf for root in roots for leaf in leaves(*root, 0)], 0, 1))


class BoxSolution(DirectSolution):
    """With `parts`, outlines are resolved: coefficients are integrated over so many equal parts of
    a cell along each axis, which is exact if they jump only between parts."""

    def __init__(self, problem, lower, upper, parts=None):
        self.problem = DEFAULTS | problem
        self.dimension, self.degree = self.problem["dimension"], self.problem["degree"]
        self.lower, self.upper, self.parts = lower, upper, parts or 1
        self.n_modes = (self.degree + 1)**self.dimension
        self.size = len(lower) * self.n_modes

        cells = list(zip(range(len(lower)), lower, upper))
        self.points, self.weights, self.values = self.sample(cells, self.degree + 2, self.parts)
        self.centers = self.points if parts else np.repeat(
            (lower + upper) / 2, (self.degree + 2)**self.dimension, axis=0)
        points, self.probe_weights, values = self.sample(cells, self.degree + 1)
        self.probes, self.probe_values = as_points(points), [values]
        self.derivatives = {face: self.assemble_upwind(*face)
                            for face in product(range(self.dimension), (0, 1))}
        self.groups = list(self.direction_groups())
        self.solve()

    def basis(self, cell, points, derivative_axis=None):
        """Every basis function of the mesh at points of one cell, a row for each point."""
        rows = np.ones((len(points), 1))
        for axis, (start, end) in enumerate(zip(self.lower[cell], self.upper[cell])):
            norms = np.diag(np.sqrt((2 * np.arange(self.degree + 1) + 1) / (end - start)))
            series = legendre.legder(norms, int(axis == derivative_axis), scl=2 / (end - start))
            table = legendre.legval(2 * (points[:, axis] - start) / (end - start) - 1, series).T
            rows = (table[:, :, None] * rows[:, None, :]).reshape(len(points), -1)
        values = np.zeros((len(points), self.size))
        values[:, self.modes(cell)] = rows
        return values

    def modes(self, cell):
        return slice(cell * self.n_modes, (cell + 1) * self.n_modes)

    def sample(self, boxes, n_points, parts=1):
        """The points, weights and basis functions of Gauss rules on (cell, lower, upper)."""
        rules = [(cell, *gauss_rule(*corners, n_points, parts)) for cell, *corners in boxes]
        return [np.concatenate(column) for column in zip(
            *((points, weights, self.basis(cell, points)) for cell, points, weights in rules))]

    def face(self, cell, axis, side):
        corners = np.array([self.lower[cell], self.upper[cell]])
        corners[:, axis] = corners[side, axis]
        return corners

    def assemble_upwind(self, axis, side):
        """The weak form of a flow from this side: -(u, dv) + <u, v> out - <u upwind, v> in."""
        matrix = np.zeros((self.size, self.size))

        def add(factor, corners, test, trial, derivative_axis=None):
            points, weights = gauss_rule(*corners, self.degree + 1)
            tests = self.basis(test, points, derivative_axis)[:, self.modes(test)]
            matrix[self.modes(test)] += factor * tests.T * weights @ self.basis(trial, points)

        exits = np.array([self.face(cell, axis, 1 - side) for cell in range(len(self.lower))])
        for cell, corners in enumerate(zip(self.lower, self.upper)):
            add(2 * side - 1, corners, cell, cell, axis)
            add(1, exits[cell], cell, cell)
            entrance = self.face(cell, axis, side)
            starts = np.maximum(exits[:, 0], entrance[0])
            ends = np.minimum(exits[:, 1], entrance[1])
            overlap = np.all(np.delete(ends - starts, axis, 1) > ROUND_OFF, axis=1)
            for other in np.flatnonzero(overlap & ((ends - starts)[:, axis] > -ROUND_OFF)):
                add(-1, (starts[other], ends[other]), cell, other)
        return matrix

    def upwind(self, axis, side):
        return self.derivatives[axis, side]

    def sample_boundary(self, axis, side):
        ends = (self.lower, self.upper)[side][:, axis]
        cells = np.flatnonzero(np.abs(ends - (ends.max() if side else ends.min())) < ROUND_OFF)
        return self.sample([(cell, *self.face(cell, axis, side)) for cell in cells],
                           self.degree + 2, self.parts)

    def face_mass(self, axis, side):
        _, weights, values = self.sample_boundary(axis, side)
        return values.T * weights @ values

    def face_moments(self, axis, side, expression, t=0.0):
        points, weights, values = self.sample_boundary(axis, side)
        return (weights * evaluate(expression, points, t)) @ values

    def by_cell(self, psi):
        return psi

    def sides(self, point):
        """The scalar flux at a point, from each cell that meets there."""
        meet = np.all((self.lower - ROUND_OFF < point) & (point < self.upper + ROUND_OFF), axis=1)
        return [self.basis(cell, np.array([point]))[0] @ self.phi for cell in np.flatnonzero(meet)]


def gauss_rule(lower, upper, n_points, parts=1):
    """The points and weights on a box, or on a face: a box that is flat along one axis."""
    nodes, weights = legendre.leggauss(n_points)
    nodes = np.add.outer(np.arange(parts), (nodes + 1) / 2).ravel() / parts
    weights = np.tile(weights, parts) / (2 * parts)
    rules = [(start + (end - start) * nodes, (end - start) * weights) if end - start > ROUND_OFF
             else ([start], np.ones(1)) for start, end in zip(lower, upper)]
    return grid([points for points, _ in rules]), kron([weights for _, weights in rules])
