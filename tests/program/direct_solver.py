"""The exact discrete solution of a small problem, by dense linear algebra.

It shares no code and no algorithm with the program: the upwind DG operators are Kronecker
products of 1D matrices, and there is no sweep, no iteration and no diffusion system. It takes
the dicts of harness.py, whose expressions must then also be Python once ^ is read as **.
Time steps are backward Euler.
"""

from functools import reduce
from itertools import product

import numpy as np
from numpy.polynomial import legendre

from harness import DEFAULTS, as_points, relative_error


def evaluate(expression, points, t=0.0):
    names = dict(zip("xyz", points.T), t=t, pi=np.pi, exp=np.exp, sin=np.sin, cos=np.cos)
    factors = [eval(part.replace("^", "**"), names) for part in str(expression).split("&&")]
    return reduce(np.multiply, factors, np.ones(len(points)))


def kron(factors):
    """The tensor product of one factor an axis, with x running fastest."""
    return reduce(np.kron, reversed(factors))


def grid(coordinates):
    return np.array([point[::-1] for point in product(*reversed(coordinates))])


class Axis:
    """Orthonormal Legendre polynomials on the cells of one axis."""

    def __init__(self, planes, counts, degree):
        planes, counts = (np.array(str(text).split(","), float) for text in (planes, counts))
        self.widths = np.repeat(np.diff(planes) / counts, counts.astype(int))
        self.centers = planes[0] + np.cumsum(self.widths) - self.widths / 2
        self.ends = planes[[0, -1]]
        self.degree = degree
        self.size = len(self.widths) * (degree + 1)

        left, right = self.values([-1.0]), self.values([1.0])
        self.traces = left[0], right[-1]
        nodes = legendre.leggauss(degree + 2)[0]
        _, weights, values = self.quadrature(degree + 2)
        # d/dx for flow to the right. Its transpose is -d/dx for flow to the left.
        self.upwind = (right.T @ right - left[1:].T @ right[:-1]
                       - self.values(nodes, derivative=1).T * weights @ values)

    def values(self, nodes, derivative=0):
        """Every basis function at the same nodes of [-1, 1] in every cell."""
        norms = np.diag(np.sqrt(2 * np.arange(self.degree + 1) + 1))
        table = legendre.legval(np.array(nodes), legendre.legder(norms, derivative)).T
        return np.kron(np.diag((2 / self.widths)**derivative / np.sqrt(self.widths)), table)

    def quadrature(self, n_points):
        nodes, weights = legendre.leggauss(n_points)
        points = self.centers[:, None] + np.outer(self.widths / 2, nodes)
        return points.ravel(), np.outer(self.widths / 2, weights).ravel(), self.values(nodes)


def first_octant(dimension, n_azimuthal, n_polar):
    """The cosines along the axes, and the weight of each of their 2^dimension mirror images."""
    for z, weight in zip(*(part[n_polar // 2:] for part in legendre.leggauss(n_polar))):
        if dimension == 1:
            yield np.array([z]), weight / 2
            continue
        for angle in (2 * np.arange(n_azimuthal // 4) + 1) * np.pi / n_azimuthal:
            cosines = np.array([np.cos(angle), np.sin(angle), 0]) * np.sqrt(1 - z * z) + [0, 0, z]
            yield cosines[:dimension], weight / n_azimuthal / (dimension - 1)


class Space:
    """The DG space of a problem, with probes that measure an L2 error in it exactly."""

    def __init__(self, problem):
        self.problem = DEFAULTS | problem
        self.dimension, self.degree = self.problem["dimension"], self.problem["degree"]
        self.axes = [Axis(self.problem[f"{name}_planes"], self.problem[f"{name}_cells"],
                          self.degree) for name in "xyz"[:self.dimension]]
        points, weights, self.probe_values = self.quadrature(self.degree + 1)
        self.probes, self.probe_weights = as_points(grid(points)), kron(weights)

    def quadrature(self, n_points):
        return [list(part) for part in zip(*(axis.quadrature(n_points) for axis in self.axes))]

    def distance(self, values, exact):
        """The relative L2 difference of two fields, given at the probes."""
        return np.sqrt(self.probe_weights @ np.subtract(values, exact)**2
                       / (self.probe_weights @ np.square(exact)))


class DirectSolution(Space):
    def __init__(self, problem):
        super().__init__(problem)
        points, weights, values = self.quadrature(self.degree + 2)
        self.points, self.weights, self.values = grid(points), kron(weights), kron(values)
        self.centers = grid([np.repeat(axis.centers, self.degree + 2) for axis in self.axes])
        self.size = self.values.shape[1]
        self.groups = list(self.direction_groups())
        self.solve()

    def coefficient(self, name, t=0.0):
        """A coefficient at the quadrature points, times their weights."""
        result = evaluate(self.problem[name], self.points, t)
        for region in self.problem.get("regions", {}).values():
            inside = evaluate(region.get(name, self.problem[name]), self.points, t)
            result = np.where(evaluate(region["where"], self.centers), inside, result)
        return result * self.weights

    def boundary(self, axis, side):
        return self.problem[f"{'xyz'[axis]}_{('lower', 'upper')[side]}"]

    def along(self, axis, matrix):
        return kron([matrix if d == axis else np.eye(a.size) for d, a in enumerate(self.axes)])

    def upwind(self, axis, side):
        """The derivative along a flow that enters the box by this face."""
        return self.along(axis, self.axes[axis].upwind.T if side else self.axes[axis].upwind)

    def face_mass(self, axis, side):
        """The integral over a face of each product of two basis functions."""
        trace = self.axes[axis].traces[side]
        return self.along(axis, np.outer(trace, trace))

    def face_moments(self, axis, side, expression, t=0.0):
        """The integral over a face of an expression times each basis function."""
        points, weights, values = self.quadrature(self.degree + 2)
        points[axis], weights[axis] = [self.axes[axis].ends[side]], np.ones(1)
        values[axis] = self.axes[axis].traces[side][None, :]
        return kron(values).T @ (kron(weights) * evaluate(expression, grid(points), t))

    def direction_groups(self):
        """Yields (directions, weight) for each set of directions that mirrors couple."""
        choices = [[(1, -1)] if "reflecting" in (self.boundary(d, 0), self.boundary(d, 1))
                   else [(1,), (-1,)] for d in range(self.dimension)]
        for cosines, weight in first_octant(self.dimension, self.problem["azimuthal_angles"],
                                            self.problem["polar_angles"]):
            for signs in product(*choices):
                yield [tuple(cosines * sign) for sign in product(*signs)], weight

    def streaming(self, directions):
        blocks = [[np.zeros((self.size, self.size)) for _ in directions] for _ in directions]
        for (i, direction), d in product(enumerate(directions), range(self.dimension)):
            speed, side = abs(direction[d]), int(direction[d] < 0)
            blocks[i][i] += speed * self.upwind(d, side)
            if self.boundary(d, side) == "reflecting":
                image = directions.index(direction[:d] + (-direction[d],) + direction[d + 1:])
                blocks[i][image] -= speed * self.face_mass(d, side)
        return np.block(blocks)

    def inflow(self, direction, t):
        faces = [(d, int(cosine < 0)) for d, cosine in enumerate(direction)]
        return sum(abs(direction[d]) * self.face_moments(d, side, self.boundary(d, side), t)
                   for d, side in faces if self.boundary(d, side) not in ("vacuum", "reflecting"))

    def solve(self):
        """With A = L + scattering, psi = phi + A^-1 (b - L phi), so that the mean of
        A^-1 (b - L phi) is zero. This form loses no digits in a thick medium."""
        end, steps = self.problem["end_time"], self.problem["steps"]
        rate = steps / (end * self.problem["speed"]) if end else 0.0
        scattering, absorption = (self.values.T * self.coefficient(name) @ self.values
                                  for name in ("scattering", "absorption"))
        n_images = len(self.groups[0][0])
        images = np.eye(n_images)
        inverses, responses = [], []
        for directions, _ in self.groups:
            loss = self.streaming(directions)
            loss += np.kron(images, absorption + rate * np.eye(self.size))
            inverses.append(np.linalg.inv(loss + np.kron(images, scattering)))
            responses.append(inverses[-1] @ loss.reshape(-1, n_images, self.size).sum(axis=1))

        def mean(parts):
            return sum(weight * sum(np.split(part, n_images))
                       for part, (_, weight) in zip(parts, self.groups))

        initial = evaluate(self.problem["initial_flux"], self.points) * self.weights @ self.values
        psi = [np.tile(initial, n_images)] * len(self.groups)
        for t in np.linspace(0, end, steps + 1)[1:] if end else [0.0]:
            source = self.coefficient("source", t) @ self.values
            driven = [inverse @ (rate * old + np.concatenate([source + self.inflow(direction, t)
                                                              for direction in directions]))
                      for inverse, old, (directions, _) in zip(inverses, psi, self.groups)]
            self.phi = np.linalg.solve(mean(responses), mean(driven))
            psi = [np.tile(self.phi, n_images) + part - response @ self.phi
                   for part, response in zip(driven, responses)]
        self.psi = np.concatenate(psi).reshape(-1, self.size)
        self.directions = np.concatenate([directions for directions, _ in self.groups])
        self.direction_weights = np.repeat([weight for _, weight in self.groups], n_images)

    def error(self, run):
        """The true relative L2 error in the scalar flux of a run with self.probes."""
        return self.distance(run["probes"], kron(self.probe_values) @ self.phi)

    def outflow(self, axis, side):
        if self.boundary(axis, side) == "reflecting":
            return 0.0
        leaving = np.maximum((2 * side - 1) * self.directions[:, axis], 0)
        return (self.direction_weights * leaving) @ self.psi @ self.face_moments(axis, side, 1)

    def by_cell(self, psi):
        """From (direction, z cell, z mode, ..., x cell, x mode) to (direction, cell, mode)."""
        shape = [n for axis in reversed(self.axes) for n in (len(axis.widths), self.degree + 1)]
        order = [0, *range(1, len(shape), 2), *range(2, len(shape) + 1, 2)]
        return psi.reshape(-1, *shape).transpose(order)

    def angular_error(self, flux):
        """The relative error in the contents of a flux file, weighted over the directions."""
        gaps = flux["directions"][:, None, :self.dimension] - self.directions
        exact = self.psi[np.abs(gaps).sum(axis=2).argmin(axis=1)]
        exact = self.by_cell(exact).reshape(flux["psi"].shape)
        scale = np.sqrt(flux["weights"])[:, None, None]
        return relative_error(scale * flux["psi"], scale * exact)
