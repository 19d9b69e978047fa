"""Fields on meshes with hanging nodes, against each cell's polynomial evaluated on its own."""

import tracemalloc
from itertools import product

import h5py
import numpy as np
import pytest
from numpy.polynomial.legendre import legval

from ranksweep_post import vtu
from ranksweep_post.angular_flux import AngularFlux
from ranksweep_post.boxes import Boxes
from ranksweep_post.field import Field
from ranksweep_post.refined_field import RefinedField, field_on
from ranksweep_post.render import region_borders

PLANES = [[-1, 0.5, 2], [-0.5, 0, 0.25, 1], [0, 1.5]]
FOCUS = np.array([0.4, 0.1, 0.7])


class Example:
    """Random polynomials on cells that shrink towards FOCUS, in the order of the files."""

    def __init__(self, dimension, depth=3, degree=2, everywhere=False):
        def leaves(lower, upper, level):
            focus = FOCUS[:dimension]
            if level == depth or not (everywhere or np.all((lower <= focus) & (focus < upper))):
                return [(lower, upper)]
            middle = (lower + upper) / 2
            return [leaf for high in product((0, 1), repeat=dimension)
                    for leaf in leaves(np.where(high[::-1], middle, lower),
                                       np.where(high[::-1], upper, middle), level + 1)]

        roots = product(*(zip(planes, planes[1:]) for planes in PLANES[dimension - 1::-1]))
        cells = [leaf for root in roots for leaf in leaves(*np.array(root[::-1], float).T, 0)]
        self.lower, self.upper = np.array(cells).transpose(1, 0, 2)
        self.dimension, self.degree = dimension, degree
        self.modes = np.random.default_rng(0).normal(size=[len(cells)] + [degree + 1] * dimension)
        self.field = field_on(Boxes.from_corners(self.lower, self.upper), self.modes)
        # Unsorted and repeated, on faces and inside the smallest cells.
        self.grid = [[focus, planes[0], planes[-1] - 0.01, focus - 0.06, focus,
                      (planes[0] + planes[1]) / 2] for planes, focus in zip(PLANES, FOCUS)]
        del self.grid[dimension:]

    def in_cell(self, cell, point):
        value = self.modes[cell]
        for x, lower, upper in zip(point, self.lower[cell], self.upper[cell]):
            value = legval(2 * (x - lower) / (upper - lower) - 1, value)
        return value

    def on_grid(self):
        return np.reshape([
            self.in_cell(np.all((self.lower <= point) & (point < self.upper), 1).argmax(), point)
            for point in product(*self.grid)], [len(x) for x in self.grid])

    def write_angular_flux(self, path):
        sizes = self.upper - self.lower
        norms = np.sqrt(np.prod(2 * np.indices(self.modes.shape[1:]) + 1, axis=0))
        psi = np.reshape([cell.T for cell in self.modes / norms], (len(sizes), -1))
        with h5py.File(path, "w") as file:
            file.attrs.update(format="ranksweep angular flux", format_version=1, time=0.0,
                              dimension=self.dimension, degree=self.degree, storage="full")
            file.update(directions=[[1.0, 0, 0]], weights=[1.0], cell_sizes=sizes,
                        cell_centers=self.lower + sizes / 2,
                        psi=[psi * np.sqrt(sizes.prod(axis=1, keepdims=True))])

    def vtu_piece(self):
        nodes = np.array(list(product(np.linspace(0, 1, self.degree + 1), repeat=self.dimension)))
        nodes = np.random.default_rng(1).permutation(nodes)
        points = self.lower[:, None] + nodes * (self.upper - self.lower)[:, None]
        return dict(points=points.astype(np.float32).astype(float), flux=np.array(
            [[self.in_cell(cell, point) for point in row] for cell, row in enumerate(points)]))


@pytest.mark.parametrize("dimension, everywhere", [(1, False), (2, False), (3, False), (2, True)])
def test_a_flux_file_gives_each_cell_its_polynomial(tmp_path, dimension, everywhere):
    example = Example(dimension, everywhere=everywhere)
    example.write_angular_flux(tmp_path / "angular_flux.h5")
    field = AngularFlux(tmp_path).psi(0)
    assert type(field) is (Field if everywhere or dimension == 1 else RefinedField)
    np.testing.assert_allclose(field.on_grid(*example.grid), example.on_grid(), atol=1e-12)
    cell = example.modes.reshape(len(example.modes), -1)[:, 0].argmax()
    assert field.peak() == pytest.approx((example.lower[cell] + example.upper[cell]) / 2)
    listed = field_on(*field.cells())
    np.testing.assert_array_equal(listed.modes, field.modes)


@pytest.mark.parametrize("dimension, depth", [(2, 3), (3, 3), (2, 28)])
def test_a_frame_gives_each_cell_its_polynomial(monkeypatch, tmp_path, dimension, depth):
    """At depth 28 single precision cannot tell the sides of the smallest cells apart."""
    example = Example(dimension, depth)
    example.grid = [[x + 1e-3 for x in coordinates] for coordinates in example.grid]
    monkeypatch.setattr(vtu, "_read_piece", lambda path: example.vtu_piece())
    (tmp_path / "frame.pvtu").write_text('<VTKFile><Piece Source="piece.vtu"/></VTKFile>')
    field = vtu.read_fields(tmp_path / "frame.pvtu", dimension, example.degree)["flux"]
    np.testing.assert_allclose(field.on_grid(*example.grid), example.on_grid(), atol=1e-9)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_cut_keeps_the_values(dimension):
    example = Example(dimension)
    expected = example.on_grid()
    for axis in range(dimension):
        others = example.grid[:axis] + example.grid[axis + 1:]
        for index, coordinate in enumerate(example.grid[axis]):
            np.testing.assert_allclose(example.field.cut(axis, coordinate).on_grid(*others),
                                       expected.take(index, axis), atol=1e-12)


def test_sums_need_the_same_cells_in_any_order():
    example = Example(2)
    other = field_on(Boxes.from_corners(example.lower[::-1], example.upper[::-1]),
                     3 * example.modes[::-1])
    for field, factor in (example.field + other, 4), (example.field - other, -2):
        np.testing.assert_allclose(field.on_grid(*example.grid), factor * example.on_grid())
    mirrored = field_on(Boxes.from_corners(-example.upper, -example.lower), example.modes)
    with pytest.raises(ValueError, match="differ in their cells"):
        example.field + mirrored


def test_memory_follows_the_cells_and_not_the_finest_grid():
    """Squares along a diagonal are refined, so that the planes make a grid of 4096^2."""
    lower, size, cells = np.zeros((1, 2)), 1.0, []
    for _ in range(12):
        size /= 2
        off_diagonal = np.concatenate([lower + [size, 0], lower + [0, size]])
        cells.append([off_diagonal, off_diagonal + size])
        lower = np.concatenate([lower, lower + size])
    lower, upper = np.concatenate(cells + [[lower, lower + size]], axis=1)
    modes = np.zeros((len(lower), 2, 2))
    modes[:, 0, 0] = upper[:, 0] - lower[:, 0]
    tracemalloc.start()
    field = field_on(Boxes.from_corners(lower, upper), modes)
    values = [field(0.3, 0.3), field(0.9, 0.1), (field + field).cut(0, 0.3)(0.1)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert values == [2**-12, 0.5, 0.5]
    assert peak < 500 * len(lower)
    assert field.pixels()[1].shape == (1000, 1000)


@pytest.mark.parametrize("dimension, cuts, length", [(2, None, 6), (3, FOCUS, 6 + 6 + 6)])
def test_a_border_runs_round_a_region_and_not_along_its_hanging_faces(dimension, cuts, length):
    """The region x < 0.5 is a square or a cube of side 1.5, and holds all the small cells."""
    example = Example(dimension, degree=0)
    inside = (example.upper[:, 0] <= 0.5).reshape(example.modes.shape)
    region = field_on(Boxes.from_corners(example.lower, example.upper), 2.0 * inside)
    segments = region_borders(region, cuts)
    assert np.abs(segments[:, 1] - segments[:, 0]).sum() == pytest.approx(length)
    from_centre = np.abs(segments.mean(axis=1) - [-0.25, 0.25, 0.75])[:, :dimension]
    np.testing.assert_allclose(from_centre.max(axis=1), 0.75)
