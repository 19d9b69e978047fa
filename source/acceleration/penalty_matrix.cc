#include <ranksweep/internal/acceleration/penalty_matrix.h>

#include <ranksweep/internal/acceleration/diffusion.h>

namespace ranksweep::internal
{
namespace
{
/// The diffusion coefficient and the width along an axis.
struct Side {
  double coefficient, width;
};

/// A face's terms in the form: of a cell with itself, and with the cell across the face.
struct FaceTerms {
  ReferenceLine::Table own{}, across{};
};

/// `there` is null on an open face of the box.
FaceTerms face_terms(const ReferenceLine &line, const int side, const Side &here, const Side *there)
{
  const double constant = 2. * (line.n - 1) * line.n, normal = side == 0 ? -1. : 1.;
  const double own_rate = here.coefficient / here.width;
  const double other_rate = there ? there->coefficient / there->width : own_rate;
  const double penalty = std::max(0.25, constant * (own_rate + other_rate) / 2.);
  const auto &value = line.end[side], &slope = line.slope[side];
  const auto &other_value = line.end[1 - side], &other_slope = line.slope[1 - side];

  FaceTerms terms;
  for (int i = 0; i < line.n; ++i)
    for (int k = 0; k < line.n; ++k) {
      terms.own[i][k] = (penalty * value[i] * value[k] -
                         normal * own_rate / 2. * (value[i] * slope[k] + slope[i] * value[k])) /
                        here.width;
      if (there)
        terms.across[i][k] = (-penalty * value[i] * other_value[k] -
                              normal * other_rate / 2. * value[i] * other_slope[k] +
                              normal * own_rate / 2. * slope[i] * other_value[k]) /
                             std::sqrt(here.width * there->width);
    }
  return terms;
}

/// y = a x for a symmetric block.
template <int s>
void multiply(const double *a, const double *x, double *y)
{
  std::array<double, s> sum = {};
  for (int l = 0; l < s; ++l)
    for (int k = 0; k < s; ++k)
      sum[k] += a[l * s + k] * x[l];
  std::copy(sum.begin(), sum.end(), y);
}
} // namespace

PenaltyMatrix::PenaltyMatrix(const DiscreteProblem &problem, const double shift)
  : problem(problem), space(problem.space), hat_functions(space.dofs_per_cell, 1 << space.dim)
{
  const Grid &grid = problem.grid;
  const Index s = space.dofs_per_cell;
  const int n = space.line.n;
  inverse_offset = s * s;
  coupling_offset = 2 * s * s;
  vertex_offset = coupling_offset + Index{2} * space.dim * n * n;
  class_size = vertex_offset + hat_functions.cols() * hat_functions.cols();

  hat_functions.setOnes();
  for (int vertex = 0; vertex < hat_functions.cols(); ++vertex)
    for (int k = 0; k < s; ++k)
      for (int d = 0; d < space.dim; ++d)
        hat_functions(k, vertex) *= space.line.hat[vertex >> d & 1][k / power(n, d) % n];

  const double floor = void_floor(problem.model);
  for (int cell = 0; cell < grid.n_cells(); ++cell) {
    const double total = problem.scattering.mean(cell) + problem.absorption.mean(cell) + shift;
    coefficients.push_back(1. / (3. * std::max(total, floor)));
  }
  const std::vector<double> ghosts = grid.ghost_values(coefficients.data(), 1);
  coefficients.insert(coefficients.end(), ghosts.begin(), ghosts.end());

  using Key = std::array<double, 17>;
  std::map<Key, int> classes;
  Key previous = {};
  for (int cell = 0; cell < grid.n_cells(); ++cell) {
    Key key = {coefficients[cell], problem.absorption.mean(cell), grid.width(cell, 0),
               grid.width(cell, 1), grid.width(cell, 2)};
    for (int face = 0; face < 2 * space.dim; ++face)
      if (const int other = grid.neighbor(cell, face); other != Grid::boundary) {
        key[5 + 2 * face] = coefficients[other];
        key[6 + 2 * face] = grid.width(other, face / 2);
      }

    const int next = static_cast<int>(entries.size() / class_size);
    const bool is_unique = problem.absorption.block(cell) || problem.scattering.block(cell);
    class_of.push_back(is_unique         ? next
                       : key == previous ? class_of.back()
                                         : classes.try_emplace(key, next).first->second);
    previous = is_unique ? Key{} : key;
    if (class_of.back() == next)
      add_class(cell, shift);
  }
}

void PenaltyMatrix::add_class(const int cell, const double shift)
{
  const Grid &grid = problem.grid;
  const Index s = space.dofs_per_cell;
  const int n = space.line.n;
  entries.resize(entries.size() + class_size);
  double *data = &entries[entries.size() - class_size];
  const auto add_along = [&](auto &block, const int axis, const ReferenceLine::Table &table,
                             const double factor) {
    for (int t = 0; t < space.dofs_per_face; ++t)
      for (int i = 0; i < n; ++i)
        for (int k = 0; k < n; ++k)
          block(cell_dof(n, axis, t, i), cell_dof(n, axis, t, k)) += factor * table[i][k];
  };

  Matrix continuous = problem.absorption.matrix(cell);
  continuous.diagonal().array() += shift;
  Eigen::Map<Matrix> diagonal(data, s, s);
  for (int axis = 0; axis < space.dim; ++axis) {
    const Side here{coefficients[cell], grid.width(cell, axis)};
    add_along(continuous, axis, space.line.stiffness, here.coefficient / (here.width * here.width));
    for (int face = 2 * axis; face < 2 * axis + 2; ++face)
      if (const int other = grid.neighbor(cell, face); other != Grid::boundary) {
        const Side there{coefficients[other], grid.width(other, axis)};
        const FaceTerms terms = face_terms(space.line, face % 2, here, &there);
        add_along(diagonal, axis, terms.own, 1.);
        for (int i = 0; i < n * n; ++i)
          data[coupling_offset + Index{face} * n * n + i] = terms.across[i % n][i / n];
      } else if (!problem.model.reflecting[face]) {
        add_along(continuous, axis, face_terms(space.line, face % 2, here, nullptr).own, 1.);
      }
  }
  diagonal += continuous;

  Eigen::Map<Matrix> inverse(data + inverse_offset, s, s);
  inverse.setIdentity();
  solve_in_place(diagonal, inverse);
  Eigen::Map<Matrix>(data + vertex_offset, hat_functions.cols(), hat_functions.cols()).noalias() =
    grid.volume(cell) * hat_functions.transpose() * continuous * hat_functions;
}

template <typename CellShape, typename Pick>
void PenaltyMatrix::add_couplings(const int cell, const double sign, const Pick &pick,
                                  double *sum) const
{
  constexpr int n = CellShape::n;
  const double *couplings = blocks(cell) + coupling_offset;
#pragma GCC unroll 6
  for (int face = 0; face < 2 * CellShape::dim; ++face) {
    const int other = problem.grid.neighbor(cell, face);
    const double *x = other == Grid::boundary ? nullptr : pick(other);
    if (!x)
      continue;
    for (int t = 0; t < CellShape::f; ++t)
      for (int k = 0; k < n; ++k)
        for (int i = 0; i < n; ++i)
          sum[cell_dof(n, face / 2, t, i)] +=
            sign * couplings[(face * n + k) * n + i] * x[cell_dof(n, face / 2, t, k)];
  }
}

void PenaltyMatrix::apply(const double *x, double *y) const
{
  const int n_cells = problem.grid.n_cells();
  const std::vector<double> ghosts = problem.grid.ghost_values(x, space.dofs_per_cell);
  with_shape(space.dim, space.line.n, [&](auto shape) {
    constexpr Index s = decltype(shape)::s;
    const auto all = [&](int c) { return c < n_cells ? x + c * s : &ghosts[(c - n_cells) * s]; };
    for (int cell = 0; cell < n_cells; ++cell) {
      std::array<double, s> sum;
      multiply<s>(blocks(cell), x + cell * s, sum.data());
      add_couplings<decltype(shape)>(cell, 1., all, sum.data());
      std::copy(sum.begin(), sum.end(), y + cell * s);
    }
  });
}

void PenaltyMatrix::presmooth(const double *b, double *x, double *residual) const
{
  const int n_cells = problem.grid.n_cells();
  with_shape(space.dim, space.line.n, [&](auto shape) {
    constexpr Index s = decltype(shape)::s;
    for (int cell = 0; cell < n_cells; ++cell) {
      std::array<double, s> rest;
      std::copy_n(b + cell * s, s, rest.begin());
      const auto earlier = [&](int c) { return c < cell ? x + c * s : nullptr; };
      add_couplings<decltype(shape)>(cell, -1., earlier, rest.data());
      multiply<s>(blocks(cell) + inverse_offset, rest.data(), x + cell * s);
    }

    // What the pass took into account leaves no residual.
    const std::vector<double> ghosts = problem.grid.ghost_values(x, s);
    for (int cell = 0; cell < n_cells; ++cell) {
      std::array<double, s> rest = {};
      const auto later = [&](int c) {
        return c < cell ? nullptr : c < n_cells ? x + c * s : &ghosts[(c - n_cells) * s];
      };
      add_couplings<decltype(shape)>(cell, -1., later, rest.data());
      std::copy(rest.begin(), rest.end(), residual + cell * s);
    }
  });
}

void PenaltyMatrix::postsmooth(const double *b, double *x) const
{
  const int n_cells = problem.grid.n_cells();
  const std::vector<double> ghosts = problem.grid.ghost_values(x, space.dofs_per_cell);
  with_shape(space.dim, space.line.n, [&](auto shape) {
    constexpr Index s = decltype(shape)::s;
    const auto all = [&](int c) { return c < n_cells ? x + c * s : &ghosts[(c - n_cells) * s]; };
    for (int cell = n_cells - 1; cell >= 0; --cell) {
      std::array<double, s> rest;
      std::copy_n(b + cell * s, s, rest.begin());
      add_couplings<decltype(shape)>(cell, -1., all, rest.data());
      multiply<s>(blocks(cell) + inverse_offset, rest.data(), x + cell * s);
    }
  });
}
} // namespace ranksweep::internal
