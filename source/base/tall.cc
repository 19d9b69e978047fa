#include <ranksweep/internal/base/tall.h>

#include <ranksweep/internal/base/skinny.h>
#include <ranksweep/internal/base/threads.h>

#include <deal.II/base/exceptions.h>

#include <sys/mman.h>

#include <memory>
#include <numeric>

namespace ranksweep::internal
{
namespace
{
/// One part a thread, unless the matrix is too small to be worth sharing.
int n_parts(const ConstMatrixRef &a)
{
  // Less work than this takes about as long as handing it to a thread.
  constexpr Index entries_per_part = 100000;
  return static_cast<int>(std::clamp<Index>(a.size() / entries_per_part, 1, n_threads()));
}

template <typename Dense>
auto from_row(Dense &matrix, const Index row)
{
  return Columns<std::remove_pointer_t<decltype(matrix.data())>>{
    matrix.data() + row, matrix.outerStride(), matrix.cols()};
}

/// Calls `work(part, first row, number of rows)` for each part of the rows.
template <typename Work>
void for_each_part(const ConstMatrixRef &a, const Work &work)
{
  const int count = n_parts(a);
  parallel_for(count, [&](const int part) {
    const Index first = a.rows() * part / count;
    work(part, first, a.rows() * (part + 1) / count - first);
  });
}
} // namespace

// Huge pages are asked for array by array, and only for long ones. For the whole heap they can cost
// more than they save: a virtual machine hands free ones back to its host, and waits to regain
// them.
void prefer_huge_pages(Eigen::Ref<Matrix> matrix)
{
  constexpr std::size_t page = 2 << 20; // A huge page of x86-64 Linux: 2 MB.
  void *start = matrix.data();
  std::size_t size = matrix.size() * sizeof(double);
  if (std::align(page, page, start, size))
    madvise(start, size / page * page, MADV_HUGEPAGE);
}

Matrix inner_products(const Communicator &communicator, const ConstMatrixRef &a,
                      const ConstMatrixRef &b)
{
  AssertDimension(a.rows(), b.rows());
  std::vector<Matrix> parts(n_parts(a), Matrix::Zero(a.cols(), b.cols()));
  if (a.size() > 0 && b.size() > 0)
    for_each_part(a, [&](const int part, const Index first, const Index count) {
      if (b.cols() <= max_skinny_columns)
        add_skinny_inner_products(count, from_row(a, first), from_row(b, first),
                                  from_row(parts[part], 0));
      else
        parts[part].noalias() +=
          a.middleRows(first, count).transpose() * b.middleRows(first, count);
    });
  for (std::size_t part = 1; part < parts.size(); ++part)
    parts[0] += parts[part];
  communicator.sum_each(parts[0]);
  return std::move(parts[0]);
}

void add_product(const ConstMatrixRef &a, const ConstMatrixRef &c, Eigen::Ref<Matrix> result)
{
  AssertDimension(a.cols(), c.rows());
  AssertDimension(result.rows(), a.rows());
  AssertDimension(result.cols(), c.cols());
  if (a.size() > 0 && c.size() > 0)
    for_each_part(a, [&](int, const Index first, const Index count) {
      if (c.cols() <= max_skinny_columns)
        add_skinny_product(count, from_row(a, first), from_row(c, 0), from_row(result, first));
      else
        result.middleRows(first, count).noalias() += a.middleRows(first, count) * c;
    });
}

Matrix product(const ConstMatrixRef &a, const ConstMatrixRef &c)
{
  Matrix result(a.rows(), c.cols());
  prefer_huge_pages(result);
  result.setZero();
  add_product(a, c, result);
  return result;
}

Matrix tall_qr(const Communicator &communicator, Matrix &a)
{
  const Index n = a.cols();
  Matrix r = qr(a);
  if (communicator.size() == 1 || n == 0)
    return r;

  const std::vector<double> heights = communicator.gather({static_cast<double>(r.rows())});
  const auto first =
    static_cast<Index>(std::accumulate(heights.begin(), heights.begin() + communicator.rank(), 0.));
  const Matrix rt = r.transpose();
  const std::vector<double> all = communicator.gather({rt.data(), rt.data() + rt.size()});
  Matrix stacked =
    Eigen::Map<const Matrix>(all.data(), n, static_cast<Index>(all.size()) / n).transpose();
  r = qr(stacked);
  a = product(a, stacked.middleRows(first, a.cols()));
  return r;
}

Svd tall_svd(const Communicator &communicator, Matrix a, const Matrix &c)
{
  Svd result = svd(product(tall_qr(communicator, a), c));
  // The signs of singular vectors may differ between processors.
  broadcast(communicator, result.u);
  broadcast(communicator, result.vt);
  result.u = product(a, result.u);
  return result;
}
} // namespace ranksweep::internal
