#pragma once

#include <ranksweep/internal/base/dense.h>
#include <ranksweep/problem/settings.h>

#include <optional>

namespace ranksweep::internal
{
/// The orthonormal spatial basis X. Its rows are distributed.
class Basis
{
public:
  Basis(const Communicator &communicator, Index n_rows, const LowRankSettings &settings);

  struct Growth {
    Matrix coordinates; ///< Of the snapshots, in the new basis.
    /// After a full factorisation, the coordinates of the old columns. Otherwise they stay.
    std::optional<Matrix> change;
  };

  /// Extends the basis to span the snapshots. Collective.
  Growth add(const Matrix &snapshots);

  /// Drops the columns, but keeps their memory and the counts.
  void clear() { n_columns = 0; }

  int size() const { return n_columns; }
  ConstMatrixRef columns() const { return storage.leftCols(n_columns); }

  int n_full_factorizations() const { return full_factorizations; }
  int n_orthogonality_failures() const { return orthogonality_failures; }

private:
  /// Projects a snapshot out of the basis, and appends what is left unless that is round-off.
  /// Returns its coordinates, or nothing if a full factorisation is called for.
  std::optional<Vector> orthogonalize(Vector snapshot);

  Growth factorize(const ConstMatrixRef &snapshots);
  void append(const Vector &column);

  const Communicator communicator;
  const LowRankSettings settings;
  Matrix storage;
  int n_columns = 0;
  int full_factorizations = 0;
  int orthogonality_failures = 0;
};
} // namespace ranksweep::internal
