#pragma once

#include <ranksweep/internal/low_rank/patched_flux.h>
#include <ranksweep/internal/output/patch_reader.h>

namespace ranksweep::internal
{
/// The patches of a checkpoint of version 2 or 3, in which each group has factors of its own:
///
///     ψ = moments · basisᵀ + spatial · angularᵀ.
///
/// The columns of the basis span 1 and the cosines. Everything is collective.
class SeparatePatches
{
public:
  /// The phase space must outlive this.
  explicit SeparatePatches(const PhaseSpace &phase_space);

  /// Reads the next group, from the arrays whose names begin with `prefix`.
  void read_group(Hdf5Reader &file, const std::string &prefix);

  /// The groups in trains, or null if none was read.
  std::shared_ptr<PatchedFlux> join(const PatchAccuracy &accuracy) const;

private:
  struct Factor {
    PackedColumns columns;
    Vector steps;
  };
  struct Patch {
    PatchReader::Entry entry;
    Matrix moments;
    Factor spatial, angular;
  };

  Matrix flux_of(const Patch &patch) const;

  const PhaseSpace &phase_space;
  Matrix basis;
  std::vector<std::vector<Patch>> groups;
};
} // namespace ranksweep::internal
