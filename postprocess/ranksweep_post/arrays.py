"""Names for the array types, and the cells and polynomials of one axis."""

from collections.abc import Iterable

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from .errors import InputError

Reals = NDArray[np.float64]
Indices = NDArray[np.intp]


def planes_of(lower: Reals, upper: Reals) -> Reals:
    """The increasing planes that bound cells with these ends, which may differ by round-off."""
    ends = np.unique(np.concatenate([lower, upper]))
    distinct: Reals = ends[np.diff(ends, prepend=-np.inf) > np.min(upper - lower) / 4]
    return distinct


def locate(planes: Reals, coordinates: Reals) -> tuple[Indices, Reals]:
    """The interval that holds each coordinate, and the position within it from 0 to 1.

    A coordinate on an inner plane belongs to the interval above.
    """
    slack = 1e-6 * np.max(np.abs(planes))
    outside = ~((coordinates >= planes[0] - slack) & (coordinates <= planes[-1] + slack))
    if np.any(outside):
        raise InputError(f"the coordinate {coordinates[outside][0]:g} is outside the mesh. "
                         f"Give one from {planes[0]:g} to {planes[-1]:g}.")
    cells = np.clip(np.searchsorted(planes, coordinates, side="right") - 1, 0, len(planes) - 2)
    return cells, (coordinates - planes[cells]) / np.diff(planes)[cells]


def legendre(positions: Reals, n_modes: int) -> Reals:
    """The first Legendre polynomials of the unit interval, a row for each position."""
    return np.asarray(legvander(2 * positions - 1, n_modes - 1))  # type: ignore[no-untyped-call]


def modes_from_nodes(values: Reals, axes: Iterable[int]) -> Reals:
    """Turn values at equidistant nodes into Legendre coefficients, along some axes of an array."""
    for axis in axes:
        n_nodes = values.shape[axis]
        inverse = np.linalg.inv(legendre(np.linspace(0, 1, n_nodes), n_nodes))
        values = np.moveaxis(np.tensordot(inverse, values, (1, axis)), 0, axis)
    return values
