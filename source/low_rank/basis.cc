#include <ranksweep/internal/low_rank/basis.h>

#include <ranksweep/internal/base/tall.h>

#include <deal.II/base/exceptions.h>

#include <array>

namespace ranksweep::internal
{
namespace
{
/// In MGS-QR, how much of a new unit column may lie in the span. This only has to tell a new
/// column, which has next to nothing there, from the round-off of a duplicate, which has nearly
/// all.
constexpr double max_part_in_span = 1e-3;
} // namespace

/// A snapshot ψ on its way into the basis. At all times ψ = X coordinates + remainder.
struct Basis::Snapshot {
  Snapshot(const Basis &basis, Vector psi)
    : basis(basis), remainder(std::move(psi)), coordinates(Vector::Zero(basis.size())),
      round_off(basis.relative_round_off * norm(basis.communicator, remainder))
  {
  }

  /// Xᵀ remainder, the paper's Δc.
  Vector overlaps() const { return inner_products(basis.communicator, basis.columns(), remainder); }

  /// One projection: moves the part of the remainder that lies in the span to the coordinates.
  void project()
  {
    const Vector change = overlaps();
    add_product(basis.columns(), -change, remainder);
    coordinates += change;
  }

  /// Finds α and the overlap with the first column, with one sum over the processes.
  void measure()
  {
    std::array<double, 2> sums = {remainder.squaredNorm(),
                                  basis.size() == 0 ? 0. : remainder.dot(basis.storage.col(0))};
    basis.communicator.sum_each(sums);
    alpha = std::sqrt(sums[0]);
    first_overlap = std::abs(sums[1]);
  }

  bool is_in_span() const { return alpha <= round_off; }

  /// The paper's test, |X(:, 1)ᵀ remainder| / α > ε_MGS.
  bool fails_orthogonality_test() const
  {
    return first_overlap > basis.settings.orthogonality_tolerance * alpha;
  }

  const Basis &basis;
  Vector remainder;   ///< The paper's ψ̂, but not normalised.
  Vector coordinates; ///< The paper's c.
  const double round_off;
  double alpha = 0.; ///< The length of the remainder.
  double first_overlap = 0.;
};

Basis::Basis(const Communicator &communicator, const Index n_rows, const LowRankSettings &settings,
             const double round_off)
  : communicator(communicator), settings(settings), relative_round_off(round_off),
    storage(n_rows, 0)
{
}

Basis::Growth Basis::add(const Matrix &snapshots)
{
  AssertDimension(snapshots.rows(), storage.rows());
  if (settings.basis_update == BasisUpdate::mgs2_a)
    return add_by_mgs2_a(snapshots);
  if (settings.basis_update == BasisUpdate::mgs_qr)
    return add_by_mgs_qr(snapshots);
  return add_by_qr(snapshots);
}

/// Algorithm 3.2. It departs from the paper in one point: a snapshot that is in the span already
/// keeps its coordinates and adds no column, where the paper would divide by α ≈ 0.
Basis::Growth Basis::add_by_mgs2_a(const Matrix &snapshots)
{
  Growth growth{Matrix(n_columns, 0), std::nullopt};
  for (Index l = 0; l < snapshots.cols(); ++l) {
    Snapshot psi(*this, snapshots.col(l));
    psi.project();
    psi.project();
    psi.measure();

    for (int m = 0; m < settings.max_projections; ++m) {
      if (psi.is_in_span() || !psi.fails_orthogonality_test())
        break;
      psi.project();
      psi.measure();
    }

    if (!psi.is_in_span() && psi.fails_orthogonality_test())
      ++orthogonality_failures;
    accept(psi, growth);
  }
  return growth;
}

/// One projection a snapshot. The first that is not orthogonal after it goes into a full
/// factorisation, with all that follow it.
Basis::Growth Basis::add_by_mgs_qr(const Matrix &snapshots)
{
  Growth growth{Matrix(n_columns, 0), std::nullopt};
  const Index old_size = n_columns;
  for (Index l = 0; l < snapshots.cols(); ++l) {
    Snapshot psi(*this, snapshots.col(l));
    psi.project();
    psi.measure();

    // After one projection, what is left of a duplicate lies in the span and may still pass the
    // paper's test. So all columns are asked too.
    const bool needs_qr =
      !psi.is_in_span() &&
      (psi.fails_orthogonality_test() || psi.overlaps().norm() > max_part_in_span * psi.alpha);
    if (needs_qr)
      return finish_by_qr(snapshots, growth.coordinates, old_size);
    accept(psi, growth);
  }
  return growth;
}

/// Equation (3.3), factorised from scratch.
Basis::Growth Basis::add_by_qr(const ConstMatrixRef &snapshots)
{
  ++full_factorizations;
  const Index old_size = n_columns;
  storage.conservativeResize(Eigen::NoChange, old_size + snapshots.cols());
  storage.rightCols(snapshots.cols()) = snapshots;
  const Matrix r = tall_qr(communicator, storage);
  n_columns = static_cast<int>(storage.cols());
  return {r.rightCols(snapshots.cols()), r.leftCols(old_size)};
}

Basis::Growth Basis::finish_by_qr(const Matrix &snapshots, const Matrix &accepted,
                                  const Index old_size)
{
  const Growth rest = add_by_qr(snapshots.rightCols(snapshots.cols() - accepted.cols()));
  const Matrix &change = rest.change.value();
  Matrix coordinates = product(change, accepted);
  pad(coordinates, n_columns, snapshots.cols());
  coordinates.rightCols(rest.coordinates.cols()) = rest.coordinates;
  return {coordinates, change.leftCols(old_size)};
}

void Basis::accept(const Snapshot &psi, Growth &growth)
{
  if (!psi.is_in_span())
    append(psi.remainder / psi.alpha);

  const Index column = growth.coordinates.cols();
  pad(growth.coordinates, n_columns, column + 1);
  growth.coordinates.col(column).head(psi.coordinates.size()) = psi.coordinates;
  if (!psi.is_in_span())
    growth.coordinates(n_columns - 1, column) = psi.alpha;
}

void Basis::append(const Vector &column)
{
  // The storage grows by half and a few columns more, so that it is seldom copied.
  constexpr int n_spare_columns = 16;
  if (n_columns == storage.cols())
    storage.conservativeResize(Eigen::NoChange, n_columns + n_columns / 2 + n_spare_columns);
  storage.col(n_columns++) = column;
}
} // namespace ranksweep::internal
