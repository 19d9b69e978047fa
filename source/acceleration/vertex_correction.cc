#include <ranksweep/internal/acceleration/vertex_correction.h>

#include <ranksweep/internal/acceleration/vertex_multigrid.h>
#include <ranksweep/internal/base/threads.h>

#include <utility>

namespace ranksweep::internal
{
namespace
{
/// Where no node hangs, the vertices can be counted without deal.II, in a tenth of the time.
VertexSpace count_vertices(const Grid &grid, VertexLattice &lattice)
{
  for (int d = 0; d < 3; ++d)
    lattice.planes[d] = d < grid.dim ? grid.edges(d) : std::vector<double>{0.};
  VertexSpace vertices;
  vertices.corners.reserve(static_cast<std::size_t>(grid.n_cells()) << grid.dim);
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    for (int v = 0; v < 1 << grid.dim; ++v) {
      const auto [x, y, z] = grid.place(cell).base;
      vertices.corners.push_back(lattice.hold({x + (v & 1), y + (v >> 1 & 1), z + (v >> 2)}));
    }
  vertices.n_global_nodes = static_cast<std::int64_t>(lattice.n_vertices());
  vertices.numbers = lattice.numbers;
  return vertices;
}

/// The matrix that gives all nodes their values from those that do not hang. It removes the hanging
/// ones from `numbers`.
SparseRows eliminate_hanging_nodes(const std::vector<VertexSpace::Constraint> &constraints,
                                   std::vector<std::int64_t> &numbers)
{
  std::vector<int> free_positions(numbers.size());
  for (const VertexSpace::Constraint &constraint : constraints)
    free_positions[constraint.hanging] = -1;
  int n_free = 0;
  for (int node = 0; node < length(numbers); ++node)
    if (free_positions[node] == 0)
      numbers[free_positions[node] = n_free++] = numbers[node];
  numbers.resize(n_free);

  SparseRows result(n_free, n_free + constraints.size());
  auto next = constraints.begin();
  for (int node = 0; node < length(free_positions); ++node) {
    if (free_positions[node] >= 0)
      result.add(free_positions[node], 1.);
    for (; next != constraints.end() && next->hanging == node; ++next)
      result.add(free_positions[next->node], next->weight);
    result.end_row();
  }
  return result;
}

void multiply(const SparseRows &matrix, const Vector &x, Vector &y)
{
  y.resize(matrix.n_rows());
  for (int row = 0; row < matrix.n_rows(); ++row)
    y[row] = matrix.dot(row, x.data());
}
} // namespace

VertexCorrection::VertexCorrection(const PenaltyBlocks &blocks)
  : space(blocks.space), blocks(blocks), root_volumes(space.grid.n_cells())
{
  const Grid &grid = space.grid;
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    root_volumes[cell] = std::sqrt(grid.volume(cell));

  VertexLattice lattice;
  VertexSpace vertices =
    grid.is_refined() ? grid.mesh.vertex_space() : count_vertices(grid, lattice);
  const int n_nodes = length(vertices.numbers);
  corners = std::move(vertices.corners);
  source.resize(n_nodes);
  SparseRows matrix = assemble(n_nodes);
  if (!vertices.constraints.empty()) {
    from_free = eliminate_hanging_nodes(vertices.constraints, vertices.numbers);
    to_free = from_free.transposed();
    matrix = triple_product(to_free, matrix, from_free);
  }
  multigrid = std::make_unique<VertexMultigrid>(
    Numbering{grid.communicator, vertices.n_global_nodes, std::move(vertices.numbers)},
    std::move(matrix), std::move(lattice));
}

SparseRows VertexCorrection::assemble(const int n_nodes) const
{
  // For each node, its places in `corners`, as a linked list.
  std::vector<int> first(n_nodes, -1), next(corners.size());
  for (int place = length(corners) - 1; place >= 0; --place)
    next[place] = std::exchange(first[corners[place]], place);

  const int n_corners = 1 << space.dim;
  SparseRows matrix(n_nodes, std::size_t{1} * power(3, space.dim) * n_nodes);
  for (int node = 0; node < n_nodes; ++node) {
    for (int place = first[node]; place >= 0; place = next[place]) {
      const int cell = place >> space.dim, v = place - cell * n_corners;
      for (int w = 0; w < n_corners; ++w)
        matrix.add(corners[cell * n_corners + w], blocks.vertex_matrix(cell)[v * n_corners + w]);
    }
    matrix.end_row();
  }
  return matrix;
}

void VertexCorrection::add(const double *residual, double *x)
{
  with_shape(space.dim, space.line.n, [&](auto shape) {
    constexpr Index s = decltype(shape)::s, n_corners = 1 << decltype(shape)::dim;
    const double *hats = blocks.hats().data();
    source.setZero();
    for (int cell = 0; cell < space.grid.n_cells(); ++cell)
      for (Index v = 0; v < n_corners; ++v)
        source[corners[n_corners * cell + v]] +=
          root_volumes[cell] *
          std::inner_product(hats + v * s, hats + (v + 1) * s, residual + cell * s, 0.);
  });

  if (from_free.n_rows() == 0) {
    multigrid->solve(source, correction);
  } else {
    multiply(to_free, source, free_source);
    multigrid->solve(free_source, free_correction);
    multiply(from_free, free_correction, correction);
  }

  with_shape(space.dim, space.line.n, [&](auto shape) {
    constexpr Index s = decltype(shape)::s, n_corners = 1 << decltype(shape)::dim;
    const double *hats = blocks.hats().data();
    for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
      std::array<double, s> sum = {};
      for (Index v = 0; v < n_corners; ++v)
        for (Index k = 0; k < s; ++k)
          sum[k] += hats[v * s + k] * correction[corners[n_corners * cell + v]];
      for (Index k = 0; k < s; ++k)
        x[cell * s + k] += root_volumes[cell] * sum[k];
    }
  });
}
} // namespace ranksweep::internal
