"""The exact discrete solution of a small problem with materials, by one dense matrix.

Its unknowns are psi in all groups and directions. Directions scatter into each other by the
Legendre series of the cosine between them, so it has no spherical harmonics, and no iteration.
A material is a dict of arrays: total, scattering_matrix[l][from][to], nu_fission, chi, speeds.
"""

from itertools import product

import numpy as np
from numpy.polynomial import legendre

from direct_solver import DirectSolution, evaluate, first_octant, kron


def listed(values):
    """Nested lists as a parameter file writes them."""
    values = np.asarray(values, float)
    separator = {1: ", ", 2: "; ", 3: " | "}[values.ndim]
    return separator.join(repr(float(v)) if values.ndim == 1 else listed(v) for v in values)


def typed(materials):
    return {name: {key: listed(values) for key, values in material.items()}
            for name, material in materials.items()}


def infinite_medium(material):
    """The matrices of the losses and of fission, as [to][from]."""
    chi = np.asarray(material.get("chi", np.ones(len(material["total"]))), float)
    return (np.diag(material["total"]) - np.asarray(material["scattering_matrix"])[0].T,
            np.outer(chi / chi.sum(), material.get("nu_fission", 0 * chi)))


class CoupledSolution(DirectSolution):
    def __init__(self, problem, materials):
        self.materials = materials
        self.n_groups = len(next(iter(materials.values()))["total"])
        super().__init__(problem | dict(materials=typed(materials)))

    def spectrum(self, text):
        return np.array(text.split(","), float) if text else np.eye(self.n_groups)[0]

    def zones(self):
        """Yields the entries of each zone, and the quadrature weights where it lies."""
        zones = [self.problem, *(self.problem | region
                                 for region in self.problem.get("regions", {}).values())]
        owner = np.zeros(len(self.points), int)
        for number, zone in enumerate(zones[1:], start=1):
            owner[evaluate(zone["where"], self.centers) != 0] = number
        for number, zone in enumerate(zones):
            yield zone, self.weights * (owner == number)

    def all_directions(self):
        """Unit vectors and weights, with both signs of z in 2D."""
        n_axes = 1 if self.dimension == 1 else 3
        rule = list(first_octant(n_axes, self.problem["azimuthal_angles"],
                                 self.problem["polar_angles"]))
        pairs = [(cosines * signs, weight)
                 for signs in product((1, -1), repeat=n_axes) for cosines, weight in rule]
        return np.array([d for d, _ in pairs]), np.array([w for _, w in pairs])

    def kernel(self, order):
        """What each direction gets from each other, by one Legendre moment."""
        series = np.eye(order + 1)[order]
        if self.dimension == 1:
            values = np.outer(*2 * [legendre.legval(self.directions[:, 0], series)])
        else:
            values = legendre.legval(self.directions @ self.directions.T, series)
        return (2 * order + 1) * values * self.direction_weights

    def matrices(self):
        streaming = self.streaming([tuple(direction) for direction in self.directions])
        losses = np.kron(np.eye(self.n_groups), streaming)
        fission = np.zeros_like(losses)
        for zone, weights in self.zones():
            material, mass = self.materials[zone["material"]], self.values.T * weights @ self.values
            losses += np.kron(np.diag(material["total"]),
                              np.kron(np.eye(len(self.directions)), mass))
            for order, matrix in enumerate(material["scattering_matrix"]):
                losses -= np.kron(np.transpose(matrix), np.kron(self.kernel(order), mass))
            fission += np.kron(infinite_medium(material)[1], np.kron(self.kernel(0), mass))
        return losses, fission

    def sources(self, t):
        result = np.zeros((self.n_groups, len(self.directions), self.size))
        for zone, weights in self.zones():
            field = evaluate(zone["source"], self.points, t) * weights @ self.values
            result += np.outer(self.spectrum(zone["source_spectrum"]), field)[:, None]
        for (j, direction), d in product(enumerate(self.directions), range(self.dimension)):
            side = int(direction[d] < 0)
            if self.boundary(d, side) not in ("vacuum", "reflecting"):
                factors = self.problem[f"{'xyz'[d]}_{('lower', 'upper')[side]}_spectrum"]
                trace = abs(direction[d]) * self.face_moments(d, side, self.boundary(d, side), t)
                result[:, j] += np.outer(self.spectrum(factors), trace)
        return result.ravel()

    def solve(self):
        self.directions, self.direction_weights = self.all_directions()
        shape = self.n_groups, len(self.directions), self.size
        losses, fission = self.matrices()
        end, steps = self.problem["end_time"], self.problem["steps"]
        if self.problem["problem"] == "eigenvalue":
            psi = self.solve_for_k(losses, fission, shape)
        elif end:
            speeds = next(iter(self.materials.values()))["speeds"]
            rates = np.repeat(steps / end / np.asarray(speeds), shape[1] * shape[2])
            inverse = np.linalg.inv(losses - fission + np.diag(rates))
            field = evaluate(self.problem["initial_flux"], self.points) * self.weights @ self.values
            psi = np.kron(self.spectrum(self.problem["initial_spectrum"]), np.tile(field, shape[1]))
            for t in np.linspace(0, end, steps + 1)[1:]:
                psi = inverse @ (rates * psi + self.sources(t))
        else:
            psi = np.linalg.solve(losses - fission, self.sources(0.0))
        self.group_psi = psi.reshape(shape)
        self.group_phi = self.direction_weights @ self.group_psi
        self.psi, self.phi = self.group_psi.sum(axis=0), self.group_phi.sum(axis=0)

    def solve_for_k(self, losses, fission, shape):
        spread = np.kron(np.eye(shape[0]), np.tile(np.eye(shape[2]), (shape[1], 1)))
        mean = spread.T * np.tile(np.repeat(self.direction_weights, shape[2]), shape[0])
        response = np.linalg.solve(losses, fission @ spread)
        values, vectors = np.linalg.eig(mean @ response)
        self.k = values.real.max()
        psi = response @ vectors[:, values.real.argmax()].real
        return psi / (np.tile(self.weights @ self.values, shape[0]) @ mean @ fission @ psi)

    def group_error(self, run):
        """The largest relative L2 error of any group, in a run with self.probes."""
        return max(self.distance(values, kron(self.probe_values) @ phi)
                   for values, phi in zip(np.transpose(run["group_probes"]), self.group_phi))
