#include <ranksweep/internal/base/dense.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>

#include <deal.II/base/exceptions.h>

#define LAPACK_COMPLEX_CPP
#define HAVE_LAPACK_CONFIG_H
#include <lapacke.h>

namespace ranksweep::internal
{
namespace
{
lapack_int rows(const ConstMatrixRef &a)
{
  return static_cast<lapack_int>(a.rows());
}

lapack_int cols(const ConstMatrixRef &a)
{
  return static_cast<lapack_int>(a.cols());
}

void check(const lapack_int info, const char *routine)
{
  if (info != 0)
    throw std::runtime_error(
      text("LAPACK's ", routine, " failed with code ", info, ". Try Solver/Method = full rank."));
}
} // namespace

double norm(const Communicator &communicator, const Eigen::Ref<const Vector> &x)
{
  return std::sqrt(communicator.sum(x.squaredNorm()));
}

double largest_entry(const Communicator &communicator, const Eigen::Ref<const Vector> &x)
{
  return communicator.max(x.size() == 0 ? 0. : x.lpNorm<Eigen::Infinity>());
}

void broadcast(const Communicator &communicator, Matrix &matrix, const int root)
{
  AssertIndexRange(root, communicator.size());
  std::vector<Index> shape = {matrix.rows(), matrix.cols()};
  communicator.broadcast(shape, root);
  matrix.resize(shape[0], shape[1]);
  communicator.broadcast_bytes(matrix.data(), matrix.size() * sizeof(double), root);
}

void pad(Matrix &matrix, const Index n_rows, const Index n_columns)
{
  Assert(n_rows >= matrix.rows() && n_columns >= matrix.cols(),
         dealii::ExcMessage("Padding cannot shrink a matrix."));
  Matrix padded = Matrix::Zero(n_rows, n_columns);
  padded.topLeftCorner(matrix.rows(), matrix.cols()) = matrix;
  matrix = std::move(padded);
}

Svd svd(Matrix a)
{
  const lapack_int m = rows(a), n = cols(a), k = std::min(m, n);
  Svd result{Matrix(m, k), Vector(k), Matrix(k, n)};
  if (k == 0)
    return result;

  // Divide and conquer is faster, but fails to converge on rare matrices.
  Matrix copy = a;
  if (LAPACKE_dgesdd(LAPACK_COL_MAJOR, 'S', m, n, copy.data(), m, result.values.data(),
                     result.u.data(), m, result.vt.data(), k) != 0) {
    Vector work(k);
    check(LAPACKE_dgesvd(LAPACK_COL_MAJOR, 'S', 'S', m, n, a.data(), m, result.values.data(),
                         result.u.data(), m, result.vt.data(), k, work.data()),
          "dgesvd");
  }
  return result;
}

Vector diagonalize(Matrix &a)
{
  Vector values(a.rows());
  if (a.size() > 0)
    check(LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'L', rows(a), a.data(), rows(a), values.data()),
          "dsyevd");
  a.rowwise().reverseInPlace();
  return values.reverse();
}

Vector diagonalize_general(Matrix &a)
{
  const lapack_int n = rows(a);
  Vector real(n), imaginary(n);
  Matrix vectors(n, n);
  check(LAPACKE_dgeev(LAPACK_COL_MAJOR, 'N', 'V', n, a.data(), n, real.data(), imaginary.data(),
                      nullptr, n, vectors.data(), n),
        "dgeev");
  std::vector<int> order = sequence(0, n);
  std::stable_sort(order.begin(), order.end(), [&](int i, int j) { return real[i] > real[j]; });
  a = vectors(Eigen::indexing::all, order);
  return real(order);
}

Matrix qr(Matrix &a)
{
  const lapack_int m = rows(a), n = cols(a), k = std::min(m, n);
  Matrix r(k, n);
  if (k > 0) {
    Vector tau(k);
    check(LAPACKE_dgeqrf(LAPACK_COL_MAJOR, m, n, a.data(), m, tau.data()), "dgeqrf");
    r = a.topRows(k).triangularView<Eigen::Upper>();
    check(LAPACKE_dorgqr(LAPACK_COL_MAJOR, m, k, k, a.data(), m, tau.data()), "dorgqr");
  }
  a.conservativeResize(m, k);
  return r;
}

Matrix qr_triangle(Matrix a)
{
  constexpr lapack_int largest_block = 16;
  const lapack_int k = std::min(rows(a), cols(a)), block = std::min(k, largest_block);
  Matrix reflectors(block, k), work(block, a.cols());
  if (k > 0)
    check(LAPACKE_dgeqrt_work(LAPACK_COL_MAJOR, rows(a), cols(a), block, a.data(), rows(a),
                              reflectors.data(), block, work.data()),
          "dgeqrt");
  return a.topRows(k).triangularView<Eigen::Upper>();
}

void solve_in_place(Matrix a, Eigen::Ref<Matrix> b)
{
  AssertDimension(a.rows(), a.cols());
  AssertDimension(b.rows(), a.rows());
  if (b.size() == 0)
    return;
  std::vector<lapack_int> pivots(a.rows());
  check(LAPACKE_dgesv_work(LAPACK_COL_MAJOR, rows(a), cols(b), a.data(), rows(a), pivots.data(),
                           b.data(), static_cast<lapack_int>(b.outerStride())),
        "dgesv");
}

std::vector<int> pivot_rows(Matrix a)
{
  std::vector<int> order = sequence(0, rows(a));
  std::vector<lapack_int> swaps(std::min(a.rows(), a.cols()));
  if (!swaps.empty()) // A zero pivot is no failure here: the order is still of use.
    LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, rows(a), cols(a), a.data(), rows(a), swaps.data());
  for (int i = 0; i < length(swaps); ++i)
    std::swap(order[i], order[swaps[i] - 1]);
  order.resize(swaps.size());
  return order;
}

Matrix Reflections::absorb(Matrix columns)
{
  const lapack_int m = rows(columns), n = cols(columns);
  Assert(blocks.empty() || columns.rows() == blocks[0].vectors.rows(),
         dealii::ExcMessage("All columns must have the same length."));
  Matrix work;
  for (const auto &[v, t] : blocks) {
    // Each block is I - V T Vᵀ, and acts on the rows that were still free when it came.
    auto free_rows = columns.bottomRows(v.rows());
    work.noalias() = v.transpose() * free_rows;
    work = t.transpose() * work;
    free_rows.noalias() -= v * work;
  }

  const lapack_int n_free = m - static_cast<lapack_int>(n_coordinates), k = std::min(n_free, n);
  if (k > 0) {
    Matrix factors = columns.bottomRows(n_free), triangle = Matrix::Zero(k, k);
    work.resize(k, n);
    check(LAPACKE_dgeqrt_work(LAPACK_COL_MAJOR, n_free, n, k, factors.data(), n_free,
                              triangle.data(), k, work.data()),
          "dgeqrt");
    columns.middleRows(n_coordinates, k) = factors.topRows(k).triangularView<Eigen::Upper>();
    blocks.push_back({factors.leftCols(k).triangularView<Eigen::UnitLower>(),
                      triangle.triangularView<Eigen::Upper>()});
    n_coordinates += k;
  }
  return columns.topRows(n_coordinates);
}
} // namespace ranksweep::internal
