#pragma once

#include <ranksweep/internal/sweep/packed_moments.h>

#include <mutex>

namespace ranksweep::internal
{
/// The memory that one thread needs during a stage.
struct SweepScratch {
  AlignedBuffer directions, turns, inverses, work, gains, lanes, sketch;
  std::vector<char> holds_modes;
};

/// The memory that a sweep needs only while it runs. All groups and all sets of directions on a
/// mesh share one, which then stays in the cache.
struct SweepRoom {
  struct Worker {
    SweepScratch scratch;

    // Sums, which are zero between sweeps.
    Vector scalar_flux;
    PackedMoments moments;
  };

  std::vector<Worker> workers; ///< One a thread.
  std::mutex buffer_mutex;
  std::vector<AlignedBuffer> spare_buffers; ///< For the traces of groups of rays.
};
} // namespace ranksweep::internal
