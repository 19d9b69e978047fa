#pragma once

#include <ranksweep/internal/importance/importance.h>
#include <ranksweep/internal/low_rank/angular_flux.h>
#include <ranksweep/internal/media/discrete_problem.h>
#include <ranksweep/internal/output/files.h>

namespace ranksweep::internal
{
/// The fields of one picture, beside the medium.
struct Frame {
  const State &state;
  const Vector &source;
  const Matrix &current; ///< It may have no columns.
  const Vector *full_rank_difference = nullptr;
  const Importance *importance = nullptr;
};

/// Writes this rank's cells to one VTU file. Collective.
void write_piece(const DiscreteProblem &problem, const Frame &frame, const Path &path);

/// Writes STEM.RANK.vtu on each rank, and then STEM.pvtu. Collective.
void write_frame(const DiscreteProblem &problem, const Frame &frame, const Path &stem);

/// The stem of a time step's files.
std::string frame_name(int step);

/// Writes the .pvd file that lists the frames of the given steps, each with its time.
void write_series(const std::vector<std::pair<int, double>> &steps, const Path &path);

/// Adds a frame to that file, at a cost that does not grow with the frames in it. If that fails,
/// the file stays as it was.
void extend_series(int step, double time, const Path &path);
} // namespace ranksweep::internal
