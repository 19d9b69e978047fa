#include <ranksweep/internal/low_rank/basis.h>

#include <ranksweep/internal/base/tall.h>

namespace ranksweep::internal
{
Basis::Basis(const Communicator &communicator, const Index n_rows, const LowRankSettings &settings)
  : communicator(communicator), settings(settings), storage(n_rows, 0)
{
}

Basis::Growth Basis::add(const Matrix &snapshots)
{
  if (settings.basis_update == BasisUpdate::qr)
    return factorize(snapshots);

  const Index old_size = n_columns;
  Growth growth{Matrix(old_size, 0), std::nullopt};
  for (Index i = 0; i < snapshots.cols(); ++i) {
    const std::optional<Vector> coordinates = orthogonalize(snapshots.col(i));
    if (!coordinates) {
      const Growth rest = factorize(snapshots.rightCols(snapshots.cols() - i));
      const Matrix &change = rest.change.value();
      growth.coordinates = product(change, growth.coordinates);
      pad(growth.coordinates, n_columns, snapshots.cols());
      growth.coordinates.rightCols(rest.coordinates.cols()) = rest.coordinates;
      growth.change = change.leftCols(old_size);
      break;
    }
    pad(growth.coordinates, n_columns, i + 1);
    growth.coordinates.col(i) = *coordinates;
  }
  return growth;
}

std::optional<Vector> Basis::orthogonalize(Vector snapshot)
{
  const bool is_mgs2_a = settings.basis_update == BasisUpdate::mgs2_a;
  const int min_projections = is_mgs2_a ? 2 : 1;
  const int max_projections = is_mgs2_a ? 2 + settings.max_projections : 1;
  const double round_off = 2e-15 * norm(communicator, snapshot);

  Vector coordinates = Vector::Zero(n_columns);
  for (int count = 1;; ++count) {
    const Vector overlap = inner_products(communicator, columns(), snapshot);
    add_product(columns(), -overlap, snapshot);
    coordinates += overlap;
    if (count < min_projections)
      continue;

    // The length of what is left, and the paper's test: its overlap with the first column.
    std::array<double, 2> sums = {snapshot.squaredNorm(),
                                  n_columns == 0 ? 0. : snapshot.dot(storage.col(0))};
    communicator.sum_each(sums);
    const double alpha = std::sqrt(sums[0]);
    if (alpha <= round_off)
      return coordinates;

    if (std::abs(sums[1]) > settings.orthogonality_tolerance * alpha) {
      if (count < max_projections)
        continue;
      if (!is_mgs2_a)
        return std::nullopt;
      ++orthogonality_failures;
    }
    // After one projection, what is left of a duplicate lies in the span and may still pass that
    // test.
    if (!is_mgs2_a && inner_products(communicator, columns(), snapshot).norm() > 1e-3 * alpha)
      return std::nullopt;
    append(snapshot / alpha);
    coordinates.conservativeResize(n_columns);
    coordinates[n_columns - 1] = alpha;
    return coordinates;
  }
}

Basis::Growth Basis::factorize(const ConstMatrixRef &snapshots)
{
  ++full_factorizations;
  const Index old_size = n_columns;
  storage.conservativeResize(Eigen::NoChange, old_size + snapshots.cols());
  storage.rightCols(snapshots.cols()) = snapshots;
  const Matrix r = tall_qr(communicator, storage);
  n_columns = static_cast<int>(storage.cols());
  return {r.rightCols(snapshots.cols()), r.leftCols(old_size)};
}

void Basis::append(const Vector &column)
{
  if (n_columns == storage.cols())
    storage.conservativeResize(Eigen::NoChange, n_columns + n_columns / 2 + 16);
  storage.col(n_columns++) = column;
}
} // namespace ranksweep::internal
