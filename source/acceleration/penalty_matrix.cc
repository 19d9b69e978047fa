#include <ranksweep/internal/acceleration/penalty_matrix.h>

namespace ranksweep::internal
{
namespace
{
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

/// The part of add_couplings() for the hanging faces of a cell.
void add_hanging_couplings(const PenaltyBlocks &blocks, const int cell, const double sign,
                           const std::function<const double *(int)> &pick, double *sum)
{
  const Space &space = blocks.space;
  const int n = space.line.n;
  const double *coupling = blocks.couplings(cell) + Index{2} * space.dim * n * n;
  for (int face = 0; face < 2 * space.dim; ++face)
    if (space.grid.hangs(cell, face))
      space.grid.for_each_neighbor(cell, face, [&](const Neighbor &other) {
        const Matrix &overlap = space.overlap(other);
        const int stride = power(n, face / 2);
        const double *x = pick(other.cell);
        for (int t = 0; x && t < space.dofs_per_face; ++t) {
          ReferenceLine::Modes along = {};
          for (int u = 0; u < space.dofs_per_face; ++u)
            for (int k = 0, first = cell_dof(n, face / 2, u, 0); k < n; ++k)
              along[k] += overlap(t, u) * x[first + k * stride];
          for (int k = 0, first = cell_dof(n, face / 2, t, 0); k < n; ++k)
            for (int i = 0; i < n; ++i)
              sum[first + i * stride] += sign * coupling[k * n + i] * along[k];
        }
        coupling += Index{n} * n;
      });
}

/// Adds to `sum` `sign` times the products with the neighbours that `pick(neighbour)` gives.
template <typename CellShape, typename Pick>
void add_couplings(const PenaltyBlocks &blocks, const int cell, const double sign, const Pick &pick,
                   std::array<double, CellShape::s> &sum)
{
  constexpr int n = CellShape::n;
  const double *couplings = blocks.couplings(cell);
  bool has_hanging_face = false;
#pragma GCC unroll 6
  for (int face = 0; face < 2 * CellShape::dim; ++face) {
    const int other = blocks.space.grid.neighbor(cell, face);
    has_hanging_face |= other < Grid::boundary;
    const double *x = other < 0 ? nullptr : pick(other);
    if (!x)
      continue;
    for (int t = 0; t < CellShape::f; ++t)
      for (int k = 0; k < n; ++k)
        for (int i = 0; i < n; ++i)
          sum[cell_dof(n, face / 2, t, i)] +=
            sign * couplings[(face * n + k) * n + i] * x[cell_dof(n, face / 2, t, k)];
  }
  if (has_hanging_face) {
    std::array<double, CellShape::s> more = sum; // A copy, so that `sum` can stay in registers.
    add_hanging_couplings(blocks, cell, sign, std::cref(pick), more.data());
    sum = more;
  }
}
} // namespace

void PenaltyMatrix::apply(const double *x, double *y) const
{
  const GhostedField field(space, x);
  const auto all = [&](const int c) { return field.on(c); };
  with_shape(space.dim, space.line.n, [&](auto shape) {
    constexpr Index s = decltype(shape)::s;
    for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
      std::array<double, s> sum;
      multiply<s>(diagonal(cell), x + cell * s, sum.data());
      add_couplings<decltype(shape)>(*this, cell, 1., all, sum);
      std::copy(sum.begin(), sum.end(), y + cell * s);
    }
  });
}

void PenaltyMatrix::presmooth(const double *b, double *x, double *residual) const
{
  with_shape(space.dim, space.line.n, [&](auto shape) {
    constexpr Index s = decltype(shape)::s;
    for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
      std::array<double, s> rest;
      std::copy_n(b + cell * s, s, rest.begin());
      const auto earlier = [&](int c) { return c < cell ? x + c * s : nullptr; };
      add_couplings<decltype(shape)>(*this, cell, -1., earlier, rest);
      multiply<s>(inverse(cell), rest.data(), x + cell * s);
    }

    // What the pass took into account leaves no residual.
    const GhostedField field(space, x);
    for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
      std::array<double, s> rest = {};
      const auto later = [&](int c) { return c < cell ? nullptr : field.on(c); };
      add_couplings<decltype(shape)>(*this, cell, -1., later, rest);
      std::copy(rest.begin(), rest.end(), residual + cell * s);
    }
  });
}

void PenaltyMatrix::postsmooth(const double *b, double *x) const
{
  const GhostedField field(space, x);
  const auto all = [&](const int c) { return field.on(c); };
  with_shape(space.dim, space.line.n, [&](auto shape) {
    constexpr Index s = decltype(shape)::s;
    for (int cell = space.grid.n_cells() - 1; cell >= 0; --cell) {
      std::array<double, s> rest;
      std::copy_n(b + cell * s, s, rest.begin());
      add_couplings<decltype(shape)>(*this, cell, -1., all, rest);
      multiply<s>(inverse(cell), rest.data(), x + cell * s);
    }
  });
}
} // namespace ranksweep::internal
