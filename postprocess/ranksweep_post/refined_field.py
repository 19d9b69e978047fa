"""A discontinuous piecewise polynomial on a mesh with hanging nodes."""

from dataclasses import dataclass, replace

import numpy as np

from .arrays import Reals, legendre, locate
from .boxes import Boxes
from .field import Field

_MAXIMUM_PIXELS = 1000


def field_on(boxes: Boxes, modes: Reals) -> Field:
    """The field in which `modes[c, a, b, ...]` multiplies P_a(x) P_b(y) ... on box c.

    It is a plain Field if the boxes form a Cartesian mesh, as they always do in 1D.
    """
    order = np.lexsort(boxes.lower.T[::-1])
    if boxes.has_hanging_nodes:
        return RefinedField(boxes.planes, modes[order],
                            Boxes(boxes.planes, boxes.lower[order], boxes.upper[order]))
    dim = len(boxes.planes)
    paired = [first + axis for axis in range(dim) for first in (0, dim)]
    return Field(boxes.planes,
                 modes[order].reshape(*boxes.counts, *modes.shape[1:]).transpose(paired))


@dataclass(frozen=True)
class RefinedField(Field):
    """A Field whose cells are listed one by one. Make it with `field_on`.

    `planes` holds every coordinate at which some cell ends. `modes[c, a, b, ...]` multiplies
    P_a(x) P_b(y) ... on cell c of `boxes`. The cells are sorted, so that two fields on one mesh
    list them alike.
    """

    boxes: Boxes

    def cells(self) -> tuple[Boxes, Reals]:
        return self.boxes, self.modes

    def __add__(self, other: Field) -> Field:
        return replace(self, modes=self.modes + self._modes_of(other))

    def __sub__(self, other: Field) -> Field:
        return replace(self, modes=self.modes - self._modes_of(other))

    def cut(self, axis: int, coordinate: float) -> Field:
        (interval,), _ = locate(self.planes[axis], np.array([coordinate]))
        met = (self.boxes.lower[:, axis] <= interval) & (interval < self.boxes.upper[:, axis])
        lower, upper = (corners[met] for corners in self.boxes.corners())
        positions = (coordinate - lower[:, axis]) / (upper - lower)[:, axis]
        modes = np.einsum("ca...,ca->c...", np.moveaxis(self.modes[met], axis + 1, 1),
                          legendre(positions, self.modes.shape[1]))
        return field_on(Boxes.from_corners(np.delete(lower, axis, 1), np.delete(upper, axis, 1)),
                        modes)

    def peak(self) -> tuple[float, ...]:
        cell = np.argmax(self.modes.reshape(len(self.modes), -1)[:, 0])
        lower, upper = self.boxes.corners()
        return tuple(((lower[cell] + upper[cell]) / 2).tolist())

    def _evaluate(self, coordinates: list[Reals]) -> Reals:
        cells = self.boxes.on_grid(coordinates)
        lower, upper = self.boxes.corners()
        polynomials = [legendre((x - lower[cells, axis]) / (upper - lower)[cells, axis],
                                self.modes.shape[1])
                       for axis, x in enumerate(np.meshgrid(*coordinates, indexing="ij"))]
        values = np.zeros(cells.shape)
        for mode in np.ndindex(*self.modes.shape[1:]):
            term = self.modes[(cells, *mode)]
            for table, index in zip(polynomials, mode):
                term *= table[..., index]
            values += term
        return values

    def _pixel_edges(self, planes: Reals) -> Reals:
        """A pixel between each two planes would make the picture as large as the finest grid."""
        if len(planes) > _MAXIMUM_PIXELS:
            return np.linspace(float(planes[0]), float(planes[-1]), _MAXIMUM_PIXELS + 1)
        return super()._pixel_edges(planes)

    def _modes_of(self, other: Field) -> Reals:
        boxes, modes = other.cells()
        if not np.array_equal(boxes.lower, self.boxes.lower) or modes.shape != self.modes.shape:
            raise ValueError("the fields differ in their cells or their degree")
        return modes
