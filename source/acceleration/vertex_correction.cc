#include <ranksweep/internal/acceleration/vertex_correction.h>

#include <ranksweep/internal/acceleration/vertex_multigrid.h>
#include <ranksweep/internal/base/threads.h>

#include <ranksweep/internal/base/long_vectors.h>
#include <utility>

namespace ranksweep::internal
{
namespace
{
/// Where no node hangs, the vertices can be counted without deal.II, in a tenth of the time.
VertexSpace count_vertices(const Grid &grid, VertexLattice &lattice)
{
  for (int d = 0; d < 3; ++d) {
    lattice.planes[d] = d < grid.dim ? grid.edges(d) : std::vector<double>{0.};
    lattice.wraps[d] = grid.domain.is_periodic(d);
  }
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

  SparseRows result(length(free_positions), n_free);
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

/// The hat functions, in matrices of fixed size.
template <typename CellShape>
struct HatTable {
  static constexpr int n_corners = 1 << CellShape::dim;
  using Corners = Eigen::Matrix<double, n_corners, 1>;

  explicit HatTable(const Matrix &hats) : by_coefficient(hats), by_corner(hats.transpose()) {}

  /// The products of a cell's coefficients with each.
  Corners products(const double *coefficients) const
  {
    Corners linear;
    for (int v = 0; v < n_corners; ++v)
      linear[v] = coefficients[linear_dof(CellShape::n, v)];
    return by_corner.lazyProduct(linear);
  }

  /// Adds the function with these values to a cell's coefficients.
  void add(const Corners &values, double *coefficients) const
  {
    const Corners linear = by_coefficient.lazyProduct(values);
    for (int v = 0; v < n_corners; ++v)
      coefficients[linear_dof(CellShape::n, v)] += linear[v];
  }

  Eigen::Matrix<double, n_corners, n_corners> by_coefficient, by_corner;
};

void multiply(const SparseRows &matrix, const Vector &x, Vector &y)
{
  y.resize(matrix.n_rows());
  matrix.multiply(x.data(), y.data());
}
} // namespace

VertexCorrection::VertexCorrection(const PenaltyBlocks &blocks)
  : space(blocks.space), blocks(blocks)
{
  const Grid &grid = space.grid;

  VertexLattice lattice;
  VertexSpace vertices =
    grid.is_refined() ? grid.mesh.vertex_space() : count_vertices(grid, lattice);
  const int n_nodes = length(vertices.numbers);
  corners = std::move(vertices.corners);
  sources.assign(n_ranges(grid.n_cells()), Vector(n_nodes));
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
  SparseRows matrix(n_nodes, n_nodes);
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
  restrict_to_nodes(residual);
  if (from_free.n_rows() == 0) {
    multigrid->solve(sources[0], correction);
  } else {
    multiply(to_free, sources[0], free_source);
    multigrid->solve(free_source, free_correction);
    multiply(from_free, free_correction, correction);
  }
  add_to_cells(x);
}

void VertexCorrection::restrict_to_nodes(const double *residual)
{
  const std::int64_t n_cells = space.grid.n_cells(), n_parts = length(sources);
  parallel_for(length(sources), [&](const int part) {
    sources[part].setZero();
    double *source = sources[part].data();
    with_shape(space.dim, space.line.n, [&](auto shape) {
      using Hats = HatTable<decltype(shape)>;
      const std::vector<Hats> hats(blocks.hats().begin(), blocks.hats().end());
      for (Index cell = n_cells * part / n_parts; cell < n_cells * (part + 1) / n_parts; ++cell) {
        const typename Hats::Corners sums =
          space.root_volume(cell) * hats[space.grid.ring(cell)].products(residual + cell * shape.s);
        for (Index v = 0; v < sums.size(); ++v)
          source[corners[sums.size() * cell + v]] += sums[v];
      }
    });
  });
  for (int part = 1; part < n_parts; ++part)
    assign(sources[0], sources[0] + sources[part]);
}

void VertexCorrection::add_to_cells(double *x) const
{
  parallel_ranges(space.grid.n_cells(), [&](const int begin, const int end) {
    with_shape(space.dim, space.line.n, [&](auto shape) {
      using Hats = HatTable<decltype(shape)>;
      const std::vector<Hats> hats(blocks.hats().begin(), blocks.hats().end());
      for (Index cell = begin; cell < end; ++cell) {
        typename Hats::Corners values;
        for (Index v = 0; v < values.size(); ++v)
          values[v] = space.root_volume(cell) * correction[corners[values.size() * cell + v]];
        hats[space.grid.ring(cell)].add(values, x + cell * shape.s);
      }
    });
  });
}
} // namespace ranksweep::internal
