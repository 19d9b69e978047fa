#include <ranksweep/internal/acceleration/penalty_blocks.h>

#include <ranksweep/internal/acceleration/axis_products.h>

#include <Eigen/Eigenvalues>

#include <map>

namespace ranksweep::internal
{
PenaltyBlocks::PenaltyBlocks(const PenaltyForm &form)
  : space(form.space), vertex_size(1 << 2 * space.dim), kinds(space.grid.n_cells())
{
  const Index s = space.dofs_per_cell, tables = space.dim * power(space.line.n, 2);
  all_sizes = {{{s * s, 2 * s * s}, {tables, 3 * tables + s}}};
  for (const ReferenceLine &first : space.ring_lines) {
    Matrix &hats = hat_functions.emplace_back(Matrix::Ones(1 << space.dim, 1 << space.dim));
    for (int vertex = 0; vertex < hats.cols(); ++vertex)
      for (int v = 0; v < hats.rows(); ++v)
        for (int d = 0; d < space.dim; ++d)
          hats(v, vertex) *= (d == 0 ? first : space.line).hat[vertex >> d & 1][v >> d & 1];
  }

  PenaltyForm::Rows rows;
  std::map<std::vector<double>, int> first_cells;
  auto last = first_cells.end();
  std::vector<double> key;
  for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
    // The cut cells of a lattice repeat. Those of a smooth medium or a cloud do not, and only fill
    // the map.
    constexpr std::size_t most_varying_kinds = 4096, most_kinds = 65536;
    const bool may_add =
      first_cells.size() < (form.describe(cell, key) ? most_kinds : most_varying_kinds);
    if (cell == most_kinds) // A list that must grow to a block for each cell is copied slowly.
      entries.reserve(entries.size() / most_kinds * kinds.size());
    if (last == first_cells.end() || last->first != key)
      last = may_add ? first_cells.try_emplace(key, cell).first : first_cells.find(key);
    if (last != first_cells.end() && last->second != cell) {
      kinds[cell] = kinds[last->second];
    } else {
      form.assemble(cell, rows);
      kinds[cell] = append(cell, rows);
    }
  }
}

PenaltyBlocks::Kind PenaltyBlocks::append(const int cell, const PenaltyForm::Rows &rows)
{
  const Kind kind = {entries.size(), space.dofs_per_cell >= least_for_axis_products &&
                                       rows.diagonal.rest.size() == 0};
  if (kind.is_separable)
    append_separable(rows.diagonal);
  else
    append_whole(rows.diagonal);
  append_vertex_matrix(cell, rows.continuous);

  for (int face = 0; face < 2 * space.dim; ++face)
    append_table(space.grid.wrapped.neighbor(cell, face) >= 0 ? rows.couplings[face][0]
                                                              : ReferenceLine::Table{});
  for (int face = 0; face < 2 * space.dim; ++face)
    if (space.grid.wrapped.hangs(cell, face))
      for (const ReferenceLine::Table &table : rows.couplings[face])
        append_table(table);
  return kind;
}

void PenaltyBlocks::append_whole(const PenaltyForm::OwnTerms &terms)
{
  const Index s = space.dofs_per_cell;
  Matrix block = terms.rest, inverse = Matrix::Identity(s, s);
  pad(block, s, s);
  for (int axis = 0; axis < space.dim; ++axis)
    add_tensor_product(space.line.n, axis, 1., terms.lines[axis], space.interfaces[0].overlap,
                       block);
  solve_in_place(block, inverse);
  for (const Matrix *matrix : {&block, &inverse})
    entries.insert(entries.end(), matrix->data(), matrix->data() + s * s);
}

void PenaltyBlocks::append_separable(const PenaltyForm::OwnTerms &terms)
{
  using Small = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, max_modes, max_modes>;
  const int n = space.line.n;
  std::array<Eigen::SelfAdjointEigenSolver<Small>, 3> lines;
  for (int axis = 0; axis < space.dim; ++axis) {
    append_table(terms.lines[axis]);
    lines[axis].compute(Eigen::Map<const Small>(&entries[entries.size() - power(n, 2)], n, n));
  }
  for (const bool is_transposed : {true, false})
    for (int axis = 0; axis < space.dim; ++axis)
      for (int k = 0; k < n; ++k)
        for (int i = 0; i < n; ++i)
          entries.push_back(is_transposed ? lines[axis].eigenvectors()(k, i)
                                          : lines[axis].eigenvectors()(i, k));
  for (int k = 0; k < space.dofs_per_cell; ++k) {
    double sum = 0.;
    for (int axis = 0; axis < space.dim; ++axis)
      sum += lines[axis].eigenvalues()[mode_along(n, axis, k)];
    entries.push_back(1. / sum);
  }
}

void PenaltyBlocks::append_vertex_matrix(const int cell, const PenaltyForm::OwnTerms &terms)
{
  const int n = space.line.n, n_corners = 1 << space.dim;
  Matrix linear = Matrix::Zero(n_corners, n_corners);
  for (int v = 0; v < n_corners; ++v) {
    for (int axis = 0; axis < space.dim; ++axis)
      for (const int w : {v, v ^ (1 << axis)})
        linear(v, w) += terms.lines[axis][v >> axis & 1][w >> axis & 1];
    for (int w = 0; w < n_corners && terms.rest.size() > 0; ++w)
      linear(v, w) += terms.rest(linear_dof(n, v), linear_dof(n, w));
  }
  const Matrix &hats = hat_functions[space.grid.ring(cell)];
  const Matrix matrix = space.grid.volume(cell) * hats.transpose() * linear * hats;
  entries.insert(entries.end(), matrix.data(), matrix.data() + vertex_size);
}

void PenaltyBlocks::append_table(const ReferenceLine::Table &table)
{
  for (int k = 0; k < space.line.n; ++k)
    for (int i = 0; i < space.line.n; ++i)
      entries.push_back(table[i][k]);
}
} // namespace ranksweep::internal
