#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/iterations/davidson.h>

namespace ranksweep::internal
{
namespace
{
/// Each vector of the space keeps two images. A restart keeps the best few, and the best of the
/// step before, which nearly preserves the convergence of the whole space.
constexpr int max_size = 20, n_kept = 5, max_extensions = 3000;

/// The gap is not known before so many steps, unless the residual is round-off.
constexpr int least_steps = 4;
constexpr double least_residual = 1e-10;

/// An orthonormal basis, and its images under both matrices.
struct SearchSpace {
  SearchSpace(const Communicator &communicator, const Index n)
    : communicator(communicator), basis(n, max_size), a_images(n, max_size), f_images(n, max_size)
  {
  }

  /// False if the vector adds nothing.
  bool extend(Vector vector, const std::function<Vector(const Vector &)> &a,
              const std::function<Vector(const Vector &)> &f)
  {
    const double length = norm(communicator, vector);
    for (int round = 0; round < 2 && size > 0; ++round)
      add_product(basis.leftCols(size), -inner_products(communicator, basis.leftCols(size), vector),
                  vector);
    const double rest = norm(communicator, vector);
    if (!(rest > least_residual * length))
      return false;
    vector /= rest;
    basis.col(size) = vector;
    a_images.col(size) = a(vector);
    f_images.col(size) = f(vector);
    ++size;
    for (auto [images, small] : {std::pair(&a_images, &small_a), {&f_images, &small_f}}) {
      pad(*small, size, size);
      small->rightCols(1) =
        inner_products(communicator, basis.leftCols(size), images->col(size - 1));
      small->bottomRows(1) =
        inner_products(communicator, images->leftCols(size), vector).transpose();
    }
    return true;
  }

  /// Keeps only the span of these combinations.
  void shrink(Matrix combinations)
  {
    qr(combinations);
    broadcast(communicator, combinations);
    for (Matrix *tall : {&basis, &a_images, &f_images})
      tall->leftCols(combinations.cols()) = product(tall->leftCols(size), combinations);
    for (Matrix *small : {&small_a, &small_f})
      *small = combinations.transpose() * *small * combinations;
    size = combinations.cols();
  }

  const Communicator &communicator;
  Matrix basis, a_images, f_images, small_a, small_f;
  Index size = 0;
};
} // namespace

DominantPair davidson(const Communicator &communicator,
                      const std::function<Vector(const Vector &)> &a,
                      const std::function<Vector(const Vector &)> &f, Vector start,
                      const double accuracy)
{
  SearchSpace space(communicator, start.size());
  DominantPair pair{0., start, 1.};
  Vector residual = std::move(start);
  Matrix previous;
  for (int step = 1; step <= max_extensions && space.extend(residual, a, f); ++step) {
    Matrix ritz = space.small_f;
    solve_in_place(space.small_a, ritz);
    Matrix values = diagonalize_general(ritz);
    broadcast(communicator, ritz);
    broadcast(communicator, values);
    const Vector best = ritz.col(0).normalized();
    pair = {values(0), product(space.basis.leftCols(space.size), best),
            space.size > 1 ? std::min(1., 1. - values(1) / values(0)) : 1.};
    residual = product(space.f_images.leftCols(space.size), best) -
               pair.value * product(space.a_images.leftCols(space.size), best);
    if (norm(communicator, residual) <=
        std::max(least_residual, step < least_steps ? 0. : accuracy * pair.gap) * pair.value)
      break;

    if (space.size == max_size) {
      pad(previous, max_size, 1);
      ritz.col(n_kept) = previous;
      space.shrink(ritz.leftCols(n_kept + 1));
    }
    previous = best;
  }
  return pair;
}
} // namespace ranksweep::internal
