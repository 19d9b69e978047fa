#include <ranksweep/internal/acceleration/penalty_matrix.h>

#include <ranksweep/internal/base/threads.h>

namespace ranksweep::internal
{
namespace
{
/// A few numbers in a row. Eigen makes better SIMD code of these than the compiler does of loops.
template <int size>
using Few = Eigen::Matrix<double, size, 1>;
template <int size>
using FewAt = Eigen::Map<const Few<size>>;

template <typename CellShape>
constexpr bool is_large = CellShape::s >= least_for_axis_products;

[[gnu::noinline]] void multiply_large(const double *a, const Index s, const double *x, double *y)
{
  Eigen::Map<Vector>(y, s).noalias() =
    Eigen::Map<const Matrix>(a, s, s) * Eigen::Map<const Vector>(x, s);
}

/// y = a x for a symmetric block.
template <typename CellShape>
void multiply(const double *a, const double *x, double *y)
{
  constexpr int s = CellShape::s;
  if constexpr (is_large<CellShape>) {
    multiply_large(a, s, x, y);
  } else {
    Few<s> sum = FewAt<s>(a) * x[0];
#pragma GCC unroll 8
    for (int l = 1; l < s; ++l)
      sum += FewAt<s>(a + l * s) * x[l];
    Eigen::Map<Few<s>>{y} = sum;
  }
}

/// Writes the product of a cell's block with x.
template <typename CellShape>
void multiply_diagonal(const PenaltyMatrix &matrix, const int cell, const double *x,
                       std::array<double, CellShape::s> &y)
{
  if (!is_large<CellShape> || !matrix.is_separable(cell))
    return multiply<CellShape>(matrix.diagonal(cell), x, y.data());
  std::array<AxisProduct, CellShape::dim> products;
  for (int d = 0; d < CellShape::dim; ++d)
    products[d] = {d, matrix.diagonal(cell) + d * power(CellShape::n, 2), x};
  y = {};
  matrix.kernels.add(products.data(), CellShape::dim, 1., y.data());
}

template <typename CellShape>
void solve_diagonal(const PenaltyMatrix &matrix, const int cell, const double *b, double *x)
{
  if (is_large<CellShape> && matrix.is_separable(cell))
    matrix.kernels.solve(matrix.inverse(cell), b, x);
  else
    multiply<CellShape>(matrix.inverse(cell), b, x);
}

/// Adds to `sum` `sign` times the product of x with a matrix along one axis, given by columns.
template <typename CellShape, int axis>
void add_along(const double *matrix, const double sign, const double *x, double *sum)
{
  constexpr int n = CellShape::n, stride = power(n, axis);
#pragma GCC unroll 4
  for (int first = 0; first < CellShape::s; first += n * stride)
    for (int k = 0; k < n; ++k)
      if constexpr (axis == 0)
        Eigen::Map<Few<n>>(sum + first) += sign * (FewAt<n>(matrix + k * n) * x[first + k]);
      else
        for (int i = 0; i < n; ++i)
          Eigen::Map<Few<stride>>(sum + first + i * stride) +=
            sign * (matrix[k * n + i] * FewAt<stride>(x + first + k * stride));
}

/// The part of add_couplings() for the hanging faces of a cell.
[[gnu::noinline]] void add_hanging_couplings(const PenaltyBlocks &blocks, const int cell,
                                             const double sign,
                                             const std::function<const double *(int)> &pick,
                                             double *sum)
{
  const Space &space = blocks.space;
  const int n = space.line.n;
  const double *coupling = blocks.couplings(cell) + Index{2} * space.dim * n * n;
  for (int face = 0; face < 2 * space.dim; ++face)
    if (space.grid.wrapped.hangs(cell, face))
      space.grid.wrapped.for_each_neighbor(cell, face, [&](const Neighbor &other) {
        const Matrix &overlap = space.interface(cell, face, other).overlap;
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
void add_couplings(const PenaltyMatrix &blocks, const int cell, const double sign, const Pick &pick,
                   std::array<double, CellShape::s> &sum)
{
  constexpr int n = CellShape::n;
  const double *couplings = blocks.couplings(cell);
  bool has_hanging_face = false;
  [[maybe_unused]] std::array<AxisProduct, 6> products;
  [[maybe_unused]] int n_products = 0;
  const auto add_axis = [&](const auto axis) {
    if constexpr (constexpr int d = axis; d < CellShape::dim) {
#pragma GCC unroll 2
      for (int face = 2 * d; face < 2 * d + 2; ++face) {
        const int other = blocks.space.grid.wrapped.neighbor(cell, face);
        has_hanging_face |= other < Grid::boundary;
        const double *x = other < 0 ? nullptr : pick(other);
        if (!x)
          continue;
        if constexpr (is_large<CellShape>)
          products[n_products++] = {d, couplings + face * n * n, x};
        else
          add_along<CellShape, d>(couplings + face * n * n, sign, x, sum.data());
      }
    }
  };
  // The cell just before is along x. It comes last, so that the rest need not wait for it.
  add_axis(std::integral_constant<int, 2>());
  add_axis(std::integral_constant<int, 1>());
  add_axis(std::integral_constant<int, 0>());
  if constexpr (is_large<CellShape>)
    blocks.kernels.add(products.data(), n_products, sign, sum.data());
  if (has_hanging_face) {
    std::array<double, CellShape::s> more = sum; // A copy, so that `sum` can stay in registers.
    add_hanging_couplings(blocks, cell, sign, pick, more.data());
    sum = more;
  }
}

/// For small cells, calls would cost as much as the arithmetic.
template <typename Work, typename... Arguments>
[[gnu::flatten, gnu::noinline]] void run_inlined(const Work &work, const Arguments... arguments)
{
  work(arguments...);
}

/// Calls `work(shape, begin, end)` for each thread's range of cells.
template <typename Work>
void for_each_range(const Space &space, const Work &work)
{
  parallel_ranges(space.grid.n_cells(), [&](const int begin, const int end) {
    with_shape(space.dim, space.line.n, [&](auto shape) { run_inlined(work, shape, begin, end); });
  });
}
} // namespace

void PenaltyMatrix::apply(const double *x, double *y) const
{
  const GhostedField field(space, x);
  const auto all = [&](const int c) { return field.on(c); };
  for_each_range(space, [&](auto shape, const int begin, const int end) {
    constexpr Index s = decltype(shape)::s;
    for (int cell = begin; cell < end; ++cell) {
      std::array<double, s> sum;
      multiply_diagonal<decltype(shape)>(*this, cell, x + cell * s, sum);
      add_couplings<decltype(shape)>(*this, cell, 1., all, sum);
      std::copy(sum.begin(), sum.end(), y + cell * s);
    }
  });
}

void PenaltyMatrix::presmooth(const double *b, double *x, double *residual) const
{
  for_each_range(space, [&](auto shape, const int begin, const int end) {
    constexpr Index s = decltype(shape)::s;
    for (int cell = begin; cell < end; ++cell) {
      std::array<double, s> rest;
      std::copy_n(b + cell * s, s, rest.begin());
      const auto earlier = [=](int c) { return c >= begin && c < cell ? x + c * s : nullptr; };
      add_couplings<decltype(shape)>(*this, cell, -1., earlier, rest);
      solve_diagonal<decltype(shape)>(*this, cell, rest.data(), x + cell * s);
    }
  });

  // What the pass took into account leaves no residual.
  const GhostedField field(space, x);
  for_each_range(space, [&](auto shape, const int begin, const int end) {
    constexpr Index s = decltype(shape)::s;
    for (int cell = begin; cell < end; ++cell) {
      std::array<double, s> rest = {};
      const auto others = [=, &field](int c) {
        return c >= begin && c < cell ? nullptr : field.on(c);
      };
      add_couplings<decltype(shape)>(*this, cell, -1., others, rest);
      std::copy(rest.begin(), rest.end(), residual + cell * s);
    }
  });
}

void PenaltyMatrix::postsmooth(const double *b, const double *start, double *x) const
{
  const GhostedField field(space, start);
  for_each_range(space, [&](auto shape, const int begin, const int end) {
    constexpr Index s = decltype(shape)::s;
    for (int cell = end - 1; cell >= begin; --cell) {
      std::array<double, s> rest;
      std::copy_n(b + cell * s, s, rest.begin());
      const auto latest = [=, &field](int c) -> const double * {
        return c > cell && c < end ? x + c * s : field.on(c);
      };
      add_couplings<decltype(shape)>(*this, cell, -1., latest, rest);
      solve_diagonal<decltype(shape)>(*this, cell, rest.data(), x + cell * s);
    }
  });
}
} // namespace ranksweep::internal
