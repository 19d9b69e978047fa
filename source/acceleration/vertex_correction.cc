#include <ranksweep/internal/acceleration/vertex_correction.h>

namespace ranksweep::internal
{
VertexCorrection::VertexCorrection(const Space &space, const PenaltyMatrix &matrix)
  : space(space), matrix(matrix),
    vertices_per_cell(1 << space.dim), strides{1, space.grid.n_global_cells(0) + 1,
                                               (space.grid.n_global_cells(0) + 1) *
                                                 (space.grid.n_global_cells(1) + 1)}
{
  const std::vector<int> global_numbers = number_vertices();
  source.resize(length(global_numbers));
  correction.resize(source.size());
  multigrid = make_multigrid(space.grid.communicator, assemble(global_numbers));
  for (int cell = 0; cell < space.grid.n_cells(); ++cell)
    root_volumes.push_back(std::sqrt(space.grid.volume(cell)));
}

std::vector<int> VertexCorrection::number_vertices()
{
  // Each corner's numbers increase with the cells, so the lists can be merged.
  const Grid &grid = space.grid;
  const auto corner = [&](const int cell, const int v) {
    int number = 0;
    for (int d = 0; d < space.dim; ++d)
      number += (grid.index(cell)[d] + (v >> d & 1)) * strides[d];
    return number;
  };
  std::vector<int> numbers;
  for (int v = 0; v < vertices_per_cell; ++v) {
    for (int cell = 0; cell < grid.n_cells(); ++cell)
      numbers.push_back(corner(cell, v));
    std::inplace_merge(numbers.begin(), numbers.end() - grid.n_cells(), numbers.end());
    numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  }

  vertices.resize(Index{vertices_per_cell} * grid.n_cells());
  for (int v = 0; v < vertices_per_cell; ++v)
    for (int cell = 0, local = 0; cell < grid.n_cells(); ++cell) {
      for (const int number = corner(cell, v); numbers[local] < number;)
        ++local;
      vertices[Index{vertices_per_cell} * cell + v] = local;
    }
  return numbers;
}

SparseRows VertexCorrection::assemble(const std::vector<int> &global_numbers) const
{
  // A row is first a stencil: digit d of a position in base 3 is the offset along axis d, plus 1.
  const int stencil_size = power(3, space.dim);
  std::vector<int> spread(vertices_per_cell), offsets(stencil_size);
  for (int d = 0; d < space.dim; ++d) {
    for (int v = 0; v < vertices_per_cell; ++v)
      spread[v] += (v >> d & 1) * power(3, d);
    for (int position = 0; position < stencil_size; ++position)
      offsets[position] += (position / power(3, d) % 3 - 1) * strides[d];
  }

  Matrix stencils = Matrix::Zero(stencil_size, length(global_numbers));
  for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
    const double *entry = matrix.vertex_matrix(cell);
    for (int v = 0; v < vertices_per_cell; ++v)
      for (int w = 0; w < vertices_per_cell; ++w)
        stencils(stencil_size / 2 + spread[w] - spread[v],
                 vertices[Index{vertices_per_cell} * cell + v]) += *entry++;
  }

  SparseRows rows;
  rows.columns.reserve(stencils.size());
  rows.values.reserve(stencils.size());
  for (int row = 0; row < length(global_numbers); ++row) {
    for (int position = 0; position < stencil_size; ++position)
      if (stencils(position, row) != 0.)
        rows.add(global_numbers[row] + offsets[position], stencils(position, row));
    rows.end_row(global_numbers[row]);
  }
  return rows;
}

void VertexCorrection::add(const double *residual, double *x)
{
  with_shape(space.dim, space.line.n, [&](auto shape) {
    constexpr Index s = decltype(shape)::s, corners = 1 << decltype(shape)::dim;
    const double *hats = matrix.hats().data();

    source.setZero();
    for (int cell = 0; cell < space.grid.n_cells(); ++cell)
      for (Index v = 0; v < corners; ++v)
        source[vertices[corners * cell + v]] +=
          root_volumes[cell] *
          std::inner_product(hats + v * s, hats + (v + 1) * s, residual + cell * s, 0.);

    multigrid->solve(source.data(), correction.data());

    for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
      std::array<double, s> sum = {};
      for (Index v = 0; v < corners; ++v)
        for (Index k = 0; k < s; ++k)
          sum[k] += hats[v * s + k] * correction[vertices[corners * cell + v]];
      for (Index k = 0; k < s; ++k)
        x[cell * s + k] += root_volumes[cell] * sum[k];
    }
  });
}
} // namespace ranksweep::internal
