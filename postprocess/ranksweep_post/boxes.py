"""The cells of a mesh, which may have hanging nodes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from .arrays import Indices, Reals, locate, planes_of


@dataclass(frozen=True)
class Boxes:
    """Axis-aligned boxes that fill a box, in any order.

    `planes` holds, for each axis, every coordinate at which some box ends. `lower` and `upper`
    have a row for each box, with the numbers of the planes that bound it.
    """

    planes: tuple[Reals, ...]
    lower: Indices
    upper: Indices

    @classmethod
    def from_corners(cls, lower: Reals, upper: Reals) -> "Boxes":
        """From the lowest and the highest corner of each box, which may carry round-off."""
        planes = tuple(planes_of(*ends) for ends in zip(lower.T, upper.T))

        def numbers(corners: Reals) -> Indices:
            return np.column_stack([np.searchsorted(along, x, side="right") - 1
                                    for along, x in zip(planes, corners.T)])

        return cls(planes, numbers(lower), numbers(upper))

    @property
    def counts(self) -> list[int]:
        """The number of intervals between the planes of each axis."""
        return [len(planes) - 1 for planes in self.planes]

    @property
    def has_hanging_nodes(self) -> bool:
        return len(self.lower) < math.prod(self.counts)

    def corners(self) -> tuple[Reals, Reals]:
        """The lowest and the highest corner of each box."""
        lower, upper = (np.column_stack([planes[i] for planes, i in zip(self.planes, numbers.T)])
                        for numbers in (self.lower, self.upper))
        return lower, upper

    def on_grid(self, coordinates: Sequence[Reals]) -> Indices:
        """The box that holds each point of a tensor grid. On a face it is the box above."""
        # A box holds a block of the sorted grid. Its number, put at the corners of that block
        # with alternating signs, fills just the block once it is summed along every axis.
        ends, places = [], []
        for axis, (planes, x) in enumerate(zip(self.planes, coordinates)):
            intervals, place = np.unique(locate(planes, x)[0], return_inverse=True)
            ends.append(np.searchsorted(intervals, [self.lower[:, axis], self.upper[:, axis]]))
            places.append(place)
        boxes = np.zeros([end.max() + 1 for end in ends], np.intp)
        for sides in product((0, 1), repeat=len(ends)):
            np.add.at(boxes, tuple(end[side] for end, side in zip(ends, sides)),
                      (-1) ** sum(sides) * np.arange(len(self.lower)))
        for axis in range(boxes.ndim):
            boxes = boxes.cumsum(axis)
        return np.asarray(boxes[np.ix_(*places)])

    def borders(self, labels: Indices) -> Reals:
        """Of rectangles: the segments between different labels, as [segment, end, axis].

        What lies outside the mesh has the label 0.
        """
        segments = []
        for across, along in (0, 1), (1, 0):
            # Number the vertices line by line. The jump in the label across a line changes only
            # where the side of a rectangle begins or ends.
            stride = len(self.planes[along])
            vertices, changes = [], []
            for (line, side), (end, sign) in product([(self.lower, 1), (self.upper, -1)], repeat=2):
                vertices.append(line[:, across] * stride + end[:, along])
                changes.append(side * sign * labels)
            distinct, place = np.unique(np.concatenate(vertices), return_inverse=True)
            starts = np.flatnonzero(np.bincount(place, np.concatenate(changes)).cumsum())
            lines, positions = np.divmod(distinct[starts[:, None] + [0, 1]], stride)
            points = np.empty((len(starts), 2, 2))
            points[..., across] = self.planes[across][lines]
            points[..., along] = self.planes[along][positions]
            segments.append(points)
        return np.concatenate(segments)
