"""A discontinuous piecewise polynomial on a Cartesian mesh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Reals, legendre, locate, modes_from_nodes
from .boxes import Boxes

_PIXELS = 400


@dataclass(frozen=True)
class Field:
    """A function of space.

    `planes` holds the cell boundaries on each axis. `modes[i, a, j, b, ...]` multiplies the
    product of the Legendre polynomials P_a(x) P_b(y) ... on cell (i, j, ...). On a mesh with
    hanging nodes the readers give the subclass RefinedField, which has the same methods.
    """

    planes: tuple[Reals, ...]
    modes: Reals

    @classmethod
    def from_nodes(cls, planes: Sequence[Reals], values: Reals) -> "Field":
        """Interpolate values at equidistant nodes, laid out like `modes`."""
        return cls(tuple(planes), modes_from_nodes(values, range(1, values.ndim, 2)))

    @property
    def dimension(self) -> int:
        return len(self.planes)

    def cells(self) -> tuple[Boxes, Reals]:
        """The cells as a list, and the modes as [cell, a, b, ...]."""
        dim = self.dimension
        lower = np.indices(self.modes.shape[::2]).reshape(dim, -1).T
        modes = self.modes.transpose(*range(0, 2 * dim, 2), *range(1, 2 * dim, 2))
        return Boxes(self.planes, lower, lower + 1), modes.reshape(-1, *modes.shape[dim:])

    def on_grid(self, *coordinates: ArrayLike) -> Reals:
        """The values on the tensor product of the coordinates, with one array axis for each."""
        if len(coordinates) != self.dimension:
            raise TypeError(f"expected {self.dimension} coordinates, got {len(coordinates)}")
        return self._evaluate([np.atleast_1d(np.asarray(x, dtype=float)) for x in coordinates])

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
        polynomials = legendre(positions, self.modes.shape[1])[0]
        return Field(self.planes[:axis] + self.planes[axis + 1:],
                     np.tensordot(layer, polynomials, (2 * axis, 0)))

    def pixels(self) -> tuple[list[Reals], Reals]:
        """Split the cells evenly for drawing. Returns the parts' edges and central values."""
        edges = [self._pixel_edges(planes) for planes in self.planes]
        return edges, self.on_grid(*((edge[:-1] + edge[1:]) / 2 for edge in edges))

    def peak(self) -> tuple[float, ...]:
        """The centre of the cell with the largest mean."""
        means = self.modes
        for axis in range(self.dimension):
            means = np.moveaxis(means, axis + 1, 0)[0]
        cell = np.unravel_index(np.argmax(means), means.shape)
        return tuple(float(planes[i] + planes[i + 1]) / 2 for planes, i in zip(self.planes, cell))

    def _evaluate(self, coordinates: list[Reals]) -> Reals:
        values = self.modes
        for planes, points in zip(self.planes, coordinates):
            cells, positions = locate(planes, points)
            values = np.einsum("pa...,pa->...p", values[cells],
                               legendre(positions, values.shape[1]))
        return values

    def _pixel_edges(self, planes: Reals) -> Reals:
        counts = np.round(_PIXELS * np.diff(planes) / np.ptp(planes)).clip(min=1)
        firsts = np.concatenate([[0], np.cumsum(counts)])
        return np.asarray(np.interp(np.arange(firsts[-1] + 1), firsts, planes))
