#pragma once

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/drivers/state.h>
#include <ranksweep/internal/output/hdf5_file.h>

// The versions of checkpoint.h5, and how each holds ψ. Everything is collective.
namespace ranksweep::internal
{
/// A checkpoint has the first version that can hold it, but patches are always written as trains.
constexpr int plain_version = 1, separate_version = 2, grouped_version = 3, train_version = 4;

/// What a checkpoint holds.
struct CheckpointContent {
  /// What the names of a group's arrays begin with.
  std::string prefix_of(const int group) const
  {
    return is_grouped ? text("group_", group + 1, "_") : "";
  }

  /// Whether each flux says if it is in patches of its own; see SeparatePatches.
  bool may_be_separate() const { return version == separate_version || version == grouped_version; }

  int version;
  bool is_grouped; ///< It has all that version 3 has added.
};

/// Reads ψ of all groups at the last two steps, once the state has their φ. Separate patches become
/// trains with the given truncation tolerance.
void read_angular_fluxes(Hdf5Reader &file, const CheckpointContent &content,
                         const DiscreteProblem &problem, double tolerance, State &state);

void write_angular_fluxes(Hdf5Writer &file, const CheckpointContent &content,
                          const DiscreteProblem &problem, const State &state);
} // namespace ranksweep::internal
