#pragma once

#include <ranksweep/internal/base/dense.h>
#include <ranksweep/problem/settings.h>

#include <optional>

namespace ranksweep::internal
{
/// The orthonormal spatial basis X of Guo and Peng, which grows by snapshots as in their equation
/// (3.3) and Section 3.4. Its rows are distributed over the MPI processes, and some may have none.
class Basis
{
public:
  /// A snapshot lies in the span if the projections leave at most the share `round_off` of it. By
  /// default that is about ten times the machine epsilon.
  Basis(const Communicator &communicator, Index n_rows, const LowRankSettings &settings,
        double round_off = 2e-15);

  struct Growth {
    Matrix coordinates; ///< Of the snapshots in the new basis: the new columns of the paper's R.
    /// After a full factorisation, the coordinates of the old columns. Otherwise they stay.
    std::optional<Matrix> change;
  };

  /// Extends the basis to span the snapshots, by the update that the settings name. Collective.
  Growth add(const Matrix &snapshots);

  /// Drops the columns, but keeps their memory and the counts.
  void clear() { n_columns = 0; }

  int size() const { return n_columns; }
  ConstMatrixRef columns() const { return storage.leftCols(n_columns); }

  int n_full_factorizations() const { return full_factorizations; }
  int n_orthogonality_failures() const { return orthogonality_failures; }

private:
  struct Snapshot;

  // The paper's method, and the two that its Section 4.2 compares it with.
  Growth add_by_mgs2_a(const Matrix &snapshots);
  Growth add_by_mgs_qr(const Matrix &snapshots);
  Growth add_by_qr(const ConstMatrixRef &snapshots);

  /// Adds the later snapshots by QR. `accepted` has the coordinates of the earlier ones, and the
  /// basis had `old_size` columns before those.
  Growth finish_by_qr(const Matrix &snapshots, const Matrix &accepted, Index old_size);

  /// X := [X, remainder / α] and R := [R, (c, α)]. A snapshot in the span only gives R its c.
  void accept(const Snapshot &psi, Growth &growth);
  void append(const Vector &column);

  const Communicator communicator;
  const LowRankSettings settings;
  const double relative_round_off;
  Matrix storage;
  int n_columns = 0;
  int full_factorizations = 0;
  int orthogonality_failures = 0;
};
} // namespace ranksweep::internal
