"""A discontinuous piecewise polynomial on a Cartesian mesh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from .arrays import Reals, locate

_PIXELS = 400


@dataclass(frozen=True)
class Field:
    """A function of space.

    `planes` holds the cell boundaries on each axis. `modes[i, a, j, b, ...]` multiplies the
    product of the Legendre polynomials P_a(x) P_b(y) ... on cell (i, j, ...).
    """

    planes: tuple[Reals, ...]
    modes: Reals

    @classmethod
    def from_nodes(cls, planes: Sequence[Reals], values: Reals) -> "Field":
        """Interpolate values at equidistant nodes, laid out like `modes`."""
        n_nodes = values.shape[1]
        inverse = np.linalg.inv(_legendre(np.linspace(0, 1, n_nodes), n_nodes))
        for axis in range(1, values.ndim, 2):
            values = np.moveaxis(np.tensordot(inverse, values, (1, axis)), 0, axis)
        return cls(tuple(planes), values)

    @property
    def dimension(self) -> int:
        return len(self.planes)

    def on_grid(self, *coordinates: ArrayLike) -> Reals:
        """The values on the tensor product of the coordinates, with one array axis for each."""
        if len(coordinates) != self.dimension:
            raise TypeError(f"expected {self.dimension} coordinates, got {len(coordinates)}")
        values = self.modes
        for planes, points in zip(self.planes, coordinates):
            cells, positions = locate(planes, np.atleast_1d(np.asarray(points, dtype=float)))
            values = np.einsum("pa...,pa->...p", values[cells],
                               _legendre(positions, values.shape[1]))
        return values

    def __call__(self, *point: float) -> float:
        """The value at a point. On a face it is that of the cell above."""
        return float(self.on_grid(*point).item())

    def __add__(self, other: "Field") -> "Field":
        return Field(self.planes, self.modes + other.modes)

    def __sub__(self, other: "Field") -> "Field":
        return Field(self.planes, self.modes - other.modes)

    def cut(self, axis: int, coordinate: float) -> "Field":
        """The restriction to a plane across an axis, which has one dimension less."""
        cells, positions = locate(self.planes[axis], np.array([coordinate]))
        layer = np.take(self.modes, cells[0], axis=2 * axis)
        polynomials = _legendre(positions, self.modes.shape[1])[0]
        return Field(self.planes[:axis] + self.planes[axis + 1:],
                     np.tensordot(layer, polynomials, (2 * axis, 0)))

    def pixels(self) -> tuple[list[Reals], Reals]:
        """Split the cells evenly for drawing. Returns the parts' edges and central values."""
        edges = []
        for planes in self.planes:
            counts = np.round(_PIXELS * np.diff(planes) / np.ptp(planes)).clip(min=1)
            firsts = np.concatenate([[0], np.cumsum(counts)])
            edges.append(np.interp(np.arange(firsts[-1] + 1), firsts, planes))
        return edges, self.on_grid(*((edge[:-1] + edge[1:]) / 2 for edge in edges))

    def peak(self) -> tuple[float, ...]:
        """The centre of the cell with the largest mean."""
        means = self.modes
        for axis in range(self.dimension):
            means = np.moveaxis(means, axis + 1, 0)[0]
        cell = np.unravel_index(np.argmax(means), means.shape)
        return tuple(float(planes[i] + planes[i + 1]) / 2 for planes, i in zip(self.planes, cell))


def _legendre(positions: Reals, n_modes: int) -> Reals:
    """The first Legendre polynomials of the unit interval, a row for each position."""
    return np.asarray(legvander(2 * positions - 1, n_modes - 1))  # type: ignore[no-untyped-call]
